"""The buildings that the point process finds on synthetic roof and change maps."""

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.detection import find_buildings
from building_change.engine.features.roof import core_boxes, roof_body
from building_change.engine.image import Image
from building_change.engine.network.roof_level import MAX_LIFT, lifted, roof_lift, sure_roof_count
from building_change.engine.numerics.arrays import blur, dilate
from building_change.geodata.grid import Grid
from building_change.jobs.model import Model

SHAPE = (320, 480)
GRID = Grid("", 0, 0, 1, 0.5, *SHAPE[::-1])
HOUSE = (40, 40, 72, 64)


def drawn(boxes, level=1.0):
    values = np.zeros(SHAPE, np.float32)
    for left, top, right, bottom in boxes:
        values[top:bottom, left:right] = level
    return values


def date(boxes, level=0.97, change=None):
    mask = drawn(boxes) > 0
    return Image(
        np.full((*SHAPE, 3), 0.4, np.float32),
        np.ones(SHAPE, bool),
        roof=blur(drawn(boxes, level)),
        edge=blur(np.float32(0.7) * (dilate(mask) & dilate(~mask))),
        change=None if change is None else blur(dilate(change, 2)),
    )


def found(*images, seed=0, **settings):
    buildings = find_buildings(images, Model(**settings).settings(GRID, len(images)), [seed])
    return sorted(buildings, key=lambda building: building.outline.bounds[1] // 20 * 1000 + building.outline.bounds[0])


def overlap(building, corners):
    return building.outline.intersection(box(*corners)).area / building.outline.union(box(*corners)).area


def test_a_new_house_counts_the_same_whether_or_not_its_neighbours_changed():
    neighbours = [(40 + 50 * k, 100 + 50 * row, 72 + 50 * k, 124 + 50 * row) for k in range(4) for row in range(2)]
    alone = found(date(neighbours), date([HOUSE, *neighbours], change=drawn([HOUSE], 0.9)))
    in_a_crowd = found(date([]), date([HOUSE, *neighbours], change=drawn([HOUSE, *neighbours], 0.9)))
    assert [building.status for building in alone] == ["new"] + ["unchanged"] * 8
    assert [building.status for building in in_a_crowd] == ["new"] * 9
    assert alone[0].confidence == pytest.approx(in_a_crowd[0].confidence, abs=0.03)


def test_a_doubtful_change_is_listed_with_a_low_confidence():
    (sure,), (doubtful,) = (
        found(date([]), date([HOUSE], level, drawn([HOUSE], change))) for level, change in ((0.97, 0.99), (0.6, 0.91))
    )
    assert (sure.status, doubtful.status) == ("new", "new")
    assert doubtful.confidence < 0.5 < 0.8 < sure.confidence


def test_a_weaker_sign_counts_where_standing_roofs_are_very_similar():
    standing = [(40 + 50 * k, 100, 80 + 50 * k, 140) for k in range(4)]
    before, after = date(standing), date([HOUSE, *standing], change=drawn([HOUSE], 0.55))

    def status(likeness):
        before.descriptors = np.broadcast_to([1.0, 0.0], (80, 120, 2))
        after.descriptors = np.broadcast_to([likeness, np.sqrt(1 - likeness**2)], (80, 120, 2))
        return found(before, after)[0].status

    assert (status(0.65), status(0.9)) == ("unchanged", "new")


def test_sensitivity_decides_a_change_of_even_odds():
    dates = date([]), date([HOUSE], change=drawn([HOUSE], 0.68))
    assert [found(*dates, sensitivity=value)[0].status for value in (0.3, 0.8)] == ["unchanged", "new"]


@pytest.mark.parametrize("hidden", [0, 1])
def test_a_roof_that_only_one_dates_map_shows_has_not_changed(hidden):
    dates = [date([HOUSE], 0.1 if index == hidden else 0.97, drawn([HOUSE], 0.1)) for index in range(2)]
    (building,) = found(*dates)
    assert (building.status, overlap(building, HOUSE) > 0.75) == ("unchanged", True)


def test_a_roof_that_only_one_date_shows_is_as_doubtful_whichever_date_that_is():
    quiet = drawn([HOUSE], 0.3)
    (both,), (earlier,), (later,) = (
        found(date([HOUSE], first), date([HOUSE], second, quiet))
        for first, second in ((0.97, 0.97), (0.97, 0.15), (0.15, 0.97))
    )
    assert earlier.evidence.other_roof == pytest.approx(later.evidence.other_roof, abs=0.02)
    assert max(earlier.confidence, later.confidence) < both.confidence - 0.15


def test_a_hall_of_200_metres_is_one_building_and_not_its_strips():
    hall = (40, 100, 440, 220)
    image = date([hall])
    ridges = drawn([(40, top, 440, top + 3) for top in range(124, 220, 24)])
    image.edge = np.maximum(image.edge, 0.85 * ridges)
    (building,) = found(image)
    assert overlap(building, hall) > 0.95


def test_neighbours_that_touch_are_kept_apart():
    houses = [(40, 40, 70, 68), (70, 46, 100, 74)]
    image = date(houses)
    image.edge = np.maximum(image.edge, drawn([(69, 46, 71, 68)], 0.55))
    assert [overlap(building, house) > 0.8 for building, house in zip(found(image), houses)] == [True, True]


ROW = [(40 + 30 * k, 40, 70 + 30 * k, 68) for k in range(4)]
WHOLE_ROW = (40, 40, 160, 68)


def attached(houses, **maps):
    image = date(houses, **maps)
    for house in houses:
        image.edge = np.maximum(image.edge, date([house]).edge * 1.3)
    return image


def test_a_terrace_is_one_building():
    (building,) = found(attached(ROW))
    assert overlap(building, WHOLE_ROW) > 0.9
    (building,) = found(date([]), attached(ROW, change=drawn(ROW, 0.99)))
    assert building.status == "new"


@pytest.mark.parametrize(
    "houses",
    [ROW[:2], [(left, top, right - 2, bottom) for left, top, right, bottom in ROW], [*ROW[:3], (40, 68, 70, 96)]],
    ids=["two houses", "a metre between them", "a cluster"],
)
def test_other_close_houses_are_no_terrace(houses):
    assert len(found(attached(houses))) == len(houses)


def test_a_new_house_in_a_terrace_is_not_lost_in_it():
    buildings = found(attached(ROW[:3]), attached(ROW, change=drawn(ROW[3:], 0.99)))
    assert [building.status for building in buildings] == ["unchanged"] * 3 + ["new"]


def test_each_house_of_a_terrace_gets_a_box_to_start_from_though_they_are_one_blob():
    image = date([(40, 40, 130, 68)])
    image.edge = np.maximum(image.edge, drawn([(69, 40, 71, 68), (99, 40, 101, 68)], 0.5))
    boxes = core_boxes(roof_body(image.roof, image.edge))
    assert sorted(boxes.x) == pytest.approx([55, 85, 115], abs=1.5)
    assert boxes.area == pytest.approx(30 * 28, rel=0.15)


def test_a_roof_that_a_tree_half_hides_comes_out_whole():
    house = (40, 40, 84, 66)
    image = date([house])
    image.roof[44:66, 52:70] = 0.42
    (building,) = found(image)
    assert overlap(building, house) > 0.85


@pytest.mark.parametrize(("order", "alteration"), [(1, (400, 0)), (-1, (0, 400))], ids=["built", "removed"])
def test_an_extension_is_a_modification_with_its_area(order, alteration):
    wing = (72, 44, 92, 64)
    earlier, later = ([HOUSE], [HOUSE, wing])[::order]
    (building,) = found(date(earlier), date(later, change=drawn([(74, 44, 92, 64)], 0.97)))
    assert building.status == "modified"
    assert building.alteration == pytest.approx(alteration, abs=90)


@pytest.mark.parametrize(("roof", "status"), [(HOUSE, "unchanged"), ((40, 40, 200, 120), "new")])
def test_a_roof_on_one_date_alone_needs_less_of_the_change_head_if_it_is_too_large_to_hide(roof, status):
    (building,) = found(date([]), date([roof], change=drawn([roof], 0.55)))
    assert building.status == status and overlap(building, roof) > 0.9


@pytest.mark.parametrize("seed", range(6))
def test_a_house_is_demolished_though_the_shed_against_it_still_stands(seed):
    house = (40, 40, 84, 70)
    shed = (84, 44, 98, 60)
    buildings = found(date([house, shed]), date([shed], change=drawn([(40, 40, 82, 70)], 0.97)), seed=seed)
    assert [building.status for building in buildings] == ["demolished", "unchanged"]


def test_nothing_smaller_than_the_minimum_area_is_listed():
    sheds = [(20 + 30 * k, 40, 27 + 31 * k, 49) for k in range(8)]
    areas = [building.outline.area / 4 for building in found(date(sheds), least_area_m2=24)]
    assert 0 < len(areas) < 8
    assert min(areas) >= 24


def test_an_under_confident_roof_map_is_raised_but_a_sure_one_or_a_few_mistakes_are_not():
    houses = [(20 + 45 * k, 20 + 45 * row, 52 + 45 * k, 44 + 45 * row) for k in range(10) for row in range(6)]
    under_confident = date(houses[:45], 0.48)
    sure = date(houses[45:])
    under_confident.roof += sure.roof
    lift = roof_lift([under_confident.roof])
    assert 0.8 < lift <= MAX_LIFT
    assert (len(found(under_confident)), len(found(lifted(under_confident, lift)))) == (15, 60)
    assert roof_lift([sure.roof]) == roof_lift([date(houses[:3], 0.48).roof]) == roof_lift([]) == 0


def test_raising_a_roof_map_does_not_close_the_gap_between_neighbours():
    houses = [(40, 40, 70, 68), (72, 40, 102, 68)]
    image = date(houses, 0.8)
    image.roof[42:66, 69:73], image.edge[42:66, 69:73] = 0.6, 0.45
    raised = lifted(image, MAX_LIFT)
    assert raised.roof[54, 55] > 0.9
    assert [overlap(building, house) > 0.8 for building, house in zip(found(raised), houses)] == [True, True]


def test_a_hall_counts_as_one_roof_to_learn_from_and_a_speck_or_a_faint_house_as_none():
    roofs = drawn([HOUSE, (100, 100, 400, 300), (10, 10, 16, 16)], 0.97) + drawn([(200, 40, 232, 64)], 0.6)
    assert sure_roof_count([roofs, drawn([HOUSE], 0.97)]) == 3


def test_a_road_around_a_corner_of_the_image_is_no_building_but_a_house_that_the_edge_cuts_is():
    road = [(474, 200, 480, 320), (380, 314, 480, 320)]
    cut_house = (0, 40, 16, 72)
    (building,) = found(date([*road, cut_house]))
    assert overlap(building, cut_house) > 0.8


def without_data(image, left):
    image.valid[:, left:] = False
    return image.with_maps(roof=image.roof * image.valid, edge=image.edge * image.valid)


@pytest.mark.parametrize(("gap_from", "statuses"), [(66, ["new"]), (52, [])])
def test_a_new_house_counts_if_the_earlier_image_shows_most_of_its_site(gap_from, statuses):
    buildings = found(without_data(date([]), gap_from), date([HOUSE], change=drawn([HOUSE], 0.99)))
    assert [building.status for building in buildings] == statuses


def test_a_house_that_a_gap_cuts_is_not_modified():
    wing = (72, 40, 96, 64)
    before, after = date([HOUSE, wing]), date([HOUSE], change=drawn([wing], 0.99))
    assert [building.status for building in found(before, after)] == ["modified"]
    assert [building.status for building in found(before, without_data(after, 90))] == ["unchanged"]


@pytest.mark.parametrize("head", [0.7, 0.76, 0.8, 0.83, 0.86, 0.9])
def test_a_clear_shed_on_one_date_is_listed_whatever_the_change_head_says(head):
    shed = (40, 40, 52, 51)
    (building,) = found(date([]), date([shed], 0.92, drawn([shed], head)))
    assert overlap(building, shed) > 0.6
    assert building.confidence < 0.6
