import numpy as np
import pytest

from building_change.jobs import preview
from building_change.jobs.model import Model
from building_change.jobs.preview import Previewer, status_reason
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


def test_of_a_large_view_only_the_middle_is_looked_at(scene, monkeypatch):
    monkeypatch.setattr(preview, "LARGEST_SIDE", 64)
    shown = Previewer(scene)(EVERYTHING, scene.crs, Model())
    assert not shown.is_whole and shown.frame.area == pytest.approx(64**2)
    assert shown.frame.centroid.coords[0] == pytest.approx((360_080, 5_269_920))


def test_off_the_imagery_there_is_no_preview(scene):
    assert Previewer(scene)(EVERYTHING + 5000, scene.crs, Model()) is None


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"status": "new", "e_before": 0.9, "e_after": -0.9, "change": 0.8}, "none before, strong after; 80%"),
        ({"status": "demolished", "score": 0.04}, "no building under this footprint. Roof score: 4%"),
    ],
)
def test_a_status_is_explained_from_the_fields_of_either_kind_of_result(values, words):
    assert words in status_reason(values)
    assert status_reason({"status": values["status"]}) == ""
