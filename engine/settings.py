"""What the engine needs to know of a model, in pixels."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .buildings.confidence import Regressions
from .change.evidence import CORRELATION
from .features.q_function import Curve

Colours = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Scale:
    """One size hypothesis (section 5 of the 2012 paper): the ranges of the long and of the short side."""

    lengths: tuple[float, float]
    widths: tuple[float, float]

    @property
    def window(self) -> float:
        """The side of a square that narrowly covers an average building."""
        return sum(self.lengths) / 2 * 1.15

    @property
    def area(self) -> float:
        return sum(self.lengths) * sum(self.widths) / 4


@dataclass(frozen=True)
class AppearanceParameters:
    """How buildings look on one date."""

    prototypes: str = ""
    curves: dict[str, Curve] = field(default_factory=dict)  # by "<feature>.<measure>"
    shadow_angle: float | None = None  # the way that shadows fall
    shadow_length: float = 4.0
    shadow_threshold: float | None = None  # grey below this is shadow
    roof_lift: float = 0.0  # log odds to add to the network's roof map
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
    appearances: tuple[AppearanceParameters, ...]  # one an image
    scales: tuple[Scale, ...]
    sides: tuple[float, float]  # the shortest and the longest side that a rectangle may have
    regressions: Regressions  # of the confidence
    least_area: float = 0.0
    change_method: str = CORRELATION
    change_threshold: float | None = None  # None: found from the images
    change_leniency: float = 0.0  # log odds to add to learned change
    priors: Priors = Priors()


def scales_of(lengths: np.ndarray, widths: np.ndarray) -> tuple[Scale, ...]:
    """Up to three size hypotheses that cover these examples, parted where their sizes jump."""
    order = np.argsort(lengths * widths)
    jumps = np.diff(np.log(lengths * widths)[order])
    cuts = sorted(int(k) + 1 for k in np.argsort(-jumps)[:2] if jumps[k] > np.log(2))

    def span(sides: np.ndarray) -> tuple[float, float]:
        return float(sides.min() * 0.8), float(sides.max() * 1.2)

    return tuple(Scale(span(lengths[group]), span(widths[group])) for group in np.split(order, cuts))
