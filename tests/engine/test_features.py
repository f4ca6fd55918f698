import numpy as np
import pytest

from building_change.engine.calibration.curves import fit_curve
from building_change.engine.calibration.shadows import shadow_angle
from building_change.engine.features.homogeneity import peakedness
from building_change.engine.features.registry import FEATURES
from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.image import Image
from building_change.engine.numerics.arrays import CELL
from building_change.engine.settings import AppearanceParameters, Scale, scales_of

ROOF = (0.8, 0.4, 0.3)
GRASS = (0.3, 0.45, 0.3)
HOUSE = Rectangles.of(60, 50, 40, 20, 0)
SCALES = (Scale((30, 50), (15, 25)),)
APPEARANCE = AppearanceParameters(
    shadow_angle=np.pi / 2,
    shadow_length=5,
    shadow_threshold=0.2,
    roof_colours=(ROOF,),
    other_colours=(GRASS, (0, 0, 0)),
)


def picture(shadow=True):
    """A red roof on grass, with its shadow to the south."""
    rgb = np.full((100, 120, 3), GRASS, np.float32)
    rgb[40:60, 40:80] = ROOF
    if shadow:
        rgb[60:66, 40:80] = 0.05
    roof = HOUSE.mask((100, 120)).astype(np.float32)
    return Image(rgb, np.ones((100, 120), bool), ndvi=0.7 - 0.7 * roof, height=5 * roof, roof=roof)


def measures(name, rectangles, image=None):
    return FEATURES[name](image or picture(), APPEARANCE, SCALES).measure(rectangles)[:, 0]


def test_gradient_equals_the_mean_normal_gradient_pixel_by_pixel():
    image = picture()
    gx, gy = np.abs(image.gradient.real), np.abs(image.gradient.imag)
    band = [gy[[39, 40, 59, 60], 40:80].ravel(), gx[40:60][:, [39, 40, 79, 80]].ravel()]
    assert measures("gradient", HOUSE)[0] == pytest.approx(np.concatenate(band).mean(), rel=0.05)


def test_a_dark_roof_scores_as_a_bright_one_does():
    dark = picture(shadow=False)
    bright = measures("gradient", HOUSE, picture(shadow=False))
    dark.rgb = 1 - dark.rgb
    assert measures("gradient", HOUSE, dark) == pytest.approx(bright, rel=1e-3)
    assert bright[0] > 0.03


def test_colour_by_hand():
    assert measures("colour", HOUSE) == pytest.approx([1, 1])
    # Half off the roof: its west end, 20 of 120 pixels of outline, then borders on roof.
    assert measures("colour", HOUSE.moved(20, 0)) == pytest.approx([0.5, 1 - 20 / 120])


def test_shadow_by_hand():
    assert measures("shadow", HOUSE) == pytest.approx([1, 1])
    assert measures("shadow", HOUSE.moved(20, 0)) == pytest.approx([1, 0.5])
    assert measures("shadow", HOUSE.moved(0, -20))[1] == 0


def test_roof_height_and_ndvi_by_hand():
    assert measures("roof", HOUSE) == pytest.approx([1, 1])
    assert measures("roof", Rectangles.of(60, 50, 16, 10, 0)) == pytest.approx([1, 0])
    assert measures("height", HOUSE.moved(20, 0)) == pytest.approx([0.5], abs=0.01)
    assert measures("ndvi", HOUSE.moved(20, 0)) == pytest.approx([0.5])


def test_a_uniform_roof_is_the_most_peaked_whatever_its_size():
    assert peakedness(np.full(10, 0.3)) == peakedness(np.full(1000, 0.9)) == 1
    assert peakedness(np.linspace(0, 1, 100)) < 0.15


def test_part_of_a_uniform_roof_is_not_complete():
    assert measures("homogeneity", HOUSE) == pytest.approx([1, 1, 1, 1])
    assert measures("homogeneity", Rectangles.of(52, 50, 24, 20, 0))[2:] == pytest.approx([0.6, 1], abs=0.1)


@pytest.mark.parametrize("name", ["gradient", "colour", "shadow", "homogeneity", "roof"])
def test_birth_maps_point_at_the_house(name):
    density = FEATURES[name](picture(), APPEARANCE, SCALES).births().density.max(axis=0)
    assert density[50 // CELL, 60 // CELL] > max(0.5 * density.max(), 5 * density[2, 2])


def test_birth_maps_know_the_direction_and_the_sides():
    assert np.sin(FEATURES["gradient"](picture(), APPEARANCE, SCALES).births().angle[0, 12, 15]) == pytest.approx(
        0, abs=0.1
    )
    births = FEATURES["homogeneity"](picture(), APPEARANCE, SCALES).births()
    assert births.templates.marks[births.nearest[12, 15]] == pytest.approx(HOUSE.marks[0], abs=1.1)


@pytest.mark.parametrize("name", FEATURES)
def test_every_feature_scores_an_empty_population(name):
    feature = FEATURES[name](picture(), APPEARANCE, SCALES)
    assert feature.measure(HOUSE[:0]).shape == (len(feature.measures), 0)


def test_shadows_are_found_on_the_dark_side_and_not_invented():
    assert shadow_angle([(picture(), HOUSE)]) == pytest.approx(np.pi / 2, abs=0.05)
    assert shadow_angle([(picture(shadow=False), HOUSE)]) is None


def test_one_example_still_gives_a_curve_that_accepts_it_and_not_the_background():
    curve = fit_curve(np.array([0.8]), np.linspace(0, 0.3, 100))
    assert curve.spread > 0
    assert curve(np.array([0.8]))[0] < 0 < curve(np.array([0.3]))[0]


def test_houses_and_a_hall_give_two_scales():
    small, large = scales_of(np.array([20.0, 24, 100]), np.array([12.0, 14, 60]))
    assert small.lengths == pytest.approx((16, 28.8))
    assert large.widths == pytest.approx((48, 72))
