import pytest
from shapely.geometry import box

from building_change.engine.buildings.scoring import score


def test_every_figure_by_hand():
    true = [
        (box(0, 0, 10, 10), "new"),
        (box(20, 0, 30, 10), "unchanged"),
        (box(40, 0, 50, 10), "demolished"),
        (box(60, 0, 70, 10), "changed"),
    ]
    found = [
        (box(0, 0, 10, 10), "new"),
        (box(20, 0, 30, 12), "modified"),
        (box(80, 0, 90, 10), "unchanged"),
        (box(60, 0, 70, 10), "new"),
    ]
    assert score(found, true, 0.5, 1) == pytest.approx(
        {
            "missed_objects": 1,
            "false_objects": 1,
            "missed_changes": 1,
            "false_changes": 1,
            "object_f1": 0.75,
            "pixel_precision": 300 / 420,
            "pixel_recall": 0.75,
            "pixel_f1": 600 / 820,
            "detection_percentage": 75,
            "branch_factor": 25,
            "correct_edge_percentage": 100 * 11 / 12,
        }
    )


def test_two_findings_on_one_building_count_once():
    result = score([(box(0, 0, 10, 10), None)] * 2, [(box(0, 0, 10, 10), None)], 0.5, 1)
    assert (result["missed_objects"], result["false_objects"]) == (0, 1)
