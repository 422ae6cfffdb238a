"""This package writes the manual's tables of results from the folders of finished runs."""
