from itertools import product

import numpy as np
import pytest

from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.history.consensus import agreed_changes, shared_roofs
from building_change.engine.history.series import Epoch
from building_change.engine.history.spans import best_spans
from building_change.engine.image import Image
from building_change.engine.point_process.energy import best_flags


def flags(building, change, seen=None):
    """Those of one site, as text with the first image on the left."""
    seen = np.array(seen or [1] * len(building), bool)
    spans = best_spans(*(np.array(values)[:, None] for values in (np.float32(building), np.float32(change), seen)))
    return [f"{flag:0{len(building)}b}"[::-1] for flag in spans.flag]


def test_two_images_give_the_flags_and_energies_of_a_pair():
    terms = np.random.default_rng(0).uniform((-1, -1, 0), 1, (500, 3)).astype(np.float32)
    pair = best_flags(Rectangles.of(np.arange(500), 0, 9, 9, 0), terms)
    spans = best_spans(terms.T[:2], terms.T[[2, 2]], np.ones((2, 500), bool))
    wanted = sorted(zip(pair.rectangles.x, pair.flag, pair.energy))
    assert np.column_stack(spans[:3]) == pytest.approx(np.array(wanted), abs=1e-5)


def test_the_spans_have_the_lowest_energy_of_all_histories():
    def energy(history, building, change):
        """0 is no building, and 1 and 2 are different ones."""
        steps = zip(history, history[1:], change)
        prices = (c * bool(a) if a == b else (1 - c) * (bool(a) + bool(b)) for a, b, c in steps)
        return building[np.array(history) > 0].sum() + sum(prices)

    rng = np.random.default_rng(1)
    building = rng.uniform(-1, 1, (5, 20))
    change = rng.random((5, 20))
    spans = best_spans(building, change, np.ones((5, 20), bool))
    histories = list(product(range(3), repeat=5))[1:]
    least = [min(energy(history, *site) for history in histories) for site in zip(building.T, change.T)]
    assert np.bincount(spans.site, spans.energy) == pytest.approx(least, abs=1e-5)


def test_a_change_in_the_first_or_the_last_step_of_a_long_series_is_kept():
    assert flags([1] * 19 + [-0.6], [0] * 18 + [0.9, 0]) == ["0" * 19 + "1"]
    assert flags([-0.6] + [1] * 19, [0.9] + [0] * 19) == ["1" + "0" * 19]


def test_a_rebuild_is_two_spans():
    assert flags([-1] * 4, [0, 1, 0, 0]) == ["1100", "0011"]


def test_an_image_without_data_is_ignored():
    assert flags([1, -1, 1, -1, 1], [1, 0, 1, 0, 1], seen=[0, 1, 0, 1, 0]) == ["11111"]
    assert flags([1, 1, -1], [1, 0, 0], seen=[1, 0, 1]) == ["001"]
    assert flags([-1, -1], [0, 0], seen=[0, 0]) == []


@pytest.mark.parametrize(("far_change", "wanted"), [(0, ["111"]), (1, ["100", "001"])])
def test_one_image_that_hides_a_house_is_overruled_only_if_its_neighbours_agree(far_change, wanted):
    def epoch(*values):
        roof, *maps = (np.full((1, 1), value, np.float16) for value in values)
        return Epoch(Image(np.zeros((1, 1, 3)), np.ones((1, 1), bool), roof=roof), *maps)

    epochs = [epoch(0.95, 1, far_change, 1), epoch(0.05, 1, 0, 0), epoch(0.95, 0, 0, 0)]
    changes = agreed_changes(epochs)
    images = shared_roofs([one.image for one in epochs], changes)
    assert flags([1 - 2 * image.roof.item() for image in images], [one.item() for one in changes]) == wanted
