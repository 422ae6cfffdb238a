"""The validated tables that every later stage reads, and the three ways to fill them."""
