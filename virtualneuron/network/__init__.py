"""Populations, their placement and their connections, as plain data."""
