"""The example roofs: their layer, and the page for drawing them."""
