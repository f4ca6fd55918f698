"""The parts of the region process: atoms, measurements, spans and the search."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st
from shapely import affinity
from shapely.geometry import box

from building_change.engine.regions.atoms import Atoms, Borders
from building_change.engine.regions.candidates import Layer, roof_layers
from building_change.engine.regions.energy import FittedEnergy
from building_change.engine.regions.measurements import OUTER_ROOF, ROOF, Measurer
from building_change.engine.regions.process import RegionProcess, Thresholds
from building_change.engine.regions.spans import spans_between
from building_change.jobs.model import shipped_energy
from building_change.tests.engine.drawn_maps import HOUSE, SHAPE, date, drawn, found, maps_of


@given(st.integers(0, 1000))
def test_atoms_give_the_areas_overlaps_and_perimeters_of_the_masks(seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(0, 3, (3, 4, 5)).repeat(2, axis=1).repeat(2, axis=2)
    masks = np.array([one == label for one in labels for label in np.unique(one) if label])
    atoms = Atoms([Layer.of_labels(one) for one in labels], labels.shape[1:])
    borders = Borders(atoms)
    flat = masks.reshape(len(masks), -1).astype(int)
    padded = np.pad(masks, [(0, 0), (1, 1), (1, 1)])
    assert (atoms.regions @ atoms.areas).tolist() == flat.sum(axis=1).tolist()
    assert np.array_equal(atoms.overlaps(atoms.regions).toarray(), np.triu(flat @ flat.T, 1))
    perimeters = sum(np.diff(padded, axis=axis).sum(axis=(1, 2)) for axis in (1, 2))
    assert (abs(borders.of(atoms.regions)) @ borders.lengths).tolist() == perimeters.tolist()


def test_a_region_is_measured_inside_and_outside_and_its_box_follows_its_walls():
    house = affinity.rotate(box(100, 100, 160, 130), 30)
    layer = Layer.of_polygons([house], SHAPE)
    image = date([])
    image.roof = np.where(layer.mask(SHAPE), np.float32(0.9), np.float32(0.2))
    image.rgb += image.roof[..., None] / 2
    atoms = Atoms([layer], SHAPE)
    measured = Measurer(maps_of(image), atoms)(atoms.regions)
    assert measured.dates[0, 0, [ROOF, OUTER_ROOF]] == pytest.approx([0.9, 0.2], abs=0.01)
    assert measured.boxes.marks[0, :4] == pytest.approx([130, 115, 60, 30], abs=1)
    assert np.degrees(measured.boxes.angle[0]) == pytest.approx(30, abs=3)


def flags(cuts, seen=None):
    """Those of one region, as text with the first image on the left."""
    spans = spans_between(*(np.array(one, bool)[:, None] for one in (cuts, seen or [1] * len(cuts))))
    return [f"{flag:0{len(cuts)}b}"[::-1] for flag in spans.flags(len(cuts))]


def test_changes_cut_a_series_into_spans_and_an_image_without_data_is_ignored():
    assert flags([0]) == ["1"]
    assert flags([0, 1, 0, 0]) == ["1100", "0011"]
    assert flags([0] * 18 + [1, 0]) == ["1" * 19 + "0", "0" * 19 + "1"]
    assert flags([1, 0, 1, 0, 1], seen=[0, 1, 0, 1, 0]) == ["11111"]
    assert flags([1, 0, 0], seen=[1, 0, 1]) == ["100", "001"]
    assert flags([0, 0], seen=[0, 1]) == []


@pytest.mark.parametrize(("far_change", "wanted"), [(0, [(0, 2)]), (0.99, [(0, 0), (2, 2)])])
def test_one_image_that_hides_a_house_is_overruled_only_if_its_neighbours_agree(far_change, wanted):
    change = drawn([HOUSE], 0.99)
    last = (46, 32, 70, 72) if far_change else HOUSE
    dates = date([HOUSE]), date([], change=change), date([last], change=drawn([last], 0.99))
    assert sorted(one.span[:2] for one in found(*dates, skips=[drawn([HOUSE, last], far_change)])) == wanted


def test_no_two_survivors_are_rivals_and_no_dead_candidate_could_lower_the_energy_alone():
    rng = np.random.default_rng(0)
    corners = rng.integers(20, 200, (25, 2))
    image = date([])
    for corner in corners:
        house = date([(*corner, *corner + rng.integers(14, 40, 2))], rng.uniform(0.5, 1))
        image.roof, image.edge = np.maximum(image.roof, house.roof), np.maximum(image.edge, house.edge)
    maps = maps_of(image)
    process = RegionProcess(maps, roof_layers(maps), None, FittedEnergy(shipped_energy()), Thresholds(0.4, 0.2))
    alive, pool = process.search(process.known()), process.born(process.candidates)

    def shares(first, second):
        common = (first.regions.multiply(process.atoms.areas) @ second.regions.T).toarray()
        return common / np.minimum.outer(first.marks["area"], second.marks["area"])

    among = shares(alive, alive)
    assert 5 < len(alive) < len(pool)
    assert all(among[pair] <= 0.2 for pair in combinations(range(len(alive)), 2))
    assert (shares(pool, alive).max(axis=1) > 0.2).all()
