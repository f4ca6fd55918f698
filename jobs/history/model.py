"""The model of a history: a stored one, one calibrated on examples, or one adapted to the images."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle

from ...engine.errors import InputError
from ...engine.examples import Patch
from ...engine.network.version_one import is_version_one
from ...engine.roof_level import roof_lift, sure_roof_pixels
from ...geodata.grid import spread_windows
from ...geodata.vectors import Layer
from ...i18n import tr
from ..adapt import ENOUGH_TO_LEARN_FROM, roof_samples
from ..calibrate import tuned_network
from ..choose_model import Adjustments, choose_model
from ..model import LEARNED, Model
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..training import AFTER, BEFORE, PATCH_PIXELS, PATCH_SIDE, patch_of
from .archive import Archive


def _neighbours(archive: Archive) -> list[Scene]:
    """Each image with the next one that covers some of its ground."""
    count = len(archive.dates)
    nexts = (filter(None, (archive.pair(k, later) for later in range(k + 1, count))) for k in range(count - 1))
    return [pair for pairs in nexts if (pair := next(pairs, None))]


def _patches(archive: Archive, monitor: Monitor) -> list[Patch]:
    """Each shows another pair of images, so that the network learns from all in the time that it takes for two."""
    room, pairs = PATCH_PIXELS // PATCH_SIDE**2, _neighbours(archive)
    pairs = pairs if len(pairs) <= room else pairs[::-2]
    places = [spread_windows(pair.extent, PATCH_SIDE, room) for pair in pairs]
    patches = []
    for turn, (pair, windows) in zip(range(room), cycle(zip(pairs, places))):
        monitor.checkpoint()
        if turn < max(len(windows), len(pairs)):
            patches.append(patch_of(pair.read(windows[turn % len(windows)]), [], (BEFORE, AFTER), -1))
    return [patch for patch in patches if all(image.valid.any() for image in patch.images)]


def _adapted(model: Model, archive: Archive, workers: int, monitor: Monitor) -> Model:
    """As `adapt.adapted` does for a pair."""
    samples = roof_samples(archive, workers, monitor)
    if max(map(sure_roof_pixels, samples)) < ENOUGH_TO_LEARN_FROM or not (patches := _patches(archive, monitor)):
        return replace(model, roof_lifts=tuple(map(roof_lift, samples)))
    monitor.info(tr("There are no examples, so the network learns from the roofs that it is sure of in these images."))
    return replace(model, network=tuned_network(patches, 0, workers, monitor))


def history_model(
    archive: Archive,
    stored: Model | None,
    training: Layer | None,
    adjustments: Adjustments,
    seed: int = 0,
    workers: int = 0,
    monitor: Monitor = SILENT,
) -> Model:
    """For the examples, the first image is the one before and the last is the one after."""
    if stored is None and training is None:
        return _adapted(adjustments.applied_to(Model(), 2), archive, workers, monitor)
    if stored is not None and (stored.evidence != LEARNED or is_version_one(stored.weights or {})):
        raise InputError(
            tr("A history needs learned roofs from this version's network. Calibrate again, or leave the model out.")
        )
    ends = archive.pair(0, len(archive.dates) - 1)
    if ends is None and stored is None:
        raise InputError(
            tr(
                "Examples are read on the first and the last image, which do not overlap. "
                "Calibrate on two that do, and give that model."
            )
        )
    return choose_model(ends or _neighbours(archive)[-1], stored, training, adjustments, AFTER, seed, workers, monitor)
