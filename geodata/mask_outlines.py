"""From a mask to polygons."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr
from shapely import wkb
from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry

from .vectors import valid_area


def outline_of(mask: np.ndarray) -> BaseGeometry:
    """The true pixels as an area, in columns and rows."""
    raster = gdal.GetDriverByName("MEM").Create("", *mask.shape[::-1], 1, gdal.GDT_Byte)
    raster.SetGeoTransform((0, 1, 0, 0, 0, 1))
    band = raster.GetRasterBand(1)
    band.WriteRaster(0, 0, *mask.shape[::-1], mask.astype(np.uint8).tobytes())
    # GDAL 3.11 merged the vector driver "Memory" into "MEM".
    source = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = source.CreateLayer("outline")
    gdal.Polygonize(band, band, layer, -1)
    return valid_area(MultiPolygon([wkb.loads(bytes(feature.GetGeometryRef().ExportToWkb())) for feature in layer]))
