"""Adapts the shipped network to a scene for which there are no examples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import NamedTuple, Optional

import numpy as np

from ...engine.errors import InputError
from ...engine.examples import Patch
from ...engine.image import Image
from ...engine.network.roof_level import roof_lift, sure_roof_count
from ...engine.network.unet import Weights, with_roofs
from ...geodata.imagery import Imagery
from ...i18n import tr
from ..database.examples import with_footprints
from ..database.footprints import Footprints
from ..model import FINE_PIXEL_SIZE, LEARNED, Model, shipped_network
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.threads import thread_pool
from .calibrate import read_patches, tuned_network
from .training import AFTER, BEFORE, PATCH_PIXELS, PATCH_SIDE

# The sample in which confident roofs are counted. It is small, since the network must run on it.
SAMPLE_SIDE = 320  # pixels
SAMPLE_COUNT = 5  # windows
# Confident roofs in the sample. From fewer, even large ones, the network learns its own mistakes.
MIN_ROOFS = 40
MIN_FOOTPRINTS = 4  # that the images confirm; with fewer, the network adapts without footprints

PatchReader = Callable[[Optional[Footprints]], list[Patch]]  # given footprints, the patches have them as examples


class Adaptation(NamedTuple):
    network: Weights | None
    roof_lifts: tuple[float, ...]

    def applied_to(self, model: Model) -> Model:
        return replace(model, network=self.network, roof_lifts=self.roof_lifts)


_latest: dict[str, Adaptation] = {}  # by the scene's fingerprint, so that a preview and the runs after it share one


def roof_samples(scene: Scene, workers: int, monitor: Monitor) -> list[list[np.ndarray]]:
    """For each date, the shipped network's roof maps of a few windows.

    In a pair, only the ground that both dates show counts. Tuning needs the other date to check its labels.
    """
    windows = scene.sample_windows(SAMPLE_SIDE, SAMPLE_COUNT)
    with thread_pool(workers) as pool:
        images = list(pool.map(lambda date: [date.read(window) for window in windows], scene.dates))
        shown = [first.valid & second.valid for first, second in zip(*images)] if len(images) == 2 else repeat(True)

        def sample(date: Imagery, own: list[Image]) -> list[np.ndarray]:
            if date.roof_probability:  # another tool's map is left as it is
                return []
            network = shipped_network()
            return [with_roofs(image, network, monitor.checkpoint).roof_map * mask for image, mask in zip(own, shown)]

        return list(pool.map(sample, scene.dates, images))


def adaptation_of(
    scene: Scene, patches_at: PatchReader, footprints: Footprints | None, seed: int, workers: int, monitor: Monitor
) -> Adaptation:
    """Fine-tunes on the footprints, or else on pseudo-labels. With too few of both, it only raises the roof map."""
    patches = patches_at(footprints) if footprints else []
    if sum(len(patch.examples[0].buildings) for patch in patches) >= MIN_FOOTPRINTS:
        monitor.info(tr("The network learns from the footprints of the register that the images confirm."))
        return Adaptation(tuned_network(patches, seed, workers, monitor), (0.0,))
    samples = roof_samples(scene, workers, monitor)
    is_fine = scene.grid.pixel_size <= FINE_PIXEL_SIZE  # there it would learn cars and patios as sheds
    patches = patches_at(None) if max(map(sure_roof_count, samples)) >= MIN_ROOFS and not is_fine else []
    if not patches:
        return Adaptation(None, tuple(map(roof_lift, samples)))
    monitor.info(tr("There are no examples, so the network learns from the roofs that it is sure of in these images."))
    return Adaptation(tuned_network(patches, seed, workers, monitor), (0.0,))


def _patches(scene: Scene, monitor: Monitor, footprints: Footprints | None) -> list[Patch]:
    dates = (BEFORE, AFTER)[-len(scene.dates) :]
    if not footprints:
        return read_patches(scene, [], dates, monitor)
    is_small = scene.grid.width * scene.grid.height <= PATCH_PIXELS
    windows = [] if is_small else footprints.windows(scene, PATCH_SIDE, PATCH_PIXELS // PATCH_SIDE**2)
    try:
        patches = read_patches(scene, [], dates, monitor, windows)
    except InputError:  # an image has no data at these footprints, but it may have data elsewhere
        return []
    return [with_footprints(patch, scene, footprints, monitor) for patch in patches]


def adapted(
    model: Model,
    scene: Scene,
    seed: int = 0,
    workers: int = 0,
    monitor: Monitor = SILENT,
    footprints: Footprints | None = None,
) -> Model:
    """The model with the scene's adaptation. One that has its own network, or needs none, is returned unchanged."""
    if model.evidence != LEARNED or model.network is not None or scene.is_relief:
        return model
    key = f"{scene.fingerprint()}{seed}{footprints and footprints.fingerprint()}"
    adaptation = _latest.get(key) or adaptation_of(
        scene, partial(_patches, scene, monitor), footprints, seed, workers, monitor
    )
    _latest.clear()
    _latest[key] = adaptation
    return adaptation.applied_to(model)
