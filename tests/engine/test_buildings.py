"""The buildings that the point process finds on synthetic roof and change maps."""

import numpy as np
import pytest

from building_change.tests.engine.drawn_maps import HOUSE, attached, date, drawn, found, overlap, statuses

ROW = [(40 + 30 * k, 40, 70 + 30 * k, 68) for k in range(4)]


def test_a_new_house_is_sure_whether_or_not_its_neighbours_changed():
    neighbours = [(40 + 50 * k, 100 + 50 * row, 72 + 50 * k, 124 + 50 * row) for k in range(4) for row in range(2)]
    alone = found(date(neighbours), date([HOUSE, *neighbours], change=drawn([HOUSE], 0.97)))
    in_a_crowd = found(date([]), date([HOUSE, *neighbours], change=drawn([HOUSE, *neighbours], 0.97)))
    assert statuses(alone) == ["new"] + ["unchanged"] * 8
    assert statuses(in_a_crowd) == ["new"] * 9
    assert min(alone[0].confidence, in_a_crowd[0].confidence) > 0.8


def test_sensitivity_is_one_threshold_on_the_confidence():
    levels = np.linspace(0.1, 0.9, 8)
    houses = [(20 + 56 * k, 40, 52 + 56 * k, 64) for k in range(8)]
    dates = date([]), date(houses, 0.8, sum(drawn([house], level) for house, level in zip(houses, levels)))
    counts = []
    for sensitivity, threshold in ((0.2, 0.78), (0.5, 0.45), (0.9, 0.09)):
        buildings = found(*dates, sensitivity=sensitivity)
        assert min(building.confidence for building in buildings) >= threshold
        counts.append(statuses(buildings).count("new"))
    assert 0 < counts[0] < counts[1] < counts[2]


@pytest.mark.parametrize("hidden", [0, 1])
def test_a_roof_that_only_one_dates_map_shows_has_not_changed_and_is_less_sure(hidden):
    dates = [date([HOUSE], 0.2 if index == hidden else 0.97, drawn([HOUSE], 0.03)) for index in range(2)]
    (building,), (clear,) = found(*dates), found(date([HOUSE]), date([HOUSE]))
    assert (building.status, overlap(building, HOUSE) > 0.75) == ("unchanged", True)
    assert building.confidence < clear.confidence


def test_swapping_the_dates_keeps_the_confidence():
    change = drawn([HOUSE], 0.8)
    (built,), (gone,) = found(date([]), date([HOUSE], 0.8, change)), found(date([HOUSE], 0.8), date([], change=change))
    assert (built.status, gone.status) == ("new", "demolished")
    assert built.confidence == pytest.approx(gone.confidence, abs=0.01)


def test_a_hall_of_200_metres_is_one_building_and_not_its_strips():
    hall = (40, 100, 440, 220)
    image = date([hall])
    image.edge = np.maximum(image.edge, drawn([(40, top, 440, top + 2) for top in range(124, 220, 24)], 0.4))
    (building,) = found(image)
    assert overlap(building, hall) > 0.95


def test_a_hall_on_bare_ground_is_new_though_the_change_head_is_in_doubt():
    hall = (40, 40, 200, 120)
    (building,) = found(date([]), date([hall], change=drawn([hall], 0.55)))
    assert building.status == "new" and overlap(building, hall) > 0.9


@pytest.mark.parametrize("houses", [ROW, ROW[:2], [*ROW[:3], (40, 68, 70, 96)]], ids=["a terrace", "two", "a cluster"])
def test_houses_that_touch_stay_separate_where_a_wall_shows(houses):
    buildings = found(attached(houses))
    assert all(max(overlap(building, house) for building in buildings) > 0.8 for house in houses)
    assert len(buildings) == len(houses)


def test_a_new_house_in_a_terrace_is_not_lost_in_it():
    buildings = found(attached(ROW[:3]), attached(ROW, change=drawn(ROW[3:], 0.99)))
    assert statuses(buildings) == ["unchanged"] * 3 + ["new"]


def test_a_roof_that_a_tree_half_hides_comes_out_whole():
    house = (40, 40, 84, 66)
    image = date([house])
    image.roof[44:66, 52:70] = 0.42
    (building,) = found(image)
    assert overlap(building, house) > 0.85


@pytest.mark.parametrize(("order", "kind"), [(1, "gained"), (-1, "lost")])
def test_an_extension_is_a_modification_with_its_part(order, kind):
    wing = (72, 44, 92, 64)
    earlier, later = ([HOUSE], [HOUSE, wing])[::order]
    (building,) = found(date(earlier), date(later, change=drawn([(74, 44, 92, 64)], 0.97)))
    (part,) = building.parts
    assert (building.status, part.kind, overlap(part, wing) > 0.75) == ("modified", kind, True)
    assert building.outline.area == pytest.approx(drawn(later).sum(), rel=0.12)


def test_a_lost_part_between_two_houses_modifies_only_the_one_that_it_touches_most():
    houses = [(40, 48, 72, 72), (100, 28, 140, 56)]
    part = (72, 28, 100, 56)
    buildings = found(date([part, *houses]), date(houses, change=drawn([(74, 28, 98, 56)], 0.97)))
    assert {(one.status, overlap(one, houses[1]) > 0.8) for one in buildings} == {
        ("modified", True),
        ("unchanged", False),
    }


def test_a_replaced_house_is_modified_in_a_pair_and_two_buildings_in_a_series():
    successor = (50, 30, 76, 76)
    dates = date([HOUSE]), date([successor], change=drawn([HOUSE, successor], 0.99))
    (building,) = found(*dates)
    assert (building.status, overlap(building, successor) > 0.8) == ("modified", True)
    assert {part.kind for part in building.parts} == {"gained", "lost"}
    assert sorted(one.span for one in found(*dates, date([successor]))) == [(0, 0, -1, 1), (1, 2, 0, -1)]


def test_a_house_is_demolished_though_the_shed_against_it_still_stands():
    house = (40, 40, 84, 70)
    shed = (84, 44, 98, 60)
    buildings = found(attached([house, shed]), date([shed], change=drawn([(40, 40, 82, 70)], 0.97)))
    assert statuses(buildings) == ["demolished", "unchanged"]


def test_nothing_smaller_than_the_minimum_area_is_listed():
    sheds = [(20 + 30 * k, 40, 27 + 31 * k, 49) for k in range(8)]
    areas = [building.main["area"] / 4 for building in found(date(sheds), least_area_m2=24)]
    assert 0 < len(areas) < 8
    assert min(areas) >= 24


def test_a_house_that_the_edge_of_the_image_cuts_is_found():
    cut_house = (0, 40, 16, 72)
    (building,) = found(date([cut_house]))
    assert overlap(building, cut_house) > 0.8


def without_data(image, left):
    image.valid[:, left:] = False
    return image.with_maps(roof=image.roof * image.valid, edge=image.edge * image.valid)


@pytest.mark.parametrize(("gap_from", "expected"), [(66, ["new"]), (44, [])])
def test_a_new_house_counts_if_the_earlier_image_shows_most_of_its_site(gap_from, expected):
    assert statuses(found(without_data(date([]), gap_from), date([HOUSE], change=drawn([HOUSE], 0.99)))) == expected


def test_a_house_that_a_gap_cuts_is_not_modified():
    house = (40, 40, 96, 64)
    assert statuses(found(date([house]), without_data(date([house]), 72))) == ["unchanged"]


@pytest.mark.parametrize("head", [0.8, 0.9])
def test_a_clear_shed_on_one_date_is_listed_where_the_change_head_is_not_sure(head):
    shed = (40, 40, 52, 51)
    (building,) = found(date([]), date([shed], 0.92, drawn([shed], head)))
    assert overlap(building, shed) > 0.6


def test_an_empty_window_has_no_buildings():
    assert found(date([])) == found(date([]), date([])) == found(date([]), date([]), date([])) == []
