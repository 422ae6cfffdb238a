"""Linear programmes and their solvers. Nothing here knows about energy."""
