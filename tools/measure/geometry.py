"""Times the engine's own geometry against the library calls that could replace it, on outlines of houses."""

from __future__ import annotations

import timeit
import warnings

import numpy as np
from osgeo import gdal, ogr, osr
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.strtree import STRtree

from ...engine.geometry.polygon_overlap import overlapping
from ...engine.geometry.polygons import enclosing_box
from ...engine.geometry.rasterise import rasterise
from ...engine.outlines.polygonisation import trace
from ...geodata.mask_outlines import outline_of

SIDE, COUNT = 1280, 500  # a tile, and the houses on it
PIXELS = osr.SpatialReference('LOCAL_CS["pixels"]')  # without a CRS, GDAL logs a warning for each polygon


def _burned(polygon: Polygon) -> np.ndarray:
    left, top, right, bottom = map(int, polygon.bounds)
    raster = gdal.GetDriverByName("MEM").Create("", right - left + 1, bottom - top + 1, 1, gdal.GDT_Byte)
    raster.SetGeoTransform((left, 1, 0, top, 0, 1))
    source = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    layer = source.CreateLayer("house", PIXELS)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkb(polygon.wkb))
    layer.CreateFeature(feature)
    gdal.RasterizeLayer(raster, [1], layer, burn_values=[1])
    return np.frombuffer(raster.ReadRaster(), np.uint8)


def _overlaps_by_tree(houses: list[Polygon]) -> list[float]:
    tree = STRtree(houses)
    found = ((one, other) for one in houses for other in tree.query(one))  # Shapely 2 gives indices, and 1.8 shapes
    return [one.intersection(other if isinstance(other, Polygon) else houses[other]).area for one, other in found]


def compare() -> None:
    warnings.simplefilter("ignore")
    places = np.random.default_rng(0).uniform(50, SIDE - 50, (COUNT, 3))
    house = box(0, 0, 30, 18).union(box(0, 0, 12, 30))
    houses = [affinity.translate(affinity.rotate(house, degrees), x, y) for x, y, degrees in places]
    masks = [rasterise(one, (SIDE, SIDE))[1] for one in houses]
    rivals = {
        "rasterising": (lambda: [rasterise(one, (SIDE, SIDE)) for one in houses], lambda: list(map(_burned, houses))),
        "tracing": (lambda: list(map(trace, masks)), lambda: list(map(outline_of, masks))),
        "overlap": (lambda: list(overlapping(houses, houses)), lambda: _overlaps_by_tree(houses)),
        "enclosing box": (
            lambda: list(map(enclosing_box, houses)),
            lambda: [one.minimum_rotated_rectangle for one in houses],
        ),
    }
    for name, works in rivals.items():
        ours, theirs = (min(timeit.repeat(work, number=1, repeat=3)) / COUNT * 1e6 for work in works)
        print(f"{name:14} ours {ours:5.0f} µs a house, the library's {theirs:5.0f}")
