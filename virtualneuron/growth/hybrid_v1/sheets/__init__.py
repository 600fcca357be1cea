"""Flat trees that fill their plane without crossing themselves, which local rules cannot do."""
