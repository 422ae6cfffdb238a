"""The model beside reality, and its fleets beside single cars."""
