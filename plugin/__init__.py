"""The dock, its map tools and the review. It runs the Processing algorithms as background tasks."""
