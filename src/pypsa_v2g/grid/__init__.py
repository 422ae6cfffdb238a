"""The transmission grid and redispatch on it."""
