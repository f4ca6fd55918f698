import numpy as np
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from building_change.engine.numerics.arrays import blur, dilate

GRIDS = arrays(np.float32, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.integers(0, 9))


@given(GRIDS, st.integers(0, 9))
def test_dilate_is_a_maximum_filter(grid, times):
    np.testing.assert_array_equal(dilate(grid, times), ndimage.maximum_filter(grid, 2 * times + 1, mode="nearest"))


@given(GRIDS)
def test_blur_is_a_binomial_filter(grid):
    kernel = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
    np.testing.assert_allclose(blur(grid, 2), ndimage.convolve(grid, kernel, mode="nearest"), atol=1e-5)
