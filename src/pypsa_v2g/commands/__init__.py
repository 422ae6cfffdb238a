"""The commands of `pypsa-v2g`."""
