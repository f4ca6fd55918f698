"""Surface models in the dock, and a review that aims for a share of the changes."""

import numpy as np
import pytest
from qgis.core import QgsHillshadeRenderer

from building_change.geodata.vectors import read_layer
from building_change.jobs.review.entries import at_random
from building_change.office.hand_over.facts import quality_facts
from building_change.plugin.review.table import STATUS
from building_change.tests.helpers import pixels


def test_surface_models_chosen_as_images_are_recognised_compared_and_listed(desktop, village):
    desktop.open_images(village.surface_before, village.surface)
    assert "surface models" in desktop.message
    desktop.run()
    table = desktop.open(desktop.dock.review).list.table
    texts = [table.data(table.index(row, STATUS)) for row in range(table.rowCount())]
    assert len(texts) == sum(
        row.values["status"] != "unchanged" or row.values["storeys"] for row in read_layer(village.truth).rows
    )
    assert any(text.startswith("Modified") and "↑3 m" in text for text in texts)


def test_heights_beside_the_images_are_shaded_and_their_difference_is_drawn(ready, village):
    surfaces = ready.add(village.surface_before), ready.add(village.surface)
    heights = ready.open(ready.dock.images).heights
    for date, layer in zip(("before", "after"), surfaces):
        heights.pickers[date].setLayer(layer)
        heights.pickers[date].activated.emit(0)
    ready.unfold(heights.show_button)
    for _ in range(2):
        ready.click(heights.show_button)
        ready.wait()
    assert all(isinstance(layer.renderer(), QgsHillshadeRenderer) for layer in surfaces)
    (difference,) = ready.project.mapLayersByName("Height change in metres")
    rise = pixels(difference.source())
    assert np.nanmedian(rise) == pytest.approx(0, abs=0.05) and (np.abs(rise - 3) < 0.5).sum() > 500


def test_a_history_passes_its_heights_with_the_numbers_of_their_images(ready, village):
    ready.add(village.after_nir)
    ready.click(ready.open(ready.dock.images).series.add_button)
    ready.workspace.choose_companion("heights", "after", ready.add(village.surface))
    command = ready.shared.runs.command()
    assert f"HEIGHTS={village.surface}" in command and "HEIGHT_IMAGES=3" in command


def test_thorough_is_one_choice_and_can_be_taken_back(ready):
    page = ready.open(ready.dock.images)
    ready.click(page.thorough)
    model = ready.workspace.model()
    assert (model.sensitivity, model.least_area_m2, ready.state.order) == (1, 10, "surest")
    ready.click(page.thorough)
    model = ready.workspace.model()
    assert (model.sensitivity, model.least_area_m2, model.resolution_m) == (0.5, None, None)


def test_the_review_says_what_is_left_and_when_the_aim_is_reached(reviewing):
    page = reviewing.dock.review
    assert not page.aim.isVisible()
    reviewing.select(page.list.order, "Most certain")
    page.aim.share.setValue(70)
    page.list.choose(page.list.table.entries[0].id)
    assert page.aim.text.text().startswith("Real changes left in the list") and "0% are found" in page.aim.text.text()
    reviewing.keys(*"A" * (page.list.total - 1))
    assert page.aim.isVisible() and page.aim.text.text().startswith("Your aim is reached.")
    fact = quality_facts(at_random(reviewing.shared.review.entries.values()), None, "")[0]
    assert fact.key == "remaining" and "only the sweep" in fact.value
    reviewing.keys("A")
    assert not page.aim.isVisible()
