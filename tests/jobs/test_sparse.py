"""Time and memory follow the job, not the extent or the number of vertices."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from osgeo import gdal
from shapely.geometry import MultiPoint, MultiPolygon, Point, box

from building_change.engine.geometry.polygons import enclosing_box
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.geodata.heights import HeightInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Layer, Row
from building_change.jobs.elevation.heights import write_heights
from building_change.office.hand_over.pictures import Marked, chip
from building_change.tests.helpers import detected, pixels, rewritten, scene_of


def mosaic(image, path, places):
    """A VRT with a copy of the image at each place, in pixels."""
    tiles = [
        rewritten(image, f"{path}{n}.tif", place=lambda x, w, y, h, _, c=c, r=r: (x + c * w, w, 0, y + r * h, 0, h))
        for n, (c, r) in enumerate(places)
    ]
    gdal.BuildVRT(str(path), tiles, VRTNodata=0)
    return path


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_two_villages_far_apart_are_read_and_sampled(village, tmp_path):
    places = [(0, 0), (80_000, 60_000)]
    pair = [mosaic(image, tmp_path / f"{image.stem}.vrt", places) for image in (village.before, village.after)]
    alone, scene = scene_of(village.before, village.after), scene_of(*pair)
    assert abs(scene.usual_shift - alone.usual_shift) < 1
    assert all(scene.dates[0].read(window).valid.any() for window in scene.sample_windows(320, 5))
    area = Layer("area", alone.crs, [Row(alone.grid.to_map(alone.area, alone.crs), {})])
    assert len(detected(scene_of(*pair, areas=[area])).rows) == len(detected(alone).rows)


def test_the_samples_of_a_corridor_fall_on_it(village, tmp_path):
    y, x = np.indices((3840, 3840))
    values = np.tile(pixels(village.after), (1, 12, 12)) * (abs(x - y) < 200)
    image = rewritten(village.after, tmp_path / "corridor.tif", lambda _: values.astype(np.uint8))
    windows = scene_of(image).sample_windows(320, 5)
    assert len(windows) == 5 and all(abs(window.column - window.row) < 200 for window in windows)


@given(st.lists(st.tuples(st.integers(-30, 30), st.integers(-30, 30)), min_size=3, max_size=30))
def test_the_enclosing_box_is_the_smallest(points):
    hull = MultiPoint([(0, 0), (1, 0), (0, 1), *points]).convex_hull
    _, _, length, width, _ = enclosing_box(hull)
    assert length * width == pytest.approx(hull.minimum_rotated_rectangle.area)


def test_an_outline_of_many_vertices_takes_little_memory():
    silo = Point(500, 500).buffer(480, 5000)
    assert peak_megabytes(lambda: (enclosing_box(silo), polygon_mask([silo], (1000, 1000)))) < 30


def test_the_picture_of_a_row_with_distant_parts_takes_little_memory(village):
    imagery = scene_of(village.after).dates[0]
    for outline in (MultiPolygon([box(10, 10, 30, 30), box(12_000, 0, 12_050, 50)]), box(0, 0, 12_000, 12_000)):
        assert peak_megabytes(lambda outline=outline: chip(imagery, Marked(outline, "#fff", True, ""))) < 30


def test_a_wide_terrain_window_on_fine_pixels_takes_little_memory(village, tmp_path):
    gdal.Translate(str(tmp_path / "fine.tif"), str(village.surface), xRes=0.1, yRes=0.1, srcWin=[0, 0, 60, 60])
    given = HeightInput(RasterInput(str(tmp_path / "fine.tif")), window_m=500)
    assert peak_megabytes(lambda: write_heights(given, tmp_path / "heights.tif")) < 150
    assert np.median(pixels(tmp_path / "heights.tif")) == pytest.approx(0, abs=1)
