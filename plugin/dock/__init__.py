"""The dock's frame, and the parts that its pages are built from."""
