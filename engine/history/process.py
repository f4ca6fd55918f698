"""The marked point process over a series of images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..appearance import Appearance
from ..births import Births, DateBirths
from ..detection import Process
from ..features.roof import body_births, hall_births, roof_body
from ..joint_roofs import decided
from ..population import Population
from ..rectangles import INSIDE, Rectangles, pixel_index, row_means
from ..settings import Settings
from .consensus import bridged_changes, shared_roofs
from .series import Epoch
from .spans import best_spans

LEAST_SEEN = 0.9  # of a rectangle, that an image must show to have a say in it


@dataclass
class SpanProcess(Process):
    """A segment's flag has a bit for each image of its span, and its terms are those of `Spans`."""

    changes: Sequence[np.ndarray] = ()

    @classmethod
    def of_series(cls, epochs: Sequence[Epoch], settings: Settings) -> SpanProcess:
        """`settings` has a look for each epoch."""
        images, changes = [epoch.image for epoch in epochs], bridged_changes(epochs)
        shared = shared_roofs(images, changes)
        appearances = [Appearance(image, look, settings.scales) for image, look in zip(shared, settings.looks)]
        return cls(images, settings, appearances, None, changes)

    def births(self) -> Births:
        dates, images = [], [appearance.image for appearance in self.appearances]
        for index, (image, appearance) in enumerate(zip(images, self.appearances)):
            if image.valid.any():
                roof = image.roof_map.astype(np.float32)
                neighbours = [other.roof_map.astype(np.float32) for other in images[max(index - 1, 0) : index + 2]]
                # A wing that a neighbouring image lacks is a blob of their difference, and of neither.
                wings = body_births(roof_body(roof, image.edge_map) * (1 - np.minimum.reduce(neighbours)))
                dates.append(DateBirths.of(appearance, [wings, hall_births(roof)]))
        return Births(dates)

    def under(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(images, sites) change terms, and whether each image shows each site. `pixels` is (sites, points) indices."""
        change = np.array([row_means(np.take(one, pixels).astype(np.float32)) for one in self.changes])
        return decided(change), np.array([row_means(np.take(i.valid, pixels)) > LEAST_SEEN for i in self.images])

    def potential(self, rectangles: Rectangles) -> Population:
        if not len(rectangles):
            return Population.join([])
        building = np.array([appearance.energy(rectangles) for appearance in self.appearances], np.float32)
        spans = best_spans(building, *self.under(pixel_index(self.images[0].shape, *rectangles.points(INSIDE))))
        return Population(rectangles[spans.site], spans.flag, spans.energy, spans.terms)
