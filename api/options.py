"""Checks what a caller gives, and makes a request of it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, Union

from ..engine.errors import InputError
from ..geodata.heights import HeightInput
from ..geodata.imagery import DateInput
from ..geodata.raster import RasterInput, told_apart
from ..geodata.vectors import Layer, read_layer
from ..geodata.working_grid import RESOLUTIONS
from ..i18n import tr
from ..jobs.choose_model import Adjustments
from ..jobs.model import EVIDENCE, LEARNED
from ..jobs.monitor import Monitor
from ..jobs.mosaics import as_image
from ..jobs.request import Request
from ..jobs.tiles.executors import Execution
from ..jobs.typed_numbers import typed_number
from ..office.sharing.packages import MAX_PACKAGES

File = Union[str, Path]
Bands = Union[str, Sequence[str]]
Heights = Sequence[Union[str, Path, None]]  # surface models or heights above ground, one per image
Suns = Sequence[Union[float, None]]  # azimuths in degrees, one per image
Progress = Callable[[float], None]
Log = Callable[[str], None]
LOGGER = logging.getLogger("building_change")
# For each number: its lowest and highest value, and whether it is whole.
RANGES = {
    "sensitivity": (0, 1, False),
    "min_area": (0, 100_000, False),
    "pixel_size": (0.01, 100, False),
    "resolution": (*RESOLUTIONS, False),
    "seed": (0, 2**31 - 1, True),
    "workers": (0, 256, True),
    "sun": (0, 360, False),
    "threshold": (0, 1, False),
    "count": (1, MAX_PACKAGES, True),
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


def monitor_of(progress: Progress | None, log: Log | None) -> Monitor:
    monitor = Monitor(info=log or LOGGER.info, warn=log or LOGGER.warning)
    return replace(monitor, on_progress=progress) if progress else monitor


def layer_of(file: File | None, monitor: Monitor) -> Layer | None:
    return next((read_layer(path, monitor.warn) for path in paths_of(file)), None)


def scene_request(
    images: Sequence[File],
    bands: Bands | None,
    area: File | None,
    pixel_size: float | None,
    monitor: Monitor,
    resolution: float | None = None,
) -> Request:
    """Bands that are given once apply to every image."""
    roles = listed(bands or "") or [""]
    if len(roles) not in (1, len(images)) or not all(isinstance(one, str) for one in roles):
        raise InputError(tr('Give the bands as a text such as "3,2,1,4": once, or once for each image.'))
    given = told_apart([RasterInput(path_of(image), one) for image, one in zip(images, roles * len(images))])
    dates = [DateInput(as_image(image, monitor)) for image in given]
    areas = list(filter(None, [layer_of(area, monitor)]))
    return Request(dates, areas, number("pixel_size", pixel_size), resolution=number("resolution", resolution))


def raster_of(file: File, monitor: Monitor) -> RasterInput:
    """Of a file, or of a folder of tiles."""
    return as_image(RasterInput(path_of(file)), monitor)


def terrain_of(dtm: File | None, has_surface: bool, monitor: Monitor) -> RasterInput | None:
    if dtm and not has_surface:
        raise InputError(tr("A terrain model is of use only with a surface model. Give both, or neither."))
    return raster_of(dtm, monitor) if dtm else None


def with_heights(request: Request, heights: Heights, dtm: File | None, monitor: Monitor) -> Request:
    files = listed(heights or ())
    if len(files) not in (0, len(request.dates)):
        raise InputError(tr("Give the heights once for each image, and leave empty those of an image that has none."))
    terrain = terrain_of(dtm, any(files), monitor)
    dates = [
        replace(date, heights=HeightInput(raster_of(file, monitor), terrain, above_ground=None)) if file else date
        for date, file in zip_longest(request.dates, files)
    ]
    return replace(request, dates=dates)


def tuned(
    request: Request,
    sensitivity: float | None,
    min_area: float | None,
    evidence: str = LEARNED,
    sun: Suns | float | None = None,
) -> Request:
    suns = () if sun is None else tuple(number("sun", one) for one in listed(sun))
    if len(suns) not in (0, len(request.dates)):
        raise InputError(tr("Give one image or two, and the sun's azimuth once for each or not at all."))
    numbers = number("sensitivity", sensitivity), number("min_area", min_area)
    return replace(
        request, adjustments=Adjustments(choice("evidence", evidence, EVIDENCE), suns or (None, None), *numbers)
    )


def executed(request: Request, seed: int | None, workers: int | None, scheduler: str | None) -> Request:
    execution = Execution(number("workers", workers or 0), scheduler or "")
    return replace(request, seed=number("seed", seed or 0), execution=execution)
