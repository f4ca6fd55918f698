"""GDAL: the working grid, bands, masks, windows and vector files."""
