"""Measures of shape."""
