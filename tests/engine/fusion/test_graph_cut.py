import numpy as np
import pytest
from hypothesis import given, strategies as st

from building_change.engine.errors import Cancelled
from building_change.engine.fusion import graph_cut
from building_change.engine.fusion.graph_cut import minimum_cut, segment


def total_gain(masks, gain, right, down):
    cost = (np.diff(masks, axis=-1) * right).sum(axis=(-2, -1)) + (np.diff(masks, axis=-2) * down).sum(axis=(-2, -1))
    return (masks * gain).sum(axis=(-2, -1)) - cost


def problem(rows, columns, strongest_link, seed):
    rng = np.random.default_rng(seed)
    right, down = (rng.integers(strongest_link + 1, size=size) for size in ((rows, columns - 1), (rows - 1, columns)))
    return rng.integers(-9, 10, (rows, columns)), right, down


@given(st.integers(1, 3), st.integers(1, 4), st.sampled_from([0, 3, 8, 30]), st.integers(0, 10**6))
def test_no_labelling_of_a_tiny_grid_beats_the_cut(rows, columns, strongest_link, seed):
    terms = problem(rows, columns, strongest_link, seed)
    count = rows * columns
    every = (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool).reshape(-1, rows, columns)
    assert total_gain(minimum_cut(*terms), *terms) == total_gain(every, *terms).max()


def test_settling_pixels_and_solving_in_batches_lose_nothing(monkeypatch):
    terms = problem(60, 50, 4, seed=1)
    monkeypatch.setattr(graph_cut, "BATCH", 20)
    in_parts = minimum_cut(*terms)
    monkeypatch.setattr(graph_cut, "SETTLING_ROUNDS", 0)
    assert total_gain(in_parts, *terms) == total_gain(minimum_cut(*terms), *terms)


def test_the_outline_follows_the_step_in_the_guide_where_the_gain_is_zero():
    gain = np.zeros((8, 20))
    guide = np.zeros((8, 20, 1))
    gain[:, :3] = 5
    gain[:, -3:] = -5
    guide[:, 13:] = 3
    assert (segment(gain, guide, smoothness=2) == (np.arange(20) < 13)).all()


def test_a_cut_can_be_cancelled():
    def stop():
        raise Cancelled

    with pytest.raises(Cancelled):
        minimum_cut(*problem(9, 9, 30, seed=0), stop)
