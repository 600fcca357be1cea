"""Growth algorithms, the distributions they draw from, and the model file."""
