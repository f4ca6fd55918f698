"""One window of a scene, ready for the engine."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..engine.alignment.registration import ShiftField
from ..engine.errors import never_cancel
from ..engine.image import Image
from ..engine.network.unet import Weights, with_change, with_roofs
from ..geodata.grid import Window


@dataclass
class View:
    """One window's images. The earlier has been moved onto the later by `shift`."""

    window: Window
    images: list[Image]
    shift: ShiftField

    def with_roofs(self, weights: Weights | None, checkpoint: Callable[[], None] = never_cancel) -> View:
        """With the network's maps, except for images that have a roof probability from another tool."""
        if weights is None:
            return self
        images = [i if i.roof is not None else with_roofs(i, weights, checkpoint) for i in self.images]
        return replace(self, images=with_change(images, weights))
