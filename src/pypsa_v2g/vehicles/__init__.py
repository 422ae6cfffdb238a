"""Trips, the battery model and fleets as PyPSA components."""
