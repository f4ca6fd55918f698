import json

import pytest
from shapely.geometry import Point, box
from shapely.ops import unary_union

from building_change.engine.errors import InputError
from building_change.geodata.vectors import Layer, Row, read_layer
from building_change.jobs.model import Model
from building_change.jobs.review import sweep_plan
from building_change.jobs.review.sweep import read_sweep
from building_change.jobs.review.sweep_plan import plan_sweep
from building_change.tests.helpers import ROOT, scene_of

STORED = ROOT / "tests/fixtures/sweep-v1.json"


@pytest.mark.parametrize("from_database", [False, True])
def test_the_cell_of_an_unreported_building_comes_first_and_the_cells_fill_the_area(
    village, monkeypatch, from_database
):
    monkeypatch.setattr(sweep_plan, "CELL_SIDE", 128)
    scene = scene_of(*[village.before, village.after][from_database:])
    truth = read_layer(village.truth)
    missed = max((row for row in truth.rows if row.values["status"] == "new"), key=lambda row: row.shape.area)
    area = missed.shape.union(box(360_000, 5_269_840, 360_150, 5_269_990))
    review = Layer("", truth.crs, [row for row in truth.rows if row is not missed])
    cells = plan_sweep(scene, review, Layer("", truth.crs, [Row(area, {})]), Model().weights).by_evidence()
    assert missed.shape.contains(Point(cells[0].spot)) and cells[0].shape.intersects(missed.shape)
    assert unary_union([cell.shape for cell in cells]).symmetric_difference(area).area < 1 and len(cells) == 9


def test_a_sweep_of_format_1_is_read_and_its_sample_ends_at_the_first_gap():
    sweep = read_sweep(STORED, STORED.name)
    assert [cell.is_swept for cell in sweep.at_random()] == [True, True, False, True]
    places = [cell.shape.centroid.coords[0] for cell in sweep.at_random()]
    assert sweep.counts_in_sample(places + places[1:]) == [1, 2]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"version": 3}, "later version"), ({"cells": 3}, "damaged"), ({"cells": [{"outline": "x"}]}, "damaged")],
)
def test_a_sweep_that_cannot_be_read_says_why(tmp_path, change, complaint):
    (path := tmp_path / "sweep.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(InputError, match=complaint):
        read_sweep(path, path.name)
