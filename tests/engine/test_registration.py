import numpy as np
import pytest
from scipy import ndimage

from building_change.engine.alignment.registration import ShiftField, best_shift, estimate_shift, shift_votes
from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.image import Image
from building_change.engine.rectangles.change import Change


def image(grey):
    return Image(np.dstack([grey] * 3).astype(np.float32), np.ones(grey.shape, bool))


def texture(seed, shape=(256, 256)):
    return (ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 4) > 0) * 0.4 + 0.3


@pytest.mark.parametrize("shift", [0j, 3 - 5j, -20 + 14j])
def test_a_shift_is_found_whatever_the_light(shift):
    before = 0.8 - 0.5 * np.roll(texture(0), (int(shift.imag), int(shift.real)), axis=(0, 1))
    field = estimate_shift(image(before), image(texture(0)), 24)
    assert np.abs(field.blocks - shift).max() < 0.5
    np.testing.assert_allclose(
        field.align(image(before)).grey[30:-30, 30:-30], (0.8 - 0.5 * texture(0))[30:-30, 30:-30], atol=1e-5
    )


@pytest.mark.parametrize("shift", [4 + 4j, -4 - 4j])
def test_aligning_leaves_no_stripes_along_the_edges(shift):
    grey = np.random.default_rng(0).random((40, 40))
    moved = ShiftField(np.array([[shift]])).align(image(grey))
    assert moved.valid.all()
    rim = 0 if shift.real < 0 else -1
    assert max(moved.grey[rim].std(), moved.grey[:, rim].std()) < 0.5 * grey.std()


@pytest.mark.parametrize("shift", [3 - 5j, -2.6 + 1j, 8])
def test_midway_the_images_lie_on_each_other_and_alike_in_either_order(shift):
    after = image(texture(0))
    before = image(np.roll(texture(0), (round(shift.imag), round(shift.real)), axis=(0, 1)))

    def midway(shift, *images):
        halves = ShiftField(np.array([[shift]], complex)).halves()
        return [half.align(one).grey[10:-10, 10:-10] for half, one in zip(halves, images)]

    first, second = midway(shift, before, after)
    assert np.array_equal(first, second)
    assert np.array_equal(midway(-shift, after, before), [second, first])


def test_a_shift_that_varies_over_the_scene_is_followed():
    after = texture(0, (256, 1280))
    rows, columns = np.indices(after.shape)
    before = ndimage.map_coordinates(after, [rows - (columns / 1280 * 16 - 8), columns], order=1, mode="nearest")
    x = np.array([250, 640, 1030])
    assert estimate_shift(image(before), image(after), 24).at(x, 0 * x + 128).imag == pytest.approx(x / 80 - 8, abs=1.2)


def test_unrelated_images_give_no_shift():
    assert best_shift(shift_votes(image(texture(1)), image(texture(2)), 24).sum(axis=(0, 1))) is None


@pytest.mark.parametrize("method", ["correlation", "bhattacharyya"])
def test_change_is_seen_where_a_house_appears_and_not_where_the_light_changes(method):
    after = texture(0)
    after[40:100, 40:100] = 0.3
    after[55:85, 50:90] = 0.9
    change = Change(image(0.2 + 0.5 * texture(0)), image(after), method, None, 40)
    built, same = change(Rectangles.of([70, 190], [70, 190], 40, 30, 0))
    assert built > 0.7
    assert same < 0.1


def test_nothing_is_changed_where_one_date_has_no_data():
    before = image(texture(1))
    before.valid[:, :128] = False
    unseen, seen = Change(before, image(texture(2)), "correlation", None, 40)(Rectangles.of([60, 200], 128, 60, 60, 0))
    assert unseen == 0
    assert seen > 0.5
