"""Evidence of buildings in one image, and how it becomes their energy."""
