"""Adapts the shipped network to a scene for which there are no examples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...engine.errors import InputError
from ...engine.examples import Patch
from ...engine.network.unet import Weights
from ...i18n import tr
from ..database.footprints import Footprints
from ..model import LEARNED, Model
from ..monitor import SILENT, Monitor
from ..scene import Scene
from .calibrate import read_patches, tuned_network
from .training import AFTER, BEFORE, PATCH_PIXELS, PATCH_SIDE

_latest: dict[str, Weights | None] = {}  # by the scene's fingerprint, so that a preview and the runs after it share one


def adapted_network(patches: Sequence[Patch], seed: int, workers: int, monitor: Monitor) -> Weights | None:
    """None if the patches hold too few sure roofs."""
    network = tuned_network(patches, seed, workers, monitor)
    if network and any(patch.footprints for patch in patches):
        monitor.info(tr("The network has learned from the footprints of the register that the images confirm."))
    elif network:
        monitor.info(tr("There are no examples, so the network has learned from the sure roofs in these images."))
    return network


def _patches(scene: Scene, monitor: Monitor, footprints: Footprints | None) -> list[Patch]:
    is_large = scene.grid.width * scene.grid.height > PATCH_PIXELS
    windows = footprints.windows(scene, PATCH_SIDE, PATCH_PIXELS // PATCH_SIDE**2) if footprints and is_large else []
    try:
        patches = read_patches(scene, [], (BEFORE, AFTER)[-len(scene.dates) :], monitor, windows)
    except InputError:  # an image has no data in these windows, but it may have data elsewhere
        return []
    return [footprints.added_to(patch, scene.usual_shift) if footprints else patch for patch in patches]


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
    known = dict(_latest)
    network = (
        known[key] if key in known else adapted_network(_patches(scene, monitor, footprints), seed, workers, monitor)
    )
    _latest.clear()
    _latest[key] = network
    return replace(model, network=network)
