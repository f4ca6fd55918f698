import numpy as np
import pytest

from building_change.engine.database.histogram import HistogramClassifier
from building_change.engine.elevation.terrain import terrain_height

INSIDE = np.array([1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0], bool)
SEEN = {"L": np.array([0.8] * 3 + [0.3] * 7 + [0.8] * 2), "height": np.array([6.0] * 2 + [0] * 9 + [6])}


def learned(rule):
    classifier = HistogramClassifier.empty(SEEN, rule)
    classifier.learn(SEEN, INSIDE, np.ones(12, bool))
    return classifier


# Bright: 3 of 4 inside and 2 of 8 outside, so 0.75. High: 2 of 4 and 1 of 8, so 0.8. Both: 2 of 4 and 1 of 8.
@pytest.mark.parametrize(
    ("rule", "expected"), [("joint", 0.8), ("product", 0.6), ("sum", 0.775), ("min", 0.75), ("max", 0.8)]
)
def test_confidence_by_hand(rule, expected):
    assert learned(rule).confidence({"L": np.array([0.8]), "height": np.array([6.0])}) == pytest.approx([expected])


def test_unseen_values_are_unknown_and_not_zero():
    asked = {"L": np.array([0.8, 0.8, 0.55]), "height": np.array([12, np.nan, 12])}
    assert np.isnan(learned("joint").confidence(asked)).all()
    assert learned("product").confidence(asked) == pytest.approx([0.75, 0.75, np.nan], nan_ok=True)


def test_the_papers_bin_counts():
    (counts,) = HistogramClassifier.empty(["height", "L", "a", "b", "ndvi"]).counts.values()
    assert counts.shape[1] - 1 == 32 * 32 * 15 * 15 * 15


def test_the_terrain_is_the_plain_percentile_and_ignores_gaps():
    rng = np.random.default_rng(0)
    surface = rng.random((90, 90), np.float32)
    surface[rng.random((90, 90)) < 0.3] = np.nan
    for row, column in ((0, 0), (30, 45), (87, 12)):
        window = surface[max(row - 12, 0) : row + 13, max(column - 12, 0) : column + 13]
        assert terrain_height(surface, 24)[row, column] == pytest.approx(np.nanpercentile(window, 20), abs=0.01)
