"""Rasters of height above ground and of disparity."""
