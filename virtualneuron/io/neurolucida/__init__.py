"""Neurolucida's two text formats, ASC and XML."""
