"""The first page: which layers to compare, and where."""
