"""The model of a run: a stored one, one calibrated on examples, or the one that needs neither."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..engine.errors import InputError
from ..engine.features import prototypes
from ..engine.features.registry import FEATURES
from ..engine.network.version_one import is_version_one
from ..engine.rectangles.change import LEARNED_CHANGE
from ..geodata.vectors import Layer
from ..geodata.working_grid import SIZE_TOLERANCE
from ..i18n import tr
from .calibration.adapt import adapted
from .calibration.calibrate import calibrate
from .calibration.training import AFTER, BEFORE
from .database.footprints import Footprints
from .model import CLASSIC, LEARNED, Model
from .monitor import SILENT, Monitor
from .scene import Scene

PLAIN_SETTINGS = (
    "sensitivity",
    "least_area_m2",
    "shortest_side_m",
    "longest_side_m",
    "alignment_prior",
    "paving_prior",
)


def change_method_labels() -> list[str]:
    """In the order of `engine.change.METHODS`."""
    return [tr("Correlation"), tr("Bhattacharyya distance"), tr("Learned change")]


@dataclass(frozen=True)
class Adjustments:
    """The user's overrides of a model's settings. None, or "", keeps the model's value."""

    evidence: str = LEARNED  # a classic model stays classic
    sun_azimuths: tuple[float | None, ...] = (None, None)
    sensitivity: float | None = None
    least_area_m2: float | None = None
    shortest_side_m: float | None = None
    longest_side_m: float | None = None
    prototypes: str = ""
    change_method: str | None = None
    alignment_prior: float | None = None
    paving_prior: float | None = None

    def applied_to(self, model: Model, date_count: int) -> Model:
        model = model.as_classic() if self.evidence == CLASSIC else model
        model = model.with_prototypes(self.prototypes) if self.prototypes else model
        model = model.with_change_method(self.change_method) if self.change_method else model
        suns = zip((model.dates[0], model.dates[-1])[-date_count:], self.sun_azimuths)
        dates = tuple(date if sun is None else replace(date, sun_azimuth=sun % 360) for date, sun in suns)
        given = {name: getattr(self, name) for name in PLAIN_SETTINGS if getattr(self, name) is not None}
        model = replace(model, dates=dates, **given)
        if model.shortest_side_m >= model.longest_side_m:
            raise InputError(tr("The shortest side is not less than the longest. Change one of them."))
        return model


def _has_change_head(model: Model, scene: Scene) -> bool:
    weights = model.weights
    return bool(weights) and not is_version_one(weights or {}) and not any(d.roof_probability for d in scene.dates)


def choose_model(
    scene: Scene,
    stored: Model | None,
    training: Layer | None,
    adjustments: Adjustments = Adjustments(),
    only_date: str = AFTER,
    seed: int = 0,
    workers: int = 0,
    monitor: Monitor = SILENT,
    footprints: Footprints | None = None,
) -> Model:
    """`only_date` says which examples, or which half of a stored model, are used for a scene of one image.

    `footprints` fine-tune the network, unless a stored model has one of its own.
    """
    if adjustments.prototypes:
        prototypes.parse(adjustments.prototypes, FEATURES)  # reports a typing mistake before the calibration
    if stored is not None:
        if training is not None:
            monitor.warn(
                tr("The model file is used, and the examples are not. Leave the model out to calibrate again.")
            )
        if (
            stored.network
            and stored.resolution_m
            and abs(scene.grid.pixel_size / stored.resolution_m - 1) > 2 * SIZE_TOLERANCE
        ):
            text = tr("The model was made on pixels of {size:.2f} m, and may do worse on others. Calibrate again.")
            monitor.warn(text.format(size=stored.resolution_m))
        model = stored if len(scene.dates) == 2 else stored.for_dates((0 if only_date == BEFORE else -1,))
    elif training is not None:
        model = calibrate(
            scene,
            training,
            adjustments.evidence,
            adjustments.sun_azimuths,
            only_date,
            seed,
            workers,
            monitor,
            footprints,
        )
    else:
        model = Model()
    model = adjustments.applied_to(model, len(scene.dates))
    if model.evidence == CLASSIC and not any(date.example_count for date in model.dates):
        raise InputError(
            tr("The classic evidence needs examples. Give a training layer or a model, or use learned roofs.")
        )
    if adjustments.change_method == LEARNED_CHANGE and not _has_change_head(model, scene):
        monitor.warn(
            tr("Learned change needs learned roofs from this version's network on both images, so correlation is used.")
        )
    if model.evidence == LEARNED and (model.alignment_prior or model.paving_prior):
        monitor.warn(
            tr("The priors weigh rectangles, so with learned roofs they have no effect. Use the classic evidence.")
        )
    return adapted(model, scene, seed, workers, monitor, footprints)
