"""A module for each page of results. Its `TABLES` lists functions that return Markdown."""
