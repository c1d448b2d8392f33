"""The experiments of the paper. `reproduce.py` runs them."""
