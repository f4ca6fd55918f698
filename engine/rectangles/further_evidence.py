"""What the user may add to the fitted energy: the paper's features and change terms, heights, other tools' maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..features import prototypes
from ..features.building_energy import BuildingEnergy
from ..features.constants import ROOF_CURVES
from ..features.roof import Roof
from ..geometry.rectangles import Rectangles
from ..image import Image
from ..numerics.arrays import blur, logistic, logit, upsample
from ..regions.energy import FittedEnergy, Judgement
from ..regions.maps import Comparison, Maps
from ..regions.measurements import CHANGE, ROOF, Measurements
from ..regions.spans import Spans
from ..settings import Settings
from .change import LEARNED_CHANGE, Change
from .constants import OUTLINE_EDGE, Q_LOG_ODDS


def _q_energy(date: BuildingEnergy, boxes: Rectangles, name: str) -> np.ndarray:
    """The fitted energy has already read the roof map, so that counts again only if the user has asked for more."""
    curves = date.appearance.curves
    if name == Roof.name and all(curves[key].threshold <= usual.threshold for key, usual in ROOF_CURVES.items()):
        return np.zeros(len(boxes))
    return date.features[name].energy(boxes)


@dataclass(frozen=True)
class ExtendedEnergy(FittedEnergy):
    dates: Sequence[BuildingEnergy]
    change: Change | None  # one of the paper's change terms, in place of the fitted one
    settings: Settings

    def changes(self, measured: Measurements) -> np.ndarray:
        changes = super().changes(measured)
        if self.change:
            changes[0] = self.change(measured.boxes)
        elif (threshold := self.settings.change_threshold) is not None:
            for date, step in enumerate(measured.steps):
                changes[date] = logistic(logit(step[:, CHANGE]) - logit(np.array(threshold)))
        return changes

    def judge(self, measured: Measurements, spans: Spans) -> Judgement:
        """A feature can speak against a building. That it agrees says little, as when a road has no plants."""
        judged = super().judge(measured, spans)
        energies = [prototypes.combine(one.prototypes, partial(_q_energy, one, measured.boxes)) for one in self.dates]
        within = spans.holds(len(energies)) & measured.seen[:, spans.region]
        repulsion = np.average(np.maximum(energies, 0)[:, spans.region], 0, within) if len(spans.region) else 0
        if self.change and all(one.image.edge is None for one in self.dates):  # no wall can show, so a piece is a wing
            judged = judged._replace(altered=np.ones_like(judged.altered))
        if self.settings.scores_by_mean:
            is_known = measured.is_footprint[spans.region]
            # With heights the map is sure enough for any region, and any roof that adjoins a footprint is its wing.
            is_plain = ~is_known & (self.dates[0].image.height is not None)
            building = np.where(is_known | is_plain, measured.dates[0, spans.region, ROOF], judged.building)
            judged = Judgement(building, judged.fit, np.where(is_plain, 1, judged.altered))
        odds = judged.building * np.exp(-Q_LOG_ODDS * repulsion)
        return judged._replace(building=odds / (odds + 1 - judged.building + 1e-9))


def _with_edges(image: Image) -> Image:
    """Another tool's roof map has no edge map, so one is drawn along its outlines, as wide as the network's."""
    if image.edge is not None:
        return image
    roof = blur(image.roof_map.astype(np.float32), 2)
    smooth = blur(np.float32(1) * (roof > 0.5), 5)
    return image.with_maps(roof=roof * image.valid, edge=4 * OUTLINE_EDGE * smooth * (1 - smooth))


def paper_change(maps: Maps, settings: Settings) -> Change | None:
    """The change term of a pair that the change head does not compare."""
    if len(maps.images) != 2 or (settings.change_method == LEARNED_CHANGE and maps.steps):
        return None
    threshold = None if settings.change_method == LEARNED_CHANGE else settings.change_threshold
    return Change(maps.images[0], maps.images[1], settings.change_method, threshold, settings.scales[0].window)


def with_further_evidence(maps: Maps, settings: Settings) -> tuple[Maps, FittedEnergy]:
    """With the usual settings and inputs, these are the maps and the fitted energy as they are."""
    dates = [BuildingEnergy(image, one, settings.scales) for image, one in zip(maps.images, settings.appearances)]
    steps = maps.steps
    if change := paper_change(maps, settings):
        cells = change.probability_map()
        steps = [Comparison(upsample(cells, maps.shape), 1 - cells)]
    maps = replace(maps, images=list(map(_with_edges, maps.images)), steps=steps)
    return maps, ExtendedEnergy(settings.energy, dates, change, settings)
