import numpy as np
import pytest
from shapely.geometry import Point

from building_change.geodata.vectors import read_layer
from building_change.office.review.header import stored_sweep
from building_change.plugin.review.filters import along_hilbert_curve
from building_change.tests.plugin.desktop import CTRL
from building_change.tests.plugin.prepared import result_from_truth


@pytest.fixture
def sweeping(ready, village, tmp_path):
    """The result lacks one new building."""
    ready.missed = next(row for row in read_layer(village.truth).rows if row.values["status"] == "new")
    ready.review(result_from_truth(village.truth, tmp_path / "result.gpkg", without=ready.missed))
    ready.click(ready.dock.run_bar.next_button)
    ready.click(ready.dock.sweep.plan_button)
    ready.wait()
    return ready


def ticks(desktop):
    return [cell.is_swept for cell in stored_sweep(desktop.state.result_file).by_evidence()]


def test_a_missed_building_is_found_and_the_quality_follows_from_the_samples(sweeping):
    page = sweeping.dock.sweep
    assert sweeping.missed.shape.contains(Point(page.cell.spot)) and sweeping.shows(page.cell.shape)
    sweeping.press("W")
    sweeping.click_map(page.cell.spot)
    sweeping.wait()
    sweeping.keys("A", "A", "A")
    assert ticks(sweeping) == [True, True, True, False] and "more cell" in page.quality.text()
    sweeping.press("A")
    assert page.progress.words.text() == "4 of 4 cells are swept" and "It needs the precision" in page.quality.text()

    sweeping.click(page.sample_button)
    detected = len(sweeping.listed) - 1
    assert f"Judge {detected} more changes" in sweeping.message
    sweeping.keys("R", "U", *"A" * (detected - 2))
    text, right = sweeping.open(page).quality.text(), detected - 2
    assert f"Precision: {right / (right + 1):.0%} of" in text and f"Recall: {right / (right + 1):.0%} of" in text


def test_verdicts_given_in_bulk_are_no_sample(sweeping):
    sweeping.click(sweeping.dock.sweep.sample_button)
    sweeping.press("A", CTRL)
    sweeping.keys("A")
    assert not sweeping.dock.review.list.tally[""] and sweeping.shared.sweeps.quality().sampled == 0
    sweeping.click(sweeping.open(sweeping.dock.sweep).sample_button)
    sweeping.keys("A", "A")
    assert sweeping.shared.sweeps.quality().sampled == 2


def test_ticks_are_undone_and_outlast_reopening_and_another_run(sweeping):
    page = sweeping.dock.sweep
    sweeping.keys("A", "A")
    sweeping.press("Z", CTRL)
    assert ticks(sweeping) == [True, False, False, False] and sweeping.project.write()
    swept, second = (cell.name for cell in sweeping.shared.sweeps.sweep.by_evidence()[:2])
    sweeping.reopen()
    assert page.cell.name == second
    sweeping.run()
    sweeping.open(page)
    assert "Update them" in sweeping.message
    sweeping.click(page.plan_button)
    sweeping.wait()
    assert [cell.name for cell in stored_sweep(sweeping.state.result_file).cells if cell.is_swept] == [swept]
    sweeping.open(sweeping.dock.images)
    assert not sweeping.marks


def test_by_place_each_step_goes_to_a_neighbour():
    places = np.random.default_rng(0).permutation(np.mgrid[:16, :16].reshape(2, -1).T.astype(float))
    assert np.abs(np.diff(places[along_hilbert_curve(places)], axis=0)).sum(axis=1).max() == 1
