import numpy as np
import pytest
from scipy.stats import binomtest

from building_change.jobs.review.quality import ESTATE, Quality, random_order_key, share_of, total_of


def test_the_intervals_are_the_textbook_s_when_the_sample_is_a_small_part():
    share = share_of(81, 263, 10**5)
    total = total_of([ESTATE] * 4 + [0] * 6, 10**7)
    assert (share.low, share.high) == pytest.approx(binomtest(81, 263).proportion_ci(), abs=1e-3)
    assert np.divide((total.low, total.high), ESTATE * 1e7) == pytest.approx(binomtest(4, 10).proportion_ci(), abs=1e-3)


def test_a_census_has_no_interval_and_a_small_sample_no_estimate():
    census = Quality(changes=10, sampled=10, right=8, cells=4, missed_by_cell=[0, 2, 0, 0], missed=2)
    assert (str(census.precision), str(census.recall)) == ("80%", "80%")
    begun = Quality(changes=400, sampled=19, right=19, cells=80, missed_by_cell=[0] * 9)
    assert (begun.precision, begun.recall, begun.changes_wanted, begun.cells_wanted) == (None, None, 1, 1)


def test_one_wrong_change_among_the_last_two_is_not_ruled_out():
    assert share_of(35, 35, 37).low == 36 / 37


def test_recall_is_never_above_what_the_misses_outside_the_sample_allow():
    assert Quality(100, 100, 100, cells=80, missed_by_cell=[0] * 10, missed=25).recall.high == 0.8


MISSES = {
    "scattered": lambda rng: rng.poisson(0.7, 100),
    "grouped": lambda rng: rng.negative_binomial(0.3, 0.3, 100),
    "five estates": lambda rng: rng.permutation([15] * 5 + [0] * 95),
    "one large estate": lambda rng: rng.permutation([60] + [0] * 99),
}


@pytest.mark.parametrize("misses", MISSES)
@pytest.mark.parametrize(("judged", "swept"), [(40, 25), (400, 10), (400, 50)])
def test_the_intervals_hold_the_truth_at_least_19_times_in_20(misses, judged, swept):
    rng = np.random.default_rng(0)
    held = []
    for _ in range(200):
        real, missed = rng.random(400) < 0.8, MISSES[misses](rng)
        quality = Quality(400, judged, int(real[:judged].sum()), 100, missed[:swept].tolist(), missed[:swept].sum())
        truths = (quality.precision, real.mean()), (quality.recall, real.sum() / (real.sum() + missed.sum()))
        held.append([estimate.low - 1e-9 <= truth <= estimate.high + 1e-9 for estimate, truth in truths])
    assert np.mean(held, axis=0).min() >= 0.95


def test_the_interval_of_recall_narrows_as_the_sweep_goes_on():
    lows = [Quality(400, 400, 400, 100, [0] * swept).recall.low for swept in (10, 50, 90, 100)]
    assert lows == pytest.approx([0.41, 0.8, 0.95, 1], abs=0.01)


def test_the_random_order_does_not_follow_the_ids():
    assert abs(np.corrcoef(np.arange(2000), sorted(range(2000), key=random_order_key))[0, 1]) < 0.06
