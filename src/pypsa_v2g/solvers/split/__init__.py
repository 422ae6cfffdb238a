"""split: a primal-dual method for LPs in which a network couples places and storage couples steps."""
