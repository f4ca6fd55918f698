"""A calibrated model, with sizes in metres."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..engine.features import prototypes
from ..engine.features.q_function import Curve
from ..engine.features.registry import FEATURES, USUAL_CURVES
from ..engine.network.unet import Weights
from ..engine.numerics.arrays import logistic, logit
from ..engine.rectangles.change import CORRELATION, LEARNED_CHANGE
from ..engine.regions.process import Thresholds
from ..engine.settings import AppearanceParameters, Colours, Priors, Scale, Settings
from ..geodata.grid import Grid

LEARNED, CLASSIC = EVIDENCE = ("learned", "classic")
NETWORK_FILE = Path(__file__).parents[1] / "resources" / "roof_network.npz"
ENERGY_FILE = NETWORK_FILE.with_name("region_energy.npz")  # fitted to that network by tools/energy_training
HEIGHT_MODEL_FILE = NETWORK_FILE.with_name("height_model.npz")  # the height network, and its energy
# Houses, sheds and halls, in metres. The learned evidence looks for all three, whatever the examples are.
USUAL_SCALES = (Scale((7, 22), (5, 14)), Scale((4, 8), (3.5, 6)), Scale((20, 60), (12, 35)))
MIN_CONFIDENCE = 0.45  # of a building that is listed, at the usual sensitivity of 0.5
SENSITIVITY_LOG_ODDS = 5.0  # by which that falls from sensitivity 0 to 1
MIN_SUPPORT = 0.21  # the probability of a building, below which a footprint has none; Beumier and Idrissa's value
MIN_AREA_M2, FINE_MIN_AREA_M2 = 20.0, 10.0  # of a building or a wing; offices record from the second
FINE_PIXEL_SIZE = 0.35  # metres; up to this, the second has enough pixels
LEARNED_PROTOTYPES = "roof AND height AND ndvi"  # the last two are skipped if there is no data for them


def read_weights(path: Path | str) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}


@lru_cache(maxsize=1)
def shipped_energy() -> Weights:
    return read_weights(ENERGY_FILE)


@lru_cache(maxsize=1)
def shipped_height_model() -> Weights:
    return read_weights(HEIGHT_MODEL_FILE)


@lru_cache(maxsize=1)
def shipped_network() -> Weights:
    return read_weights(NETWORK_FILE)


@dataclass(frozen=True)
class DateModel:
    prototypes: str = LEARNED_PROTOTYPES
    classic_prototypes: str = "gradient"  # what calibration would use without the roof network
    example_count: int = 0
    sun_azimuth: float | None = None
    shadow_length_m: float = 2.0
    shadow_threshold: float | None = None
    curves: dict[str, Curve] = field(default_factory=lambda: dict(USUAL_CURVES))
    roof_colours: Colours = ()
    other_colours: Colours = ()
    # For plots: each measure on the examples, and its percentiles on the background.
    example_values: dict[str, tuple[float, ...]] = field(default_factory=dict)
    background_values: dict[str, tuple[float, ...]] = field(default_factory=dict)

    def appearance(self, grid: Grid, sensitivity: float) -> AppearanceParameters:
        leniency = 2 ** (1 - 2 * sensitivity) if sensitivity > 0.5 else 1.5 - sensitivity
        return AppearanceParameters(
            prototypes=self.prototypes,
            curves={key: Curve(curve.threshold * leniency, curve.spread) for key, curve in self.curves.items()},
            shadow_angle=None if self.sun_azimuth is None else grid.angle(self.sun_azimuth + 180),
            shadow_length=grid.pixels(self.shadow_length_m),
            shadow_threshold=self.shadow_threshold,
            roof_colours=self.roof_colours,
            other_colours=self.other_colours,
        )


def rescaled(scales: tuple[Scale, ...], factor: float) -> tuple[Scale, ...]:
    def span(sides: tuple[float, float]) -> tuple[float, float]:
        return round(sides[0] * factor, 2), round(sides[1] * factor, 2)

    return tuple(Scale(span(scale.lengths), span(scale.widths)) for scale in scales)


@dataclass(frozen=True)
class Model:
    """With its defaults, it is the model that needs no examples."""

    evidence: str = LEARNED
    sensitivity: float = 0.5  # from 0 (fewer and more certain buildings) to 1 (more buildings)
    resolution_m: float | None = None  # of the grid that it was made on; None follows the imagery
    least_area_m2: float | None = None  # None follows the resolution
    shortest_side_m: float = 2.5
    longest_side_m: float = 250.0
    scales_m: tuple[Scale, ...] = USUAL_SCALES
    change_method: str = LEARNED_CHANGE
    change_threshold: float | None = None
    alignment_prior: float = 0.0
    paving_prior: float = 0.0
    dates: tuple[DateModel, ...] = (DateModel(),)  # before and after, or one that is used for both
    network: Weights | None = field(default=None, compare=False, repr=False)  # None: the shipped one

    @property
    def weights(self) -> Weights | None:
        """The roof network to run, if any."""
        return (self.network or shipped_network()) if self.evidence == LEARNED else None

    @property
    def lead(self) -> int:
        """The index of the date that the analyst drew on: the one with more examples, or else the later."""
        return 0 if self.dates[0].example_count > self.dates[-1].example_count else -1

    def as_classic(self) -> Model:
        if self.evidence == CLASSIC:
            return self
        dates = tuple(replace(date, prototypes=date.classic_prototypes) for date in self.dates)
        classic = replace(self, evidence=CLASSIC, dates=dates, network=None)
        return classic.with_change_method(CORRELATION) if self.change_method == LEARNED_CHANGE else classic

    def with_change_method(self, method: str) -> Model:
        """A threshold is dropped with its method, since each has its own scale."""
        return self if method == self.change_method else replace(self, change_method=method, change_threshold=None)

    def with_prototypes(self, text: str) -> Model:
        tidy = prototypes.to_text(prototypes.parse(text, FEATURES))
        return replace(self, dates=tuple(replace(date, prototypes=tidy) for date in self.dates))

    def for_dates(self, indices: tuple[int, ...]) -> Model:
        """The model of these dates alone: 0 is the earlier and -1 the later."""
        return replace(self, dates=tuple(self.dates[index] for index in indices))

    @property
    def min_confidence(self) -> float:
        return float(logistic(logit(np.array(MIN_CONFIDENCE)) - SENSITIVITY_LOG_ODDS * (self.sensitivity - 0.5)))

    def settings(self, grid: Grid, date_count: int) -> Settings:
        """The first of several images gets the earlier half of a model of two dates, and the rest get the later."""
        places = range(date_count) if date_count > 1 else [-1]
        dates = [self.dates[min(place, len(self.dates) - 1)] for place in places]
        scales = rescaled(self.scales_m, grid.pixels(1))
        shortest, longest = grid.pixels(self.shortest_side_m), grid.pixels(self.longest_side_m)
        if self.evidence == CLASSIC:  # its features cannot tell a hall from a field, or a shed from a car
            shortest = max(shortest, min(scale.widths[0] for scale in scales))
            longest = min(longest, max(scale.lengths[1] for scale in scales))
        elif self.scales_m != USUAL_SCALES:
            scales = rescaled(USUAL_SCALES, grid.pixels(1)) + scales
        usual_area = FINE_MIN_AREA_M2 if grid.pixel_size <= FINE_PIXEL_SIZE else MIN_AREA_M2
        least_area = usual_area if self.least_area_m2 is None else self.least_area_m2
        # The sensitivity moves the curves of the classic evidence, and the threshold of the fitted energy.
        sensitivity = self.sensitivity if self.evidence == CLASSIC else 0.5
        return Settings(
            appearances=tuple(date.appearance(grid, sensitivity) for date in dates),
            scales=scales,
            energy=shipped_energy(),
            height_energy=shipped_height_model(),
            thresholds=Thresholds(self.min_confidence, MIN_SUPPORT, (shortest, longest)),
            change_method=self.change_method,
            min_area=max(least_area * grid.pixels(1) ** 2, 1),
            change_threshold=self.change_threshold,
            priors=Priors(alignment=self.alignment_prior, paving=self.paving_prior),
        )
