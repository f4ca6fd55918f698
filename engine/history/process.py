"""The marked point process over a series of images."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..change.joint_roofs import sharpened
from ..detection import Process
from ..features.building_energy import BuildingEnergy
from ..features.roof import body_births, hall_births, roof_body
from ..geometry.rectangles import INSIDE, Rectangles, pixel_index, row_means
from ..numerics.arrays import downsample
from ..point_process.births import Births, DateBirths
from ..point_process.population import Population
from ..settings import Settings
from .consensus import agreed_changes, shared_roofs
from .constants import MIN_SEEN_SHARE
from .series import Epoch
from .spans import best_spans


@dataclass
class SpanProcess(Process):
    """A segment's flag has a bit for each image of its span, and its terms are those of `Spans`."""

    changes: Sequence[np.ndarray] = ()

    @classmethod
    def of_series(cls, epochs: Sequence[Epoch], settings: Settings) -> SpanProcess:
        """`settings` has appearance parameters for each epoch."""
        images = [epoch.image for epoch in epochs]
        changes = agreed_changes(epochs)
        shared = shared_roofs(images, changes)
        building_energies = [
            BuildingEnergy(image, appearance, settings.scales)
            for image, appearance in zip(shared, settings.appearances)
        ]
        return cls(images, settings, building_energies, None, changes)

    def _birth_maps(self) -> Iterator[DateBirths]:
        """Each map is kept separate. If all were scaled to the same sum, a few wings would take most of the births."""
        images = [building_energy.image for building_energy in self.building_energies]
        for index, image in enumerate(images):
            roof = image.roof_map.astype(np.float32)
            allowed = downsample(image.valid & ~image.vegetation)
            body = roof_body(roof, image.edge_map)
            shared = roof
            for other in images[max(index - 1, 0) : index + 2]:
                shared = np.minimum(shared, np.where(other.valid, other.roof_map, roof))
            # A wing that a neighbouring image lacks is a separate blob only in the difference of their maps.
            for one in (body_births(body), body_births(body * (1 - shared)), hall_births(roof)):
                yield DateBirths([one], None, allowed, self.settings.scales)

    def births(self) -> Births:
        births = Births(list(self._birth_maps()))
        # The mass of all maps together, since each image may have different buildings.
        births.mass *= float(births.density.sum())
        return births

    def under(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(images, sites) change terms, and whether each image shows each site. `pixels` is (sites, points) indices."""
        change = np.array([row_means(np.take(one, pixels).astype(np.float32)) for one in self.changes])
        return sharpened(change), np.array([row_means(np.take(i.valid, pixels)) > MIN_SEEN_SHARE for i in self.images])

    def potential(self, rectangles: Rectangles) -> Population:
        if not len(rectangles):
            return Population.join([])
        building = np.array(
            [building_energy.energy(rectangles) for building_energy in self.building_energies], np.float32
        )
        spans = best_spans(building, *self.under(pixel_index(self.images[0].shape, *rectangles.points(INSIDE))))
        return Population(rectangles[spans.site], spans.flag, spans.energy, spans.terms)
