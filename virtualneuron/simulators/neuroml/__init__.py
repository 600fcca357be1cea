"""NeuroML 2 documents, and LEMS simulations of them."""
