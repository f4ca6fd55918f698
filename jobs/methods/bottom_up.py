"""What fusion and edge verification both learn from the examples, and how their tiles become findings."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon, box

from ...engine.calibration.shadows import Roofs
from ...engine.errors import InputError
from ...engine.examples import Examples, Patch, boxes_of
from ...engine.fusion.cues import Cues, Norms
from ...engine.fusion.spectral import SpectralClassifier, train_classifier
from ...engine.geometry.polygons import largest_polygon
from ...engine.image import Image
from ...engine.network.unet import Weights
from ...engine.optional import require
from ...geodata.grid import Window
from ...geodata.vectors import valid_area
from ...i18n import tr
from ..calibration.calibrate import read_patches, tuned_network
from ..calibration.training import AFTER, Example, date_of_only_image
from ..findings import Finding, rounded
from ..model import CLASSIC, LEARNED
from ..monitor import Monitor
from ..scene import Scene
from ..tiles.threads import single_threaded_blas


@dataclass(frozen=True)
class Options:
    evidence: str = CLASSIC  # the support vector machine; `LEARNED` is the roof network
    sensitivity: float = 0.5
    least_area_m2: float = 20.0
    date: str = AFTER  # whose examples to use, if the layer has some for each
    sun_azimuth: float | None = None
    seed: int = 0


@dataclass(frozen=True)
class TrainingSet:
    """Windows of one image, and the examples on each."""

    images: list[Image]
    drawn: list[Examples]
    examples: Sequence[Example]

    @classmethod
    def read(cls, scene: Scene, examples: Sequence[Example], date: str, monitor: Monitor) -> TrainingSet:
        patches = read_patches(scene, examples, [date_of_only_image(examples, date)], monitor)
        drawn = [patch.examples[0] for patch in patches]
        if not any(one.buildings for one in drawn):
            raise InputError(tr("No building example lies on the data of this image. Outline a few roofs on it."))
        return cls([patch.images[0] for patch in patches], drawn, examples)

    @property
    def roofs(self) -> Roofs:
        return [(image, boxes_of(drawn.buildings)) for image, drawn in zip(self.images, self.drawn)]

    def fingerprint(self) -> str:
        return repr([(example.outline.wkb_hex, example.image, example.kind) for example in self.examples])


@dataclass(frozen=True)
class BottomUp:
    """Plain arrays and numbers, so that threads and other machines can share it."""

    scene: Scene
    options: Options
    norms: Norms
    classifier: SpectralClassifier | None
    network: Weights | None
    fingerprint: str

    @classmethod
    def learn(cls, scene: Scene, training: TrainingSet, options: Options, workers: int, monitor: Monitor) -> BottomUp:
        for package in ("skimage.segmentation", "sklearn"):  # fails now, not after minutes of work
            require(package)
        classifier = network = None
        if scene.dates[0].roof_probability is None and options.evidence == LEARNED:
            patches = [
                Patch([image], [drawn], scene.grid.pixel_size) for image, drawn in zip(training.images, training.drawn)
            ]
            network = tuned_network(patches, options.seed, workers, monitor)
        elif scene.dates[0].roof_probability is None:
            with single_threaded_blas():
                classifier = train_classifier(training.images, training.drawn, np.random.default_rng(options.seed))
        monitor.progress(1)
        norms = Norms.of(training.images, training.drawn)
        return cls(scene, options, norms, classifier, network, f"{options}{training.fingerprint()}")

    def read(self, window: Window, checkpoint: Callable[[], None]) -> tuple[Image, np.ndarray]:
        """A window's image, and its probability of roof."""
        image = self.scene.read(window).with_roofs(self.network, checkpoint).images[0]
        return image, self.classifier.probability(image, checkpoint) if self.classifier else np.asarray(image.roof)

    def cues(self, window: Window, checkpoint: Callable[[], None]) -> tuple[Image, Cues | None]:
        """There are no cues where there is no data."""
        image, probability = self.read(window, checkpoint)
        return image, Cues.of(image, probability, self.norms) if image.valid.any() else None

    def findings(self, buildings: Iterable[tuple[Polygon, float]], window: Window) -> list[Finding]:
        """From outlines in a window's pixels, with their confidence."""
        min_area = max(self.options.least_area_m2 * self.scene.grid.pixels(1) ** 2, 1)
        frame = box(*window.bounds)
        findings = []
        for local, confidence in buildings:
            outline = valid_area(affinity.translate(local, window.column, window.row))
            outline = largest_polygon(outline if frame.contains(outline) else outline.intersection(frame))
            if outline.area >= min_area:
                findings.append(Finding(outline, {"status": None, "confidence": rounded(confidence)}))
        return findings
