"""Models as versioned, readable JSON. `docs/formats.md` describes the format."""

from __future__ import annotations

import base64
import dataclasses
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..engine.errors import InputError
from ..engine.features import prototypes
from ..engine.features.q_function import Curve
from ..engine.features.registry import FEATURES
from ..engine.network import architecture, version_one
from ..engine.network.unet import Weights
from ..engine.rectangles.change import METHODS
from ..engine.settings import Scale
from ..geodata.staging import write_text
from ..geodata.working_grid import WORKING_PIXEL_SIZE
from ..i18n import tr
from .model import EVIDENCE, DateModel, Model

FORMAT = "building-change-model"
VERSION = 3
MAX_BYTES = 20 * 2**20  # far more than any model, so that a wrong file is refused before it is read


def _encoded(weights: Weights) -> dict[str, Any]:
    return {
        name: {"shape": array.shape, "float16": base64.b64encode(array.astype("<f2").tobytes()).decode("ascii")}
        for name, array in weights.items()
    }


def to_json(model: Model) -> str:
    plain = dataclasses.asdict(dataclasses.replace(model, network=None))
    # The version says which network a file holds, so a model that was read from version 1 is saved as that again.
    version = 1 if model.network and version_one.is_version_one(model.network) else VERSION
    document = {"format": FORMAT, "version": version, **plain, "network": model.network and _encoded(model.network)}
    return (
        re.sub(
            r"\[[-\d\s.,e]+\]",
            lambda numbers: "".join(numbers[0].split()).replace(",", ", "),
            json.dumps(document, indent=2),
        )
        + "\n"
    )


def save_model(model: Model, path: Path | str) -> None:
    write_text(path, to_json(model))


class _Entry:
    """A value of the document with its path, so that an error message can name it."""

    def __init__(self, value: Any, place: str = "") -> None:
        self.value = value
        self.place = place

    def require(self, condition: bool, expected: str) -> None:
        if not condition:
            raise ValueError(tr('"{place}" should be {expected}').format(place=self.place, expected=expected))

    def named(self) -> dict[str, _Entry]:
        self.require(isinstance(self.value, dict), "{…}")
        return {name: _Entry(value, f"{self.place}.{name}".lstrip(".")) for name, value in self.value.items()}

    def __getitem__(self, name: str) -> _Entry:
        if name not in self.named():
            raise ValueError(tr('"{place}" is missing').format(place=f"{self.place}.{name}".lstrip(".")))
        return self.named()[name]

    def listed(self, min_count: int = 0, max_count: int = 10_000) -> list[_Entry]:
        fits = isinstance(self.value, list) and min_count <= len(self.value) <= max_count
        self.require(fits, tr("a list of {fewest} to {most} items").format(fewest=min_count, most=max_count))
        return [_Entry(value, f"{self.place}[{index}]") for index, value in enumerate(self.value)]

    def number(self, low: float = -1e6, high: float = 1e6) -> float:
        fits = type(self.value) in (int, float) and low <= self.value <= high
        self.require(fits, tr("a number from {low:g} to {high:g}").format(low=low, high=high))
        return float(self.value)

    def number_or_none(self, low: float, high: float) -> float | None:
        return None if self.value is None else self.number(low, high)

    def numbers(self, min_count: int = 0, max_count: int = 10_000) -> tuple[float, ...]:
        return tuple(entry.number() for entry in self.listed(min_count, max_count))

    def one_of(self, choices: tuple[str, ...]) -> str:
        word = str(self.value).strip().lower()
        self.require(word in choices, " / ".join(choices))
        return word

    def prototypes(self) -> str:
        try:
            return prototypes.to_text(prototypes.parse(str(self.value), FEATURES))
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from error

    def span(self) -> tuple[float, float]:
        low, high = sorted(entry.number(0.1, 2000) for entry in self.listed(2, 2))
        return low, high


def _date(entry: _Entry) -> DateModel:
    curves = entry["curves"].named()
    return DateModel(
        prototypes=entry["prototypes"].prototypes(),
        classic_prototypes=entry["classic_prototypes"].prototypes(),
        example_count=int(entry["example_count"].number(0)),
        sun_azimuth=entry["sun_azimuth"].number_or_none(0, 360),
        shadow_length_m=entry["shadow_length_m"].number(0.1, 100),
        shadow_threshold=entry["shadow_threshold"].number_or_none(0, 1),
        curves={key: Curve(curve["threshold"].number(0), curve["spread"].number(0)) for key, curve in curves.items()},
        roof_colours=tuple(colour.numbers(3, 3) for colour in entry["roof_colours"].listed(0, 256)),
        other_colours=tuple(colour.numbers(3, 3) for colour in entry["other_colours"].listed(0, 256)),
        example_values={key: values.numbers() for key, values in entry["example_values"].named().items()},
        background_values={key: values.numbers() for key, values in entry["background_values"].named().items()},
    )


def _network(entry: _Entry, version: float) -> Weights | None:
    if entry.value is None:
        return None
    weights = {}
    for name, shape in (version_one.weight_shapes() if version == 1 else architecture.weight_shapes()).items():
        stored = entry[name]["float16"]
        values = np.frombuffer(base64.b64decode(str(stored.value), validate=True), "<f2")
        whole = values.size == math.prod(shape) and bool(np.isfinite(values).all())
        stored.require(whole, tr("{count} finite weights").format(count=math.prod(shape)))
        weights[name] = values.reshape(shape).astype(np.float32)
    return weights


def _model(document: _Entry) -> Model:
    version = document["version"].number(1)
    return Model(
        resolution_m=document["resolution_m"].number_or_none(0.1, 2) if version > 2 else WORKING_PIXEL_SIZE,
        evidence=document["evidence"].one_of(EVIDENCE),
        sensitivity=document["sensitivity"].number(0, 1),
        least_area_m2=document["least_area_m2"].number_or_none(0, 1e6),
        shortest_side_m=document["shortest_side_m"].number(0.5, 500),
        longest_side_m=document["longest_side_m"].number(1, 2000),
        scales_m=tuple(
            Scale(scale["lengths"].span(), scale["widths"].span()) for scale in document["scales_m"].listed(1, 10)
        ),
        change_method=document["change_method"].one_of(METHODS),
        change_threshold=document["change_threshold"].number_or_none(0, 1),
        alignment_prior=document["alignment_prior"].number(0, 1),
        paving_prior=document["paving_prior"].number(0, 1),
        dates=tuple(_date(date) for date in document["dates"].listed(1, 2)),
        network=_network(document["network"], version),
    )


def load_model(path: Path | str) -> Model:
    name = Path(path).name
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise InputError(
                tr("{name} is over {limit} MB, so it is not a model file. Choose one that Calibrate wrote.").format(
                    name=name, limit=MAX_BYTES >> 20
                )
            )
        document = json.loads(Path(path).read_bytes())  # bytes, so that a byte-order mark is understood
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(
                tr("{name} is not a Building Change model. Choose a file that Calibrate wrote.").format(name=name)
            )
        if _Entry(document)["version"].number(1) > VERSION:
            raise InputError(
                tr("{name} comes from a later version of Building Change. Update the plugin.").format(name=name)
            )
        return _model(_Entry(document))
    except OSError as error:
        raise InputError(
            tr("The model file {name} cannot be opened ({reason}). Check its path.").format(
                name=path, reason=error.strerror
            )
        ) from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            tr("The model file {name} is damaged: {reason}. Restore it from a copy, or calibrate again.").format(
                name=name, reason=error
            )
        ) from error
