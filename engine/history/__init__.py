"""Buildings over a series of images: the date flag of the point process becomes a span."""
