"""The history of each building, from a series of images."""
