"""The options that every function takes, and the checks of what a caller gives."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Union

from ..engine.errors import InputError
from ..geodata.raster import RasterInput
from ..geodata.vectors import Layer, read_layer
from ..i18n import tr
from ..jobs.monitor import Monitor
from ..jobs.tiles.executors import Execution
from ..jobs.typed_numbers import typed_number

File = Union[str, Path]
LOGGER = logging.getLogger("building_change")
# For each number: its lowest and highest value, and whether it is whole.
RANGES = {
    "sensitivity": (0, 1, False),
    "min_area": (0, 100_000, False),
    "pixel_size": (0.01, 100, False),
    "seed": (0, 2**31 - 1, True),
    "workers": (0, 256, True),
    "sun": (0, 360, False),
    "threshold": (0, 1, False),
}


def number(name: str, value: object) -> Any:
    """`value` within the range of the option `name`; None stays None."""
    if value is None:
        return None
    low, high, whole = RANGES[name]
    checked = typed_number(str(value), name, low, high, whole)
    return int(checked) if whole else checked


def choice(name: str, value: str, allowed: Sequence[str]) -> str:
    if value not in allowed:
        message = tr('{name} cannot be "{text}". Choose one of these: {choices}.')
        raise InputError(message.format(name=name, text=value, choices=", ".join(allowed)))
    return value


def path_of(file: object) -> str:
    if not isinstance(file, (str, os.PathLike)):
        message = tr("A path was expected, and a {kind} was given. Save it to a file, and give that file's path.")
        raise InputError(message.format(kind=type(file).__name__))
    return str(os.fspath(file))


def paths_of(*files: object) -> list[str]:
    """The paths of the files that are given, skipping None and empty text."""
    return [path_of(file) for file in files if file is not None and not (isinstance(file, str) and not file)]


def listed(values: Any) -> list[Any]:
    """One path or number, or several, as a list."""
    return [values] if isinstance(values, (str, os.PathLike)) or not hasattr(values, "__iter__") else list(values)


@dataclass(frozen=True)
class Options:
    bands: str | Sequence[str] = ""
    area: File | None = None
    pixel_size: float | None = None
    sensitivity: float | None = None
    min_area: float | None = None
    seed: int = 0
    workers: int = 0
    scheduler: str = ""
    progress: Callable[[float], None] | None = None
    log: Callable[[str], None] | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> Options:
        """None stands for an option's default."""
        known = [field.name for field in fields(cls)]
        for name in given:
            choice(tr("An option"), name, known)
        return cls(**{k: number(k, v) if k in RANGES else v for k, v in given.items() if v is not None})

    @property
    def monitor(self) -> Monitor:
        monitor = Monitor(info=self.log or LOGGER.info, warn=self.log or LOGGER.warning)
        return replace(monitor, on_progress=self.progress) if self.progress else monitor

    @property
    def execution(self) -> Execution:
        return Execution(self.workers, self.scheduler)

    def layer(self, file: File | None) -> Layer | None:
        return next((read_layer(path, self.monitor.warn) for path in paths_of(file)), None)

    def areas(self) -> list[Layer]:
        return list(filter(None, [self.layer(self.area)]))

    def rasters(self, images: Sequence[File]) -> list[RasterInput]:
        """Bands that are given once apply to every image."""
        bands = listed(self.bands) or [""]
        if len(bands) not in (1, len(images)) or not all(isinstance(one, str) for one in bands):
            raise InputError(tr('Give the bands as a text such as "3,2,1,4": once, or once for each image.'))
        return [RasterInput(path_of(image), roles) for image, roles in zip(images, bands * len(images))]
