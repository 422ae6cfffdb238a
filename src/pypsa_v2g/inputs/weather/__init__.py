"""Any weather year: from an ERA5 cutout to the series of regions and zones."""
