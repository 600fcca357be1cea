"""What only a fit needs: real cells taken apart into examples, and learning from them."""
