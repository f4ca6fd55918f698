"""A database's polygons on the working grid, moved onto the image."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...engine.alignment.registration import best_shift, field_of_votes
from ...engine.database.footprint_check import database_votes
from ...engine.database.nudging import nudged
from ...engine.errors import InputError
from ...engine.examples import Patch
from ...engine.image import Image, roof_body
from ...geodata.grid import Window
from ...geodata.vectors import Layer, check_has_areas, polygons_in
from ...i18n import tr
from ..monitor import Monitor
from ..scene import LARGEST_SHIFT_M, SHIFT_SAMPLE_COUNT, SHIFT_SAMPLE_SIDE, Scene, shapes_on

WIDE_SEARCH_M = 60.0  # a wrong datum often moves a register by tens of metres
BETTER_FIT = 1.5  # times the votes of the best shift within reach; a row of like houses also fits one house further


def parts_of(shapes: dict[int, BaseGeometry]) -> list[Polygon]:
    return [part for shape in shapes.values() for part in polygons_in(shape)]


@dataclass(frozen=True)
class Footprints:
    shapes: dict[int, BaseGeometry]  # by row number, in pixels; only those on the grid
    numbers: np.ndarray
    bounds: np.ndarray
    reach: float
    pixel_m: float
    usual_shift: complex = 0j

    @classmethod
    def place(cls, database: Layer, scene: Scene, monitor: Monitor) -> Footprints:
        check_has_areas(database)
        shapes = dict(enumerate(shapes_on(scene.grid, database)))
        frame = scene.area.envelope
        shapes = {number: shape for number, shape in shapes.items() if shape.intersects(frame)}
        if not shapes:
            raise InputError(
                tr(
                    "No polygon of {name} lies on the imagery. Check the layer's CRS, and that it covers this place."
                ).format(name=database.name)
            )
        bounds = np.array([shape.bounds for shape in shapes.values()])
        footprints = cls(
            shapes, np.array(list(shapes)), bounds, scene.grid.pixels(LARGEST_SHIFT_M), scene.grid.pixel_size
        )
        return replace(footprints, usual_shift=footprints._measured_shift(database.name, scene, monitor))

    def _measured_shift(self, name: str, scene: Scene, monitor: Monitor) -> complex:
        """0, with a warning, if there is none within reach. A wider search shows whether that is the cause."""
        grid = scene.grid
        wide = replace(self, reach=grid.pixels(WIDE_SEARCH_M))
        near_votes: list[np.ndarray] = []
        far_votes: list[np.ndarray] = []
        for window in self.windows(scene, SHIFT_SAMPLE_SIDE, SHIFT_SAMPLE_COUNT):
            monitor.checkpoint()
            image = scene.dates[0].read(window)
            for votes, some in ((near_votes, self), (far_votes, wide)):
                votes.append(database_votes(parts_of(some.within(window)), image, some.reach).sum(axis=(0, 1)))
        near, far = np.sum(near_votes, axis=0), np.sum(far_votes, axis=0)
        shift, far_shift = (best_shift(votes) if near_votes else None for votes in (near, far))

        def described(text: str, shift: complex) -> str:
            azimuth = grid.azimuth(float(np.angle(shift)))
            return text.format(name=name, distance=grid.metres(abs(shift)), azimuth=azimuth, limit=LARGEST_SHIFT_M)

        if far_shift is not None and abs(far_shift) > self.reach and far.max() > BETTER_FIT * near.max():
            text = tr(
                "{name} seems to lie {distance:.0f} m from the image, towards {azimuth:.0f}°. More than {limit:.0f} m "
                "is not corrected, so the statuses will be wrong. Check its CRS and datum transformation, or move it."
            )
            monitor.warn(described(text, far_shift))
        elif shift is None:
            text = tr(
                "The shift of {name} from the image could not be measured, so it is used where it lies. "
                "Check on the map that it lies within {limit:.0f} m of the roofs."
            )
            monitor.warn(described(text, 0j))
        else:
            text = tr("The register lies {distance:.1f} m from the image, towards {azimuth:.0f}°. This is corrected.")
            monitor.info(described(text, shift))
            return shift
        return 0j

    def windows(self, scene: Scene, side: int, count: int) -> list[Window]:
        """Up to `count` windows with footprints in them, from all over the database."""
        if scene.extent.width * scene.extent.height <= side**2 * count:
            return [window for window in scene.sample_windows(side, 4 * count) if self.within(window)]
        cells = np.unique(((self.bounds[:, :2] + self.bounds[:, 2:]) / 2).clip(0) // side, axis=0).astype(int)
        chosen = cells[np.unique(np.linspace(0, len(cells) - 1, count).astype(int))]
        windows = [Window(x * side, y * side, side, side).clipped(scene.grid.window) for x, y in chosen.tolist()]
        return [window for window in windows if not window.is_empty]

    def within(self, window: Window) -> dict[int, BaseGeometry]:
        """The footprints near a window, in its pixels, at their positions in the database."""
        left, top, right, bottom = window.grown(int(self.reach)).bounds
        near = (
            (self.bounds[:, 2] > left)
            & (self.bounds[:, 0] < right)
            & (self.bounds[:, 3] > top)
            & (self.bounds[:, 1] < bottom)
        )
        return {n: affinity.translate(self.shapes[n], -window.column, -window.row) for n in self.numbers[near].tolist()}

    def on(self, image: Image, window: Window, image_shift: complex = 0j) -> dict[int, BaseGeometry]:
        """As `within`, but shifted to where the window's image shows the buildings.

        `image_shift` is the usual shift of a pair whose first image this is. It has been moved by half of that.
        """
        shapes = self.within(window)
        shift = field_of_votes(database_votes(parts_of(shapes), image, self.reach), self.usual_shift + image_shift / 2)
        return {number: shift.to_frame(shape) for number, shape in shapes.items()}

    def on_roofs(self, image: Image, window: Window, image_shift: complex = 0j) -> dict[int, list[Polygon]]:
        """The parts of the footprints of `on`, each moved a little further, onto its own roof in the image's map."""
        shapes = self.on(image, window, image_shift)
        body = None if image.roof is None else roof_body(image.roof, image.edge_map)
        return {
            number: [part if body is None else nudged(part, body, self.pixel_m) for part in polygons_in(shape)]
            for number, shape in shapes.items()
        }

    def added_to(self, patch: Patch, image_shift: complex = 0j) -> Patch:
        """The patch with the footprints of `on`."""
        window = Window(*patch.corner, *patch.images[0].shape[::-1])
        return replace(patch, footprints=parts_of(self.on(patch.images[0], window, image_shift)))

    def fingerprint(self) -> str:
        """Changes if any outline or its row number does."""
        outlines = b"".join(shape.wkb for shape in self.shapes.values())
        return hashlib.sha256(self.numbers.tobytes() + outlines).hexdigest()
