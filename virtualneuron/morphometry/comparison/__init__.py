"""Statistics for two tables of measures, one row per cell."""
