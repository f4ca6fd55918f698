"""The smallest pieces into which all candidate regions cut a window.

A region is a row of a sparse matrix, with a 1 for each of its atoms. So sums, overlaps and unions of thousands of
regions are matrix products, and each map is read only once.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .candidates import Layer

Regions = Any  # a (regions, atoms) `sparse.csr_matrix`; SciPy has no types for it


def ones_at(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(rows), np.float32), (rows, columns)), shape)


def random_keys(count: int, seed: int = 0) -> np.ndarray:
    """(count,) whole numbers whose sums tell sets apart. The sums are exact, and so do not depend on the order."""
    return np.random.default_rng(seed).integers(1, 2**44, count).astype(float)


class Atoms:
    """Atom 0 is all that lies in no region. `regions` holds those of the layers, in their order."""

    def __init__(self, layers: Sequence[Layer], shape: tuple[int, int]) -> None:
        self.shape = shape
        signature = np.zeros(shape[0] * shape[1])
        for number, layer in enumerate(layers):
            keys = random_keys(layer.size, number)[layer.regions]
            if number:
                signature[layer.pixels] += keys
            else:  # only the first layer's regions may overlap
                signature += np.bincount(layer.pixels, keys, len(signature))
        self.pixels = np.flatnonzero(signature > 0)
        kinds, owners = np.unique(signature[self.pixels], return_inverse=True)
        self.owners = owners + 1
        self.count = len(kinds) + 1
        self.labels = np.zeros(shape, np.int32)
        np.put(self.labels, self.pixels, self.owners)
        self.rows, self.columns = np.divmod(self.pixels, shape[1])
        self.areas = np.bincount(self.owners, minlength=self.count).astype(np.float32)

        delegates = np.zeros(self.count, int)
        delegates[self.owners] = self.pixels
        is_delegate = np.zeros(len(signature), bool)
        is_delegate[delegates[1:]] = True
        blocks = []
        for layer in layers:
            chosen = is_delegate[layer.pixels]
            atoms = np.take(self.labels, layer.pixels[chosen])
            blocks.append(ones_at(layer.regions[chosen], atoms, (layer.size, self.count)))
        self.regions = sparse.vstack(blocks, "csr")

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(atoms,) sums of one value for each of `pixels`."""
        return np.bincount(self.owners, values, self.count)

    def overlaps(self, regions: Regions) -> sparse.coo_matrix:
        """The pixels that each pair of regions shares, in the upper triangle."""
        return sparse.triu(regions @ sparse.diags(self.areas) @ regions.T, 1)


class Borders:
    """Every place where two atoms, or an atom and the window's edge, meet between two pixels.

    The places are grouped by their pair of atoms. Each runs from its first atom to its second, rightwards or downwards.
    """

    def __init__(self, atoms: Atoms) -> None:
        self._shape = atoms.shape
        padded = np.pad(atoms.labels, 1)
        flat = padded.ravel()
        width = padded.shape[1]
        right, down = (np.flatnonzero(flat[:-step] != flat[step:]) for step in (1, width))
        places = np.concatenate([right, down])
        self._is_down = np.arange(len(places)) >= len(right)
        self._rows, self._columns = np.subtract(np.divmod(places, width), 1)
        first, second = flat[places], flat[places + np.where(self._is_down, width, 1)]
        pairs, self._pairs = np.unique(first * np.int64(atoms.count) + second, return_inverse=True)
        self.count = len(pairs)
        self.lengths = np.bincount(self._pairs, minlength=self.count).astype(np.float32)
        starts, ends = (
            ones_at(one, np.arange(self.count), (atoms.count, self.count)) for one in np.divmod(pairs, atoms.count)
        )
        self._incidence = starts - ends

    def points(self, offset: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row and the column `offset` pixels on from each place's first pixel, and whether that is off the window.

        Such a point is moved onto the window.
        """
        rows, columns = self._rows + offset * self._is_down, self._columns + offset * ~self._is_down
        on_rows, on_columns = rows.clip(0, self._shape[0] - 1), columns.clip(0, self._shape[1] - 1)
        return on_rows, on_columns, (on_rows != rows) | (on_columns != columns)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(pairs,) sums of one value for each place."""
        return np.bincount(self._pairs, values, self.count)

    def of(self, regions: Regions) -> sparse.csr_matrix:
        """(regions, pairs): 1 where a pair leaves a region, and -1 where it enters."""
        return regions @ self._incidence
