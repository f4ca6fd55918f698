"""Buildings by the fusion of a bottom-up and a top-down map."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ...engine.fusion.cues import Cues
from ...engine.fusion.decision import fused_buildings
from ...engine.fusion.top_down import top_down_map
from ...geodata.grid import Window
from ...geodata.raster_output import raster_writer
from ...geodata.vectors import Layer
from ..calibration.training import read_examples
from ..findings import Finding
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.executors import ALL_CORES, Execution, run_tiles
from ..tiles.tiling import Findings, find_in_tiles, tiles_of, with_halo
from .bottom_up import BottomUp, Options, TrainingSet

BOTTOM_UP = "bottom-up"
TOP_DOWN = "top-down"


@dataclass(frozen=True)
class Fusion:
    bottom_up: BottomUp

    @classmethod
    def learn(
        cls, scene: Scene, training: Layer, options: Options, workers: int = 0, monitor: Monitor = SILENT
    ) -> Fusion:
        examples = TrainingSet.read(scene, read_examples(training, scene, monitor), options.date, monitor)
        return cls(BottomUp.learn(scene, examples, options, workers, monitor))

    def _top_down(self, cues: Cues, window: Window, checkpoint: Callable[[], None]) -> np.ndarray:
        rng = np.random.default_rng([self.bottom_up.options.seed, abs(window.column), abs(window.row)])
        return top_down_map(cues, self.bottom_up.norms, rng, checkpoint)

    def _find(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        learned = self.bottom_up
        cues = learned.cues(window, checkpoint)[1]
        if cues is None:
            return []
        top_down = self._top_down(cues, window, checkpoint)
        buildings = fused_buildings(cues, top_down, learned.norms, learned.options.sensitivity, checkpoint)
        return learned.findings(buildings, window)

    def detect(self, execution: Execution = ALL_CORES, monitor: Monitor = SILENT) -> AbstractContextManager[Findings]:
        """Use as `with fusion.detect() as findings:`, and write the findings out inside the block."""
        learned = self.bottom_up
        return find_in_tiles(learned.scene, self._find, f"fusion{learned.fingerprint}", execution, monitor)

    def _maps(self, with_top_down: bool, tile: Window, checkpoint: Callable[[], None]) -> dict[str, np.ndarray]:
        """Uses the same windows and seeds as the detection, so that the maps are the same too."""
        window = with_halo(tile, self.bottom_up.scene.grid)
        image, probability = self.bottom_up.read(window, checkpoint)
        maps = {BOTTOM_UP: probability}
        if with_top_down:
            maps[TOP_DOWN] = self._top_down(Cues.of(image, probability, self.bottom_up.norms), window, checkpoint)
        return {name: np.where(image.valid, values, np.nan)[tile.within(window)] for name, values in maps.items()}

    def write_maps(
        self, paths: dict[str, Path | str], execution: Execution = ALL_CORES, monitor: Monitor = SILENT
    ) -> None:
        """Writes a GeoTIFF for each of `BOTTOM_UP` and `TOP_DOWN` that is in `paths`."""
        scene = self.bottom_up.scene
        job = partial(self._maps, TOP_DOWN in paths)
        with ExitStack() as files:
            writers = {
                name: files.enter_context(raster_writer(path, scene.grid, scene.extent, [name]))
                for name, path in paths.items()
            }
            for tile, maps in run_tiles(job, tiles_of(scene) if writers else [], execution, monitor):
                for name, write in writers.items():
                    write(tile, maps[name][None])
