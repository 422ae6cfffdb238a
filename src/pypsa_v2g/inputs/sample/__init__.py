"""A seeded, made-up country group that needs no download."""
