"""Array operations and matrix products that every stage uses."""
