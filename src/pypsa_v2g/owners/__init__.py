"""What a flexible car earns its owner."""
