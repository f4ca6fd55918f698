import numpy as np
import pytest

from building_change.engine.numerics.arrays import logistic, logit
from building_change.jobs.review.remaining import remaining_changes


def test_without_verdicts_it_expects_about_the_sum_of_the_confidences():
    left = remaining_changes([], [], [0.9] * 10 + [0.1] * 10)
    assert left.expected == pytest.approx(10, abs=0.5)
    assert left.low < 8 and left.high > 12 and left.share_found == 0


def test_rejected_rows_lower_the_estimate_and_accepted_ones_raise_it():
    judged, unjudged = [0.5] * 20, [0.3] * 100
    assert remaining_changes([], judged, unjudged).expected < 12
    assert remaining_changes(judged, [], unjudged).expected > 60


def test_a_list_that_is_all_judged_holds_nothing_more():
    assert remaining_changes([0.9], [0.2], []) == (1, 0, 0, 0)
    assert remaining_changes([], [], []).share_found == 1


def test_the_interval_holds_the_truth_nine_times_in_ten_where_the_confidences_are_off():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(150):
        stated = np.sort(rng.beta(0.5, 0.7, 200))[::-1]
        is_real = rng.random(200) < logistic(logit(stated) + rng.normal(0, 1))
        judged, real = stated[:90], is_real[:90]
        left = remaining_changes(judged[real], judged[~real], stated[90:])
        held.append(left.low <= is_real[90:].sum() <= left.high)
    assert 0.85 <= np.mean(held) < 1
