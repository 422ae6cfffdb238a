"""Results by NUTS region."""
