"""Everything that the dock remembers, as the versioned JSON that is saved in the project."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from ...engine.errors import InputError
from ...engine.features.q_function import Curve
from ...i18n import tr
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.choose_model import Adjustments
from ...jobs.history.archive import MAX_IMAGES
from ...jobs.model import EVIDENCE, FINE_MIN_AREA_M2, LEARNED, Model

VERSION = 3  # each version only adds settings; older files get their defaults
DATES = (BEFORE, AFTER)
BETWEEN = tuple(f"image {number}" for number in range(2, MAX_IMAGES))  # the roles of a history's further images
IMAGE_ROLES = (BEFORE, *BETWEEN, AFTER)
IMAGES, DATABASE = MODES = ("images", "database")
OVERLAP, VIEW, LAYER = AREAS = ("overlap", "view", "layer")
JOINED, HISTOGRAM = METHODS = ("joined", "histogram")  # of a database check
FROM_FILE = "file"  # in place of a digest: a model that the user loaded is never recalibrated automatically
LEAST_CERTAIN, MOST_CERTAIN, LARGEST, BY_PLACE, AT_RANDOM = ORDERS = ("confidence", "surest", "area", "place", "random")
AUTOMATIC = -1.0  # in place of the smallest area
PATHS = ("folder", "examples_file", "model_file", "result_file", "sweep_file")
CHOICES = {"mode": MODES, "area": AREAS, "evidence": EVIDENCE, "method": METHODS, "order": ORDERS}
RANGES = {
    "pixel_size": (0.0, 100.0),
    "sensitivity": (0.0, 1.0),
    "least_area_m2": (AUTOMATIC, 100_000.0),
    "aimed_share": (0.5, 0.99),
    "shortest_side_m": (0.5, 500.0),
    "longest_side_m": (1.0, 2000.0),
}
# What one choice of "thorough" sets, and what it sets back.
THOROUGH = {"sensitivity": 1.0, "least_area_m2": FINE_MIN_AREA_M2, "order": MOST_CERTAIN}
MODEL_SETTINGS = ("evidence", "sensitivity", "least_area_m2", "shortest_side_m", "longest_side_m")


@dataclass(frozen=True)
class State:
    mode: str = IMAGES
    # Layer ids. One whose layer has been removed simply finds nothing.
    before: str = ""
    after: str = ""
    between: list[str] = field(default_factory=list)  # in their order
    database: str = ""  # the register of a check
    footprints: str = ""  # the register beside two or more images
    parcels: str = ""
    permits: str = ""
    surface: str = ""
    terrain: str = ""
    area_layer: str = ""
    examples: str = ""
    result: str = ""

    # Names of fields. Empty for none, or for the usual one.
    register_key: str = ""
    parcel_key: str = ""
    parcel_label: str = ""
    permit_key: str = ""

    dates: str = ""  # of a history, as the analyst typed them
    says_destroyed: bool = False
    prints_sheets: bool = False
    area: str = OVERLAP
    view: str = ""  # the map view as it was chosen, as a Processing extent; a review moves the map
    pixel_size: float = 0.0  # 0 for the images' own
    bands: dict[str, str] = field(default_factory=dict)  # by date, like the next two
    suns: dict[str, float] = field(default_factory=dict)
    prototypes: dict[str, str] = field(default_factory=dict)
    curves: dict[str, list[float]] = field(default_factory=dict)  # d0 and D, by "<date>/<feature>.<measure>"
    # By an image's layer id, so that they stay with it when the dates are swapped.
    heights: dict[str, str] = field(default_factory=dict)  # layer ids, like the next
    roof_maps: dict[str, str] = field(default_factory=dict)
    taken: dict[str, str] = field(default_factory=dict)  # the image's date, as the analyst typed it
    order: str = LEAST_CERTAIN
    aimed_share: float = 0.95  # of the real changes in the list
    evidence: str = LEARNED
    method: str = JOINED
    sensitivity: float = Model.sensitivity
    least_area_m2: float = AUTOMATIC
    shortest_side_m: float = Model.shortest_side_m
    longest_side_m: float = Model.longest_side_m

    folder: str = ""
    examples_file: str = ""
    model_file: str = ""  # as calibrated or loaded; the settings above tune it
    result_file: str = ""
    sweep_file: str = ""  # of an earlier release, until the review's file takes the sweep in
    calibrated_on: str = ""  # a digest of the images and the examples behind the model
    result_of: str = ""  # digests of the layers behind the result, which its verdicts are about

    @property
    def images(self) -> dict[str, str]:
        """The ids of the images by their roles, the earliest first."""
        earlier = {BEFORE: self.before, **dict(zip(BETWEEN, self.between))} if self.mode == IMAGES else {}
        return earlier | {AFTER: self.after}

    @property
    def min_area(self) -> float | None:
        return None if self.least_area_m2 < 0 else self.least_area_m2

    def layer_id(self, role: str) -> str:
        return self.images.get(role, "") if role in BETWEEN else str(getattr(self, role))

    def with_images(self, ids: Sequence[str]) -> dict[str, Any]:
        """The changes that choose these images. The sun and the bands stay with the image that they belong to."""
        if self.mode == DATABASE:
            ids = [self.before, *self.between, *ids]
        former = dict(zip((self.before, *self.between, self.after), (BEFORE, *BETWEEN[: len(self.between)], AFTER)))
        roles = dict(zip((BEFORE, *BETWEEN[: len(ids) - 2], AFTER), (former.get(one, "") for one in ids)))
        suns, bands = (
            {role: known[old] for role, old in roles.items() if old in known} for known in (self.suns, self.bands)
        )
        suns = {role: sun for role, sun in suns.items() if role in DATES}
        return {BEFORE: ids[0], "between": list(ids[1:-1]), AFTER: ids[-1], "suns": suns, "bands": bands}

    def tuned(self, model: Model) -> Model:
        """A model of two dates, with the analyst's changes."""
        settings = {name: getattr(self, name) for name in MODEL_SETTINGS}
        model = Adjustments(sun_azimuths=tuple(map(self.suns.get, DATES)), **settings).applied_to(model, 2)
        dates = tuple(
            replace(
                fitted,
                prototypes=self.prototypes.get(date, fitted.prototypes),
                curves={
                    key: Curve(*self.curves[f"{date}/{key}"]) if f"{date}/{key}" in self.curves else curve
                    for key, curve in fitted.curves.items()
                },
            )
            for date, fitted in zip(DATES, model.dates)
        )
        return replace(model, dates=dates, least_area_m2=self.min_area)

    def with_paths(self, convert: Callable[[str], str]) -> State:
        converted: dict[str, Any] = {name: convert(getattr(self, name)) for name in PATHS if getattr(self, name)}
        return replace(self, **converted)

    def to_json(self) -> str:
        return json.dumps({"version": VERSION, **asdict(self)})


def without(by_date: dict[str, Any], date: str) -> dict[str, Any]:
    return {other: value for other, value in by_date.items() if other != date}


def _is_number(value: Any, low: float = 0, high: float = 1e6) -> bool:
    return type(value) in (int, float) and low <= value <= high


def _fits(name: str, value: Any) -> bool:
    if name in RANGES:
        return _is_number(value, *RANGES[name])
    if name in CHOICES:
        return value in CHOICES[name]
    if name == "between":
        return isinstance(value, list) and len(value) <= len(BETWEEN) and all(isinstance(one, str) for one in value)
    if (kind := type(getattr(State(), name))) is not dict:
        return isinstance(value, kind)
    checks: dict[str, Callable[[Any], bool]] = {
        "suns": lambda item: _is_number(item, 0, 360),
        "curves": lambda item: isinstance(item, list) and len(item) == 2 and all(map(_is_number, item)),
    }
    return isinstance(value, dict) and all(map(checks.get(name, lambda item: isinstance(item, str)), value.values()))


def read_state(text: str) -> State:
    """An invalid setting falls back to its default, and the rest are kept."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or not _is_number(document.get("version"), 1):
        raise InputError(
            tr("The settings saved in this project are damaged. Choose the images again; no layer was changed.")
        )
    if document["version"] > VERSION:
        raise InputError(tr("This project was saved by a later version of Building Change. Update the plugin."))
    return State(
        **{name: document[name] for name in asdict(State()) if name in document and _fits(name, document[name])}
    )
