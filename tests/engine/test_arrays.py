import numpy as np
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from building_change.engine.numerics.arrays import blur, dilate, inpainted

GRIDS = arrays(np.float32, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.integers(0, 9))


@given(GRIDS, st.integers(0, 9))
def test_dilate_is_a_maximum_filter(grid, times):
    np.testing.assert_array_equal(dilate(grid, times), ndimage.maximum_filter(grid, 2 * times + 1, mode="nearest"))


@given(GRIDS)
def test_blur_is_a_binomial_filter(grid):
    kernel = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
    np.testing.assert_allclose(blur(grid, 2), ndimage.convolve(grid, kernel, mode="nearest"), atol=1e-5)


@given(GRIDS)
def test_inpainting_keeps_valid_pixels_and_reads_no_others(grid):
    valid = grid > 4
    valid[0, 0] = True
    filled = inpainted(grid[..., None], valid)[..., 0]
    np.testing.assert_array_equal(filled[valid], grid[valid])
    assert grid[valid].min() - 1e-3 <= filled.min() and filled.max() <= grid[valid].max() + 1e-3


def test_inpainting_leaves_no_step_at_the_edge_of_a_gap():
    shades = np.tile(np.linspace(0, 1, 200, dtype=np.float32), (60, 1))[..., None]
    valid = np.tile(abs(np.arange(200) - 100) > 50, (60, 1))
    assert np.abs(np.diff(inpainted(shades * valid[..., None], valid), axis=1)).max() < 0.05
