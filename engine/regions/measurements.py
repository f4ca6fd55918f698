"""What the energy knows of a region: its shape, and the maps inside it, on its rim and around it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from ..alignment.registration import STEP, edge_field
from ..geometry.rectangles import Rectangles
from ..image import Image, roof_body
from ..numerics.arrays import CELL, downsample, window_mean
from .atoms import Atoms, Borders, Regions
from .constants import LARGE_M, LEVELS, MIN_SEEN_SHARE, RING_M, SURROUNDINGS_M
from .maps import Comparison, Maps

# The columns that other modules read.
IS_FOOTPRINT, REGISTERED_SHARE = range(2)  # of `Measurements.register`
ROOF, RIM_EDGE, OUTER_ROOF = range(3)  # of `Measurements.dates`
CHANGE, OUTER_CHANGE = range(2)  # of `Measurements.steps` and `skips`


@dataclass(frozen=True)
class Measurements:
    """Of n regions. The last axis holds the measurements, which have no unit."""

    shape: np.ndarray  # (n, ...)
    register: np.ndarray  # (n, ...): how the region lies to the known footprints
    dates: np.ndarray  # (images, n, ...)
    steps: Sequence[np.ndarray]  # (n, ...) for each of `Maps.steps`
    skips: Sequence[np.ndarray]  # likewise
    grain: np.ndarray  # (images, n) complex: four times the main angle of the edges inside, and how well they agree
    seen: np.ndarray  # (images, n) mask: whether the image shows the region
    areas: np.ndarray  # (n,) pixels
    boxes: Rectangles  # along the regions' walls, with the same spread as their pixels
    relief: Measurements | None = None  # the same on `Maps.relief`

    @property
    def is_footprint(self) -> np.ndarray:
        return self.register[:, IS_FOOTPRINT] > 0


class _Totals(NamedTuple):
    """(atoms or borders, maps) sums."""

    inside: np.ndarray
    rim: np.ndarray
    behind: np.ndarray
    ahead: np.ndarray


class _Means(NamedTuple):
    """(maps, n) means over some regions."""

    inside: np.ndarray
    rim: np.ndarray
    inner: np.ndarray
    outer: np.ndarray


class _Sampler:
    """Sums maps over the atoms, and along their borders. A map may have a value per pixel, per `STEP` or per cell."""

    def __init__(self, atoms: Atoms, borders: Borders, ring: int) -> None:
        self._atoms = atoms
        self._borders = borders
        self._behind, self._on, self._ahead = (borders.points(offset) for offset in (1 - ring, 0, ring))
        self._indices: dict[tuple[int, int], np.ndarray] = {}

    def _read(self, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        step = next(one for one in (1, STEP, CELL) if values.shape[0] == -(-self._atoms.shape[0] // one))
        key = id(rows), step
        if key not in self._indices:
            self._indices[key] = rows // step * values.shape[1] + columns // step
        return np.take(values, self._indices[key])

    def totals(self, inside: Sequence[np.ndarray], rim: Sequence[np.ndarray], across: Sequence[np.ndarray]) -> _Totals:
        """The maps of `across` are read on both sides of a border, and are 0 off the window."""
        atoms, borders = self._atoms, self._borders
        sides = (
            [borders.sums(self._read(one, rows, columns) * ~is_off) for one in across]
            for rows, columns, is_off in (self._behind, self._ahead)
        )
        within = [atoms.sums(self._read(one, atoms.rows, atoms.columns)) for one in inside]
        along = [borders.sums(self._read(one, *self._on[:2])) for one in rim]
        sizes = atoms.count, borders.count, borders.count, borders.count
        return _Totals(
            *(np.array(one, np.float32).reshape(len(one), size).T for one, size in zip((within, along, *sides), sizes))
        )


class _Outlines:
    """Some regions, with their borders."""

    def __init__(self, regions: Regions, borders: sparse.csr_matrix, areas: np.ndarray, lengths: np.ndarray) -> None:
        self._regions = regions
        self._signed = borders
        self._borders = abs(borders)
        self.areas = np.maximum(regions @ areas, 1)
        self.lengths = np.maximum(self._borders @ lengths, 1)

    def means(self, totals: _Totals) -> _Means:
        both = (self._borders @ (totals.behind + totals.ahead)).T / (2 * self.lengths)
        drop = (self._signed @ (totals.behind - totals.ahead)).T / (2 * self.lengths)
        rim = (self._borders @ totals.rim).T / self.lengths
        return _Means((self._regions @ totals.inside).T / self.areas, rim, both + drop, both - drop)


def _core_areas(body: np.ndarray, level: float) -> np.ndarray:
    """On values of `STEP` pixels: the area in pixels of the core that each lies in, or 0."""
    is_core = body > level
    labels = ndimage.label(is_core)[0]
    areas = np.bincount(labels[is_core], minlength=1).astype(np.float32)
    return np.take(areas, labels[::STEP, ::STEP])


def _date_totals(image: Image, sampler: _Sampler, side: int) -> _Totals:
    field = edge_field(image)
    strength = np.abs(field)
    square = field * field * (1 / (strength + np.float32(1e-6)))  # the four walls of a house agree on its angle
    grain = [strength, np.ascontiguousarray(square.real), np.ascontiguousarray(square.imag)]
    roof, edge = (np.asarray(one, np.float32) for one in (image.roof_map, image.edge_map))
    body = roof_body(roof, edge)  # high on a rim only where the roof runs on without a wall
    cores = [_core_areas(body, level) for level in LEVELS[2:]]
    is_core = [one > 0 for one in cores]
    contrast = np.sqrt(np.maximum(downsample(image.grey**2) - downsample(image.grey) ** 2, 0))
    brightness = image.grey * image.valid
    inside = [
        image.valid,
        roof,
        roof * roof,
        edge,
        brightness,
        contrast,
        window_mean(contrast, side),
        *cores,
        *is_core,
        *grain,
    ]
    return sampler.totals(inside, [edge, roof, body * body, *grain], [roof, image.valid, brightness])


def _date_measurements(means: _Means, outlines: _Outlines, pixel_m: float) -> np.ndarray:
    inside = means.inside[1:] / np.maximum(means.inside[0], MIN_SEEN_SHARE)
    roof, squared, edge, brightness, contrast, clarity, *cores, texture, grain_x, grain_y = inside
    rim_edge, rim_roof, openness, strength, *walls = means.rim
    core_areas, core_shares = np.split(np.array(cores), 2)
    # At each level: 1 if it holds one core, a half for two houses, and more than 1 for a piece of a larger core.
    wholeness = (core_areas + 1) / (core_shares**2 * outlines.areas + 1)
    return np.column_stack(
        [
            *(roof, rim_edge, means.outer[0], means.inner[0], rim_roof, edge),
            *np.sqrt(np.maximum([squared - roof**2, openness], 0)),
            np.log1p(edge * outlines.areas / outlines.lengths * pixel_m),  # higher if a wall crosses it
            *(wholeness / (1 + wholeness)),
            *(texture, strength, np.hypot(grain_x, grain_y) / (texture + 1e-3), np.hypot(*walls) / (strength + 1e-3)),
            1 - means.outer[1],  # the share of its outline at which the image ends
            means.inner[2] - means.outer[2],  # in a relief, a wing is lower than what it touches
            brightness,  # shade hides roofs that still stand
            *np.log(np.array([contrast, clarity]) + 0.003),  # so do haze and cloud, which dull the surroundings too
        ]
    )


def _step_totals(step: Comparison, sampler: _Sampler, side: int) -> _Totals:
    change = np.asarray(step.change, np.float32)
    around = [window_mean(np.asarray(one, np.float32), side) for one in (step.similarity, downsample(change))]
    return sampler.totals([change, change * change, step.similarity, *around], [], [change])


def _step_measurements(means: _Means) -> np.ndarray:
    change, squared, *others = means.inside
    spread = np.sqrt(np.maximum(squared - change**2, 0))
    return np.column_stack([change, means.outer[0], spread, np.log(change + 0.01), *others])


class Measurer:
    """Reads the maps once, and then measures any union of atoms."""

    def __init__(self, maps: Maps, atoms: Atoms, borders: Borders | None = None) -> None:
        self.maps = maps
        self.atoms = atoms
        self.borders = borders or Borders(atoms)
        self._relief: Measurer | None = (
            Measurer(maps.relief, atoms, self.borders) if maps.relief and maps.steps else None
        )
        self._sampler = sampler = _Sampler(atoms, self.borders, maps.pixels(RING_M))
        side = maps.pixels(SURROUNDINGS_M)
        self._dates = [_date_totals(image, sampler, side) for image in maps.images]
        self._steps, self._skips = (
            [_step_totals(one, sampler, side) for one in some] for some in (maps.steps, maps.skips)
        )
        self._register: _Totals | None = None
        x, y = atoms.columns + 0.5, atoms.rows + 0.5
        self._moments = np.column_stack([atoms.sums(one) for one in (x, y, x * x, y * y, x * y)])

    def use_register(self, footprints: Regions) -> None:
        """From now on, regions are also measured against these."""
        mask = np.take(np.bincount(footprints.indices, minlength=self.atoms.count) > 0, self.atoms.labels)
        self._register = self._sampler.totals([mask], [], [mask])
        if self._relief:
            self._relief.use_register(footprints)

    def _shape(self, regions: Regions, outlines: _Outlines, walls: np.ndarray) -> tuple[np.ndarray, Rectangles]:
        """`walls` are (n,) complex numbers with four times the angle of each region's walls."""
        x, y, xx, yy, xy = (regions @ self._moments).T / outlines.areas
        spread = np.maximum(xx - x * x + yy - y * y, 0) / 2
        stretch = (xx - x * x - yy + y * y) / 2 + 1j * (xy - x * y)
        length, width = (np.sqrt(12 * np.maximum(spread + sign * np.abs(stretch), 0) + 1) for sign in (1, -1))
        angle = np.angle(walls) / 4
        along = (stretch * np.exp(-2j * angle)).real
        boxes = Rectangles.of(x, y, *(np.sqrt(12 * np.maximum(spread + one, 0) + 1) for one in (along, -along)), angle)
        metres = self.maps.pixel_m
        sizes = np.minimum(outlines.areas * metres**2, LARGE_M**2), np.minimum(width * metres, LARGE_M)
        ratios = *sizes, outlines.lengths / (length + width), np.full(len(width), metres)
        return np.column_stack([*np.log(ratios), outlines.areas / (length * width), outlines.areas / boxes.area]), boxes

    def __call__(self, regions: Regions, is_footprint: np.ndarray | bool = False) -> Measurements:
        outlines = _Outlines(regions, self.borders.of(regions), self.atoms.areas, self.borders.lengths)
        dates = [outlines.means(one) for one in self._dates]
        shape, boxes = self._shape(regions, outlines, np.sum([one.rim[-2] + 1j * one.rim[-1] for one in dates], axis=0))
        register = np.zeros((len(shape), 4))
        if self._register:
            known = outlines.means(self._register)
            covered = np.maximum(known.inside[0], is_footprint)
            register[:] = np.column_stack(np.broadcast_arrays(is_footprint, covered, known.outer[0], 1))
        steps, skips = (
            [_step_measurements(outlines.means(one)) for one in some] for some in (self._steps, self._skips)
        )
        on_dates = np.array([_date_measurements(one, outlines, self.maps.pixel_m) for one in dates])
        grain = np.array([(one.inside[-2] + 1j * one.inside[-1]) / (one.inside[-3] + 1e-3) for one in dates])
        seen = np.array([one.inside[0] > MIN_SEEN_SHARE for one in dates])
        relief = self._relief(regions, is_footprint) if self._relief else None
        return Measurements(shape, register, on_dates, steps, skips, grain, seen, outlines.areas, boxes, relief)
