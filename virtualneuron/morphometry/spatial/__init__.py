"""Measures of how an arbor lies in space, which no growth algorithm aims at."""
