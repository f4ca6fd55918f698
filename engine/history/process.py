"""The marked point process over a series of images."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..change.joint_roofs import decided
from ..detection import Process
from ..features.building_energy import BuildingEnergy
from ..features.roof import body_births, hall_births, roof_body
from ..geometry.rectangles import INSIDE, Rectangles, pixel_index, row_means
from ..numerics.arrays import downsample
from ..point_process.births import Births, DateBirths
from ..point_process.population import Population
from ..settings import Settings
from .consensus import agreed_changes, shared_roofs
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
        images, changes = [epoch.image for epoch in epochs], agreed_changes(epochs)
        shared = shared_roofs(images, changes)
        building_energies = [
            BuildingEnergy(image, appearance, settings.scales)
            for image, appearance in zip(shared, settings.appearances)
        ]
        return cls(images, settings, building_energies, None, changes)

    def _birth_maps(self) -> Iterator[DateBirths]:
        """Each stands alone. Scaled to one sum, the few wings of many images would starve the houses of births."""
        images = [building_energy.image for building_energy in self.building_energies]
        for index, image in enumerate(images):
            roof, allowed = image.roof_map.astype(np.float32), downsample(image.valid & ~image.vegetation)
            body, shared = roof_body(roof, image.edge_map), roof
            for other in images[max(index - 1, 0) : index + 2]:
                shared = np.minimum(shared, np.where(other.valid, other.roof_map, roof))
            # A wing that a neighbouring image lacks is a blob of their difference, and of neither.
            for one in (body_births(body), body_births(body * (1 - shared)), hall_births(roof)):
                yield DateBirths([one], None, allowed, self.settings.scales)

    def births(self) -> Births:
        births = Births(list(self._birth_maps()))
        births.mass *= float(births.density.sum())  # of all maps together, since buildings come and go
        return births

    def under(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(images, sites) change terms, and whether each image shows each site. `pixels` is (sites, points) indices."""
        change = np.array([row_means(np.take(one, pixels).astype(np.float32)) for one in self.changes])
        return decided(change), np.array([row_means(np.take(i.valid, pixels)) > LEAST_SEEN for i in self.images])

    def potential(self, rectangles: Rectangles) -> Population:
        if not len(rectangles):
            return Population.join([])
        building = np.array(
            [building_energy.energy(rectangles) for building_energy in self.building_energies], np.float32
        )
        spans = best_spans(building, *self.under(pixel_index(self.images[0].shape, *rectangles.points(INSIDE))))
        return Population(rectangles[spans.site], spans.flag, spans.energy, spans.terms)
