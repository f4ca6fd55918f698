"""Adapts the model that needs no examples to a scene."""

from __future__ import annotations

from dataclasses import replace

from ..engine.network.unet import with_roofs
from ..engine.roof_level import roof_lift
from ..geodata.grid import spread_windows
from .model import LEARNED, Model, shipped_network
from .monitor import SILENT, Monitor
from .scene import Scene
from .threads import thread_pool

SAMPLE_SIDE, SAMPLE_COUNT = 320, 5


def roof_lifts(scene: Scene, workers: int = 0, monitor: Monitor = SILENT) -> tuple[float, ...]:
    """For each date, by how much to raise the shipped network's roof map. Another tool's map is left as it is."""
    windows = spread_windows(scene.extent, SAMPLE_SIDE, SAMPLE_COUNT)

    def lift(date: int) -> float:
        if scene.dates[date].roof_probability:
            return 0.0
        images = (scene.dates[date].read(window) for window in windows)
        return roof_lift([with_roofs(image, shipped_network(), monitor.checkpoint).roof_map for image in images])

    with thread_pool(workers) as pool:
        return tuple(pool.map(lift, range(len(scene.dates))))


def needs_adapting(model: Model) -> bool:
    """A tuned network has adapted already."""
    return model.evidence == LEARNED and model.network is None


def adapted(model: Model, scene: Scene, workers: int = 0, monitor: Monitor = SILENT) -> Model:
    return replace(model, roof_lifts=roof_lifts(scene, workers, monitor)) if needs_adapting(model) else model
