"""What the engine needs to know of a model, in pixels."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .features.q_function import Curve
from .network.layers import Weights
from .regions.process import Thresholds

Colours = tuple[tuple[float, ...], ...]

WINDOW_FACTOR = 1.15  # times the mean length of a building, so that a window covers it with a small margin
MAX_SCALES = 3  # size hypotheses
SCALE_AREA_RATIO = 2  # between examples that are next in size, above which a new size hypothesis starts
SIDE_FACTORS = (0.8, 1.2)  # times the shortest and the longest example, to allow sizes just beyond them


@dataclass(frozen=True)
class Scale:
    """One size hypothesis (section 5 of the 2012 paper): the ranges of the long and short sides, in pixels."""

    lengths: tuple[float, float]
    widths: tuple[float, float]

    @property
    def window(self) -> float:
        """The side in pixels of a square that just covers an average building."""
        return sum(self.lengths) / 2 * WINDOW_FACTOR

    @property
    def area(self) -> float:
        return sum(self.lengths) * sum(self.widths) / 4


@dataclass(frozen=True)
class AppearanceParameters:
    """How buildings look on one date."""

    prototypes: str = ""
    curves: dict[str, Curve] = field(default_factory=dict)  # by "<feature>.<measure>"
    shadow_angle: float | None = None  # radians; the direction in which shadows fall
    shadow_length: float = 4.0  # pixels
    shadow_threshold: float | None = None  # grey below this is shadow
    roof_colours: Colours = ()
    other_colours: Colours = ()


@dataclass(frozen=True)
class Priors:
    """Weights of the interaction terms."""

    overlap: float = 2.0
    alignment: float = 0.0
    paving: float = 0.0


@dataclass(frozen=True)
class Settings:
    """The parameters of one run, with lengths and areas in pixels."""

    appearances: tuple[AppearanceParameters, ...]  # one per image
    scales: tuple[Scale, ...]
    energy: Weights  # of the fitted energy
    thresholds: Thresholds
    change_method: str
    min_area: float = 0.0  # pixels; smaller buildings are not listed
    change_threshold: float | None = None  # None: fitted, or found from the images
    scores_by_mean: bool = False  # a footprint is judged by its mean roof probability, as in Beumier and Idrissa
    priors: Priors = Priors()
    height_energy: Weights = field(default_factory=dict)  # of the energy that reads reliefs


def scales_of(lengths: np.ndarray, widths: np.ndarray) -> tuple[Scale, ...]:
    """Up to three size hypotheses that cover examples with these (n,) sides in pixels, split at gaps in area."""
    order = np.argsort(lengths * widths)
    jumps = np.diff(np.log(lengths * widths)[order])
    cuts = sorted(int(k) + 1 for k in np.argsort(-jumps)[: MAX_SCALES - 1] if jumps[k] > np.log(SCALE_AREA_RATIO))

    def span(sides: np.ndarray) -> tuple[float, float]:
        return float(sides.min() * SIDE_FACTORS[0]), float(sides.max() * SIDE_FACTORS[1])

    return tuple(Scale(span(lengths[group]), span(widths[group])) for group in np.split(order, cuts))
