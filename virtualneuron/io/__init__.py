"""Files in and out: one module per format, and what they share."""
