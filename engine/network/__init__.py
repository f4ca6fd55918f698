"""The roof network, run and fine-tuned in NumPy."""
