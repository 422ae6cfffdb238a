"""Capacity expansion and hourly dispatch of the market zones."""
