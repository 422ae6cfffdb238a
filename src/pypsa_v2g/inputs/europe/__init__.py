"""Conversion of the public European sources to the input tables."""
