"""Prices of energy and reserves: read from files as people download them, and supplied to the studies."""
