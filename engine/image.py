"""One date's pixels, with the maps that several features derive from them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace

import numpy as np

from .arrays import blur

NO_DATA_GREY = 0.45  # what the roof network takes the world beyond an image to be
VEGETATION_NDVI = 0.3


@dataclass
class Image:
    """Arrays of one window. All but `descriptors` are (rows, columns), or that and bands."""

    rgb: np.ndarray  # float32, stretched to 0..1; a grey image has three equal bands
    valid: np.ndarray
    ndvi: np.ndarray | None = None
    height: np.ndarray | None = None  # metres above ground; NaN where unknown
    roof: np.ndarray | None = None  # probability
    edge: np.ndarray | None = None  # probability of an outline, or of a gap between neighbours
    descriptors: np.ndarray | None = None  # unit vectors on cells, alike where two dates show the same thing
    _derived: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rgb.shape[0], self.rgb.shape[1]

    @property
    def grey(self) -> np.ndarray:
        if "grey" not in self._derived:
            self._derived["grey"] = (self.rgb[..., 0] + self.rgb[..., 1] + self.rgb[..., 2]) * (1 / 3)
        return self._derived["grey"]

    @property
    def gradient(self) -> np.ndarray:
        """Brightness change a pixel, as x + iy. It is zero at the edge of the data."""
        if "gradient" not in self._derived:
            smooth = np.pad(blur(self.grey), 1, mode="edge")
            gradient = np.empty(self.shape, np.complex64)
            gradient.real = (smooth[1:-1, 2:] - smooth[1:-1, :-2]) / 2
            gradient.imag = (smooth[2:, 1:-1] - smooth[:-2, 1:-1]) / 2
            if not self.valid.all():
                gradient[blur((~self.valid).astype(np.float32), 2) > 0] = 0
            self._derived["gradient"] = gradient
        return self._derived["gradient"]

    @property
    def roof_map(self) -> np.ndarray:
        """`roof`, or zeros without it."""
        return np.zeros(self.shape, np.float32) if self.roof is None else self.roof

    @property
    def edge_map(self) -> np.ndarray:
        return np.zeros(self.shape, np.float32) if self.edge is None else self.edge

    @property
    def vegetation(self) -> np.ndarray:
        """Where NDVI shows plants; nowhere, without it."""
        return np.zeros(self.shape, bool) if self.ndvi is None else self.ndvi > VEGETATION_NDVI

    def arrays(self) -> dict[str, np.ndarray]:
        """The pixel arrays that are present, by name."""
        named = {f.name: getattr(self, f.name) for f in fields(self) if f.init and f.name != "descriptors"}
        return {name: array for name, array in named.items() if array is not None}

    def resampled(self, rows: np.ndarray, columns: np.ndarray) -> Image:
        """The image whose pixels are these pixels of this one. Those from beyond its edge are not valid."""
        within = (rows >= 0) & (rows < self.shape[0]) & (columns >= 0) & (columns < self.shape[1])
        index = np.clip(rows, 0, self.shape[0] - 1) * self.shape[1] + np.clip(columns, 0, self.shape[1] - 1)
        taken = {name: np.take(a.reshape(-1, *a.shape[2:]), index, axis=0) for name, a in self.arrays().items()}
        taken["valid"] &= within
        return replace(self, descriptors=None, **taken)
