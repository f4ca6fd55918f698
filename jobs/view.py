"""One window of a scene, ready for the engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..engine.alignment.registration import NO_SHIFT, ShiftField
from ..engine.errors import never_cancel
from ..engine.heights.relief import aligned_reliefs, heights_of, relief_maps
from ..engine.image import Image
from ..engine.network.unet import Weights, comparison_of, with_change, with_roofs
from ..engine.regions.maps import Comparison, Maps
from ..geodata.grid import Grid, Window
from .model import shipped_height_model


@dataclass
class View:
    """One window's images. They have been moved into one frame by `shifts`."""

    window: Window
    images: list[Image]
    shifts: tuple[ShiftField, ShiftField] = (NO_SHIFT, NO_SHIFT)  # of the first image, and of the last
    steps: Sequence[Comparison] = ()  # this and the rest are as in `Maps`
    skips: Sequence[Comparison] = ()
    relief: Maps | None = None
    is_relief: bool = False

    @property
    def has_data(self) -> bool:
        """Whether two images show some of it, or the only one."""
        return sum(bool(image.valid.any()) for image in self.images) >= min(len(self.images), 2)

    def with_roofs(self, weights: Weights | None, checkpoint: Callable[[], None] = never_cancel) -> View:
        """With the network's maps, except for images that have a roof probability from another tool."""
        if weights is None:
            return self
        images = [i if i.roof is not None else with_roofs(i, weights, checkpoint) for i in self.images]
        images = with_change(images, weights)
        return replace(self, images=images, steps=list(filter(None, [comparison_of(images)])))

    def with_relief(self, grid: Grid, reach: float) -> View:
        """With the maps of the heights that go with its images, if there are any."""
        if all(image.height is None for image in self.images):
            return self
        relief = relief_maps(
            aligned_reliefs(self.images, grid.pixel_size, reach), grid.pixel_size, shipped_height_model()
        )
        pairs = zip(self.images, relief.images)
        images = [one if one.height is None else one.with_maps(height=heights_of(own)) for one, own in pairs]
        return replace(self, images=images, relief=relief)

    def as_relief(self, grid: Grid) -> View:
        """For images that are reliefs themselves."""
        relief = relief_maps(self.images, grid.pixel_size, shipped_height_model())
        return replace(self, images=list(relief.images), steps=relief.steps, is_relief=True)

    def maps(self, grid: Grid, lead: int = -1) -> Maps:
        return Maps(self.images, self.steps, grid.pixel_size, self.skips, lead, self.relief, self.is_relief)
