"""Live cells in NEURON, their mechanisms, and experiments on them."""
