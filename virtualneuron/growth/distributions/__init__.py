"""Distributions of basic parameters: what they are, how to draw from them, and how to fit them."""
