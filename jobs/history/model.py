"""The model of a history: a stored one, one calibrated on examples, or one adapted to the images."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

from ...engine.errors import InputError
from ...engine.examples import Patch
from ...engine.network.version_one import is_version_one
from ...geodata.vectors import Layer
from ...i18n import tr
from ..calibration.adapt import adapted_network
from ..calibration.training import AFTER, PATCH_PIXELS, PATCH_SIDE, patch_of
from ..choose_model import Adjustments, choose_model
from ..database.footprints import Footprints
from ..model import LEARNED, Model
from ..monitor import SILENT, Monitor
from ..scene import Scene
from .archive import Archive


class _Pair(NamedTuple):
    scene: Scene
    footprints: Footprints | None  # with their shift from the pair's earlier image


def _pair(archive: Archive, footprints: Footprints | None, earlier: int, later: int) -> _Pair | None:
    scene = archive.pair(earlier, later)
    shift = archive.shifts[earlier]
    moved = footprints and replace(footprints, usual_shift=footprints.usual_shift - shift)
    return None if scene is None else _Pair(scene, moved)


def _neighbours(archive: Archive, footprints: Footprints | None) -> list[_Pair]:
    """Each image with the next one that overlaps it."""
    count = len(archive.dates)
    nexts = ((_pair(archive, footprints, k, later) for later in range(k + 1, count)) for k in range(count - 1))
    return [pair for pairs in nexts if (pair := next(filter(None, pairs), None))]


def _patches(archive: Archive, monitor: Monitor, footprints: Footprints | None) -> list[Patch]:
    """The patches take turns among the pairs, so that training on all images is no slower than on two."""
    max_patches = PATCH_PIXELS // PATCH_SIDE**2
    pairs = _neighbours(archive, footprints)
    patches = []
    pairs = pairs if len(pairs) <= max_patches else pairs[::-2]
    for turn, (scene, known) in zip(range(max_patches), cycle(pairs)):
        monitor.checkpoint()
        windows = (
            known.windows(scene, PATCH_SIDE, max_patches) if known else scene.sample_windows(PATCH_SIDE, max_patches)
        )
        if windows and turn < max(len(windows), len(pairs)):
            patch = patch_of(scene, windows[turn % len(windows)])
            if all(image.valid.any() for image in patch.images):
                patches.append(known.added_to(patch, scene.usual_shift) if known else patch)
    return patches


def check_for_history(stored: Model) -> None:
    if stored.evidence != LEARNED or is_version_one(stored.weights or {}):
        raise InputError(
            tr("A history needs learned roofs from this version's network. Calibrate again, or leave the model out.")
        )


def history_model(
    archive: Archive,
    stored: Model | None,
    training: Layer | None,
    adjustments: Adjustments,
    seed: int = 0,
    workers: int = 0,
    monitor: Monitor = SILENT,
    footprints: Footprints | None = None,
) -> Model:
    """In the examples, "before" means the first image and "after" means the last."""
    if training is None:
        model = adjustments.applied_to(stored or Model(), 2)
        if model.network:
            return model
        return replace(model, network=adapted_network(_patches(archive, monitor, footprints), seed, workers, monitor))
    ends = _pair(archive, footprints, 0, len(archive.dates) - 1)
    if ends is None:
        raise InputError(
            tr(
                "Examples are read on the first and the last image, which do not overlap. "
                "Calibrate on two that do, and give that model."
            )
        )
    scene, known = ends
    return choose_model(scene, stored, training, adjustments, AFTER, seed, workers, monitor, known)
