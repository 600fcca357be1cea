"""Growth in tissue: inside a region, and toward a direction."""
