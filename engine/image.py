"""One date's pixels, with the maps that several features derive from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from .numerics.arrays import blur, dilate, inpainted

NO_DATA_GREY = 0.45  # brightness, from 0 to 1, of pixels without data; also the centre of the network's input
VEGETATION_NDVI = 0.3  # a pixel with a higher NDVI counts as vegetation
ON_CELLS = ("descriptors", "embedding")  # the fields of `Image` that do not have one value per pixel
MAX_OVERHANG = 6  # pixels beyond an image's edge that still count as valid; too few to hide a house


class Embedding(NamedTuple):
    """What the change head reads of one date: (rows, columns, channels) features at strides 4, 8 and 16."""

    fine: np.ndarray
    middle: np.ndarray
    coarse: np.ndarray


@dataclass
class Image:
    """The arrays of one date in one window.

    `rgb` is (rows, columns, 3), and `descriptors` is (cell rows, cell columns, channels). The others, except
    `embedding`, are (rows, columns).
    """

    rgb: np.ndarray  # float32, stretched to 0..1; a grey image has three equal bands
    valid: np.ndarray  # mask of the pixels that have data
    ndvi: np.ndarray | None = None
    height: np.ndarray | None = None  # metres above ground; NaN where unknown
    roof: np.ndarray | None = None  # probability
    edge: np.ndarray | None = None  # probability of an outline, or of a gap between neighbours
    change: np.ndarray | None = None  # on the later of a pair: the probability that a building changed here
    descriptors: np.ndarray | None = None  # unit vectors on cells, similar where two dates show the same thing
    embedding: Embedding | None = None
    _derived: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rgb.shape[0], self.rgb.shape[1]

    def derived(self, name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """A map that depends on `rgb` and `valid` alone, computed once."""
        if name not in self._derived:
            self._derived[name] = compute()
        return self._derived[name]

    @property
    def grey(self) -> np.ndarray:
        return self.derived("grey", lambda: (self.rgb[..., 0] + self.rgb[..., 1] + self.rgb[..., 2]) * (1 / 3))

    @property
    def gradient(self) -> np.ndarray:
        return self.derived("gradient", lambda: gradient_of(self))

    @property
    def roof_map(self) -> np.ndarray:
        """`roof`, or zeros without it."""
        return np.zeros(self.shape, np.float32) if self.roof is None else self.roof

    @property
    def edge_map(self) -> np.ndarray:
        return np.zeros(self.shape, np.float32) if self.edge is None else self.edge

    @property
    def vegetation(self) -> np.ndarray:
        """Mask of the pixels where NDVI shows plants. It is empty without NDVI."""
        return np.zeros(self.shape, bool) if self.ndvi is None else self.ndvi > VEGETATION_NDVI

    def arrays(self) -> dict[str, np.ndarray]:
        """The pixel arrays that are present, by name."""
        named = {f.name: getattr(self, f.name) for f in fields(self) if f.init and f.name not in ON_CELLS}
        return {name: array for name, array in named.items() if array is not None}

    def resampled(self, rows: np.ndarray, columns: np.ndarray) -> Image:
        """The image made of the pixels at these indices: two integer arrays that broadcast to its shape.

        Beyond its edge it is inpainted, since the stripes of a repeated row look like a roof. Pixels from more than
        `MAX_OVERHANG` beyond the edge are not valid.
        """
        on_rows, on_columns = rows.clip(0, self.shape[0] - 1), columns.clip(0, self.shape[1] - 1)
        beyond = np.maximum(np.abs(rows - on_rows), np.abs(columns - on_columns))
        index = on_rows * np.intp(self.shape[1]) + on_columns
        taken = {name: np.take(a.reshape(-1, *a.shape[2:]), index, axis=0) for name, a in self.arrays().items()}
        taken["valid"] &= beyond <= MAX_OVERHANG
        depth = int(beyond.max()) + MAX_OVERHANG
        for rim in (np.s_[:depth], np.s_[-depth:], np.s_[:, :depth], np.s_[:, -depth:]):
            taken["rgb"][rim] = inpainted(taken["rgb"][rim], beyond[rim] == 0)
        return replace(self, descriptors=None, embedding=None, **taken)

    def with_maps(self, **maps: Any) -> Image:
        """The same pixels with other maps from the network."""
        image = replace(self, **maps)
        image._derived = self._derived
        return image


def gradient_of(image: Image) -> np.ndarray:
    """(rows, columns) change of brightness per pixel, as x + iy. It is zero at the edge of the data."""
    smooth = np.pad(blur(image.grey * 0.5), 1, mode="edge")
    gradient = np.empty(image.shape, np.complex64)
    np.subtract(smooth[1:-1, 2:], smooth[1:-1, :-2], out=gradient.real)
    np.subtract(smooth[2:, 1:-1], smooth[:-2, 1:-1], out=gradient.imag)
    if not image.valid.all():
        gradient[dilate(~image.valid, 2)] = 0
    return gradient


def roof_body(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Roof probability without the edges, which separates touching neighbours. All arrays have one shape."""
    return roof * (1 - edge)
