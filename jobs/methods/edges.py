"""Buildings by edge verification."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from ...engine.edges.evidence import Sun
from ...engine.edges.extraction import verified_buildings
from ...engine.edges.pair_classifier import PairClassifier, find_sun
from ...engine.fusion.cues import Norms
from ...geodata.grid import Grid, Window
from ...geodata.vectors import Layer
from ..calibration.training import read_examples
from ..findings import Finding
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.executors import ALL_CORES, Execution
from ..tiles.tiling import Findings, find_in_tiles
from .bottom_up import BottomUp, Options, TrainingSet


def training_sun(training: TrainingSet, grid: Grid, azimuth: float | None) -> Sun:
    shadow_angle = None if azimuth is None else grid.angle(azimuth + 180)
    return find_sun(training.roofs, shadow_angle, Norms.of(training.images, training.drawn).darkest)


def train_pair_classifier(training: TrainingSet, grid: Grid, sun_azimuth: float | None, seed: int) -> PairClassifier:
    return PairClassifier.train(training.roofs, training_sun(training, grid, sun_azimuth), np.random.default_rng(seed))


@dataclass(frozen=True)
class EdgeVerification:
    bottom_up: BottomUp
    pair_classifier: PairClassifier

    @classmethod
    def learn(
        cls, scene: Scene, training: Layer, options: Options, workers: int = 0, monitor: Monitor = SILENT
    ) -> EdgeVerification:
        examples = TrainingSet.read(scene, read_examples(training, scene, monitor), options.date, monitor)
        bottom_up = BottomUp.learn(scene, examples, options, workers, monitor.part(0, 0.7))
        return cls(bottom_up, train_pair_classifier(examples, scene.grid, options.sun_azimuth, options.seed))

    def _find(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        learned = self.bottom_up
        image, cues = learned.cues(window, checkpoint)
        if cues is None:
            return []
        buildings = verified_buildings(
            image, cues, learned.norms, self.pair_classifier, learned.options.sensitivity, checkpoint
        )
        return learned.findings(buildings, window)

    def detect(self, execution: Execution = ALL_CORES, monitor: Monitor = SILENT) -> AbstractContextManager[Findings]:
        """Use as `with method.detect() as findings:`, and write the findings out inside the block."""
        learned = self.bottom_up
        return find_in_tiles(learned.scene, self._find, f"edges{learned.fingerprint}", execution, monitor)
