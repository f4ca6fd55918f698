import numpy as np
import pytest
from shapely.geometry import Point, box

from building_change.jobs import preview
from building_change.jobs.model import Model
from building_change.jobs.preview import Previewer
from building_change.jobs.tiles import tiling
from building_change.tests.helpers import detected, scene_of

EVERYTHING = np.array([(359_900, 5_269_700), (360_300, 5_270_100)])


@pytest.fixture(scope="module")
def scene(village):
    return scene_of(village.before, village.after)


def test_a_preview_of_everything_is_what_a_run_finds(scene):
    shown = Previewer(scene)(EVERYTHING, scene.crs, Model())
    areas = [row.shape.area for row in detected(scene).rows]
    assert shown.is_whole and areas and sorted(b.outline.area for b in shown.buildings) == pytest.approx(sorted(areas))
    assert all(min(date["roof"] for date in building.energies) < 0 for building in shown.buildings)


@pytest.mark.parametrize(
    "corners", [[(360_010, 5_269_925), (360_075, 5_269_990)], [(360_030, 5_269_870), (360_130, 5_269_970)]]
)
def test_a_preview_of_a_part_has_the_very_outlines_of_a_run_in_tiles(scene, monkeypatch, corners):
    monkeypatch.setattr(tiling, "TILE_SIDE", 160)
    shown = Previewer(scene)(np.array(corners), scene.crs, Model())
    inner = box(*corners[0], *corners[1]).buffer(-5)
    found = [row.shape.wkt for row in detected(scene).rows if inner.contains(row.shape.centroid)]
    assert found and sorted(b.outline.wkt for b in shown.buildings if inner.contains(b.outline.centroid)) == sorted(
        found
    )


def test_of_a_large_view_only_the_tile_in_the_middle_is_looked_at(scene, monkeypatch):
    monkeypatch.setattr(preview, "LARGEST_SIDE", 64)
    monkeypatch.setattr(tiling, "TILE_SIDE", 112)
    shown = Previewer(scene)(EVERYTHING, scene.crs, Model())
    assert not shown.is_whole and shown.frame.contains(Point(360_080, 5_269_920)) and shown.frame.area < 60**2


def test_off_the_imagery_there_is_no_preview(scene):
    assert Previewer(scene)(EVERYTHING + 5000, scene.crs, Model()) is None
