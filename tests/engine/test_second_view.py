import numpy as np
import pytest
from scipy import ndimage

from building_change.engine.image import Image
from building_change.engine.network import second_view
from building_change.engine.network.second_view import with_second_view


@pytest.fixture(autouse=True)
def network_that_takes_red_for_roof(monkeypatch):
    monkeypatch.setattr(
        second_view, "with_roofs", lambda image, _: image.with_maps(roof=image.rgb[..., 0], edge=image.rgb[..., 1])
    )


def overlooked_house(shape):
    rgb = np.zeros((*shape, 3), np.float32)
    rgb[10:30, 20:50, 0] = 1
    nothing = np.zeros(shape, np.float32)
    return Image(rgb, np.ones(shape, bool), roof=nothing, edge=nothing)


@pytest.mark.parametrize("shape", [(64, 96), (61, 130), (203, 57)])
def test_a_roof_that_only_the_second_view_shows_counts_half_and_lies_in_its_place(shape):
    roof = with_second_view(overlooked_house(shape), {}).roof
    assert roof.shape == shape
    assert roof[20, 35] == pytest.approx(0.5)
    assert ndimage.center_of_mass(roof) == pytest.approx((19.5, 34.5), abs=0.1)


def test_the_second_view_finds_no_roof_where_there_is_no_data():
    image = overlooked_house((64, 96))
    image.valid[:, 35:] = False
    roof = with_second_view(image, {}).roof
    assert (roof[20, 30], roof[:, 35:].max()) == pytest.approx((0.5, 0))
