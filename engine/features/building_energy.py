"""The building energy of one date: its features, joined by its prototypes."""

from __future__ import annotations

import numpy as np

from ...i18n import tr
from ..errors import InputError
from ..geometry.rectangles import Rectangles
from ..image import Image
from ..settings import AppearanceParameters, Scale
from . import prototypes
from .base import Feature
from .constants import TIE_BREAK_WEIGHT
from .registry import FEATURES


def usable_features(image: Image, appearance: AppearanceParameters) -> tuple[list[str], dict[str, str]]:
    """The names of the features that can be scored, and the reason why each of the others cannot."""
    reasons = {}
    for name, feature in FEATURES.items():
        calibrated = all(key in appearance.curves for key in feature.curve_names())
        reason = feature.lacks(image, appearance) or (None if calibrated else tr("it needs examples to calibrate it"))
        if reason:
            reasons[name] = reason
    return [name for name in FEATURES if name not in reasons], reasons


class BuildingEnergy:
    """Scores rectangles on one image, with the usable features that its prototypes name."""

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        self.image = image
        self.appearance = appearance
        self.scales = scales
        requested = prototypes.parse(appearance.prototypes, FEATURES)
        usable, reasons = usable_features(image, appearance)
        self.prototypes = prototypes.restricted(requested, usable)
        if not self.prototypes:
            name = requested[0][0]
            raise InputError(
                tr(
                    'The feature "{name}" cannot be used: {reason}. Choose other prototypes, or calibrate again.'
                ).format(name=name, reason=reasons[name])
            )
        self.features: dict[str, Feature] = {
            name: FEATURES[name](image, appearance, scales) for name in prototypes.features_in(self.prototypes)
        }

    def energy(self, rectangles: Rectangles) -> np.ndarray:
        """(rectangles,) values of the paper's phi, from -1 (a building) to 1.

        A maximum ignores all terms but the worst, so half a roof often ties with the whole. Attraction is therefore
        reduced for a rectangle that is small or has weak support from other features. The sign never changes.
        """
        energies = {name: feature.energy(rectangles) for name, feature in self.features.items()}
        energy = prototypes.combine(self.prototypes, energies.__getitem__)
        weakness = (1 + np.mean(list(energies.values()), axis=0)) / 2
        smallness = 1 / (1 + rectangles.area / self.scales[0].area)
        return np.maximum(energy, energy * (1 - TIE_BREAK_WEIGHT * weakness) * (1 - TIE_BREAK_WEIGHT * smallness))
