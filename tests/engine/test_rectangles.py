import numpy as np
import pytest
from hypothesis import given, strategies as st
from shapely.geometry import Point, Polygon, box

from building_change.engine.geometry.polygon_overlap import overlapping
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.geometry.rectangle_overlap import common_area, near_pairs
from building_change.engine.geometry.rectangles import Rectangles, by_side, ring_stencil
from building_change.engine.numerics.blas import product

ANGLES = st.one_of(st.sampled_from([0, np.pi / 2, np.pi / 4]), st.floats(-4, 4))
MARKS = st.tuples(st.integers(0, 40), st.integers(0, 40), st.integers(2, 40), st.integers(2, 40), ANGLES)


def polygons(rectangles):
    return [Polygon(corners) for corners in rectangles.corners().astype(float)]


def test_the_long_side_comes_first_whichever_way_the_sides_are_given():
    turned = Rectangles.of(10, 10, 4, 8, 0)
    assert (turned.length[0], turned.width[0]) == (8, 4)
    assert polygons(turned)[0].bounds == pytest.approx((8, 6, 12, 14), abs=1e-5)


@given(MARKS, MARKS)
def test_common_area_equals_that_of_shapely(one, other):
    first, second = Rectangles.of(*one), Rectangles.of(*other)
    expected = polygons(first)[0].intersection(polygons(second)[0]).area
    assert common_area(first, second)[0] == pytest.approx(expected, abs=0.02)


@given(MARKS)
def test_a_rectangle_shares_its_whole_area_with_itself(marks):
    rectangle = Rectangles.of(*marks)
    assert common_area(rectangle, rectangle)[0] == pytest.approx(rectangle.area[0], rel=1e-4)


@given(st.lists(MARKS, min_size=1, max_size=12))
def test_near_pairs_misses_no_overlap_and_repeats_none(marks):
    rectangles = Rectangles.of(*np.array(marks).T)
    pairs = [frozenset(pair) for pair in zip(*near_pairs(rectangles))]
    shapes = polygons(rectangles)
    assert len(pairs) == len(set(pairs))
    assert {frozenset((i, j)) for i, j, area in overlapping(shapes, shapes) if i != j and area > 0.01} <= set(pairs)


def test_masks_hold_the_pixels_whose_centres_are_inside():
    rectangle = Rectangles.of(14.2, 11.7, 21, 9, 0.5)
    ring = box(-3, 2.2, 20.4, 17.7).difference(box(5.1, 5.1, 9.9, 9.9))
    for shape, mask in ((polygons(rectangle)[0], rectangle.mask((24, 30))), (ring, polygon_mask([ring], (24, 30)))):
        assert mask.tolist() == [[shape.contains(Point(x + 0.5, y + 0.5)) for x in range(30)] for y in range(24)]


def test_a_ring_reads_the_sides_in_the_order_of_their_normals():
    image = np.zeros((40, 40), np.float32)
    image[:, 30:] = 1
    image[25:] = 2
    image[:, :10] = 3
    image[:15] = 4
    assert by_side(Rectangles.of(20, 20, 20, 10, 0).sample(image, ring_stencil(3, [2]))).tolist() == [[1, 2, 3, 4]]


@given(st.integers(0, 5), st.integers(0, 5), st.integers(0, 5), st.booleans(), st.booleans())
def test_the_blas_product_equals_numpys_for_any_layout(rows, inner, columns, transposed, sliced):
    rng = np.random.default_rng(0)
    left = rng.random((inner, rows), np.float32).T if transposed else rng.random((rows, inner))
    right = rng.random((inner, columns * 2), np.float32)[:, ::2] if sliced else rng.random((inner, columns), np.float32)
    np.testing.assert_allclose(product(left, right), left @ right, atol=1e-5)
    np.testing.assert_allclose(product(left, right, np.ones((rows, columns), np.float32)), 1 + left @ right, atol=1e-5)
    written = np.full((rows, columns), np.nan, np.float32)
    product(left, right, into=written)
    np.testing.assert_allclose(written, left @ right, atol=1e-5)
