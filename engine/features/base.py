"""The interface of a feature."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..geometry.rectangles import Rectangles
from ..image import Image
from ..settings import AppearanceParameters, Scale


@dataclass(frozen=True)
class BirthMap:
    """Where a feature expects buildings, and with what direction and size. Rows and columns count cells."""

    density: np.ndarray  # (scales or 1, rows, columns), from 0 to 1
    angle: np.ndarray | None = None  # radians, of the long side; shaped like `density`
    templates: Rectangles | None = None  # boxes fitted to blobs
    nearest: np.ndarray | None = None  # (rows, columns): the index of the nearest template
    trust: np.ndarray | None = None  # (rows, columns): the probability that a birth copies that template


class Feature(ABC):
    """Evidence of buildings in one image. To add one, subclass this and list it in `FEATURES`."""

    name: ClassVar[str]
    measures: ClassVar[tuple[str, ...]]

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        self.image = image
        self.appearance = appearance
        self.scales = scales

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        """Why this image cannot support the feature, if it cannot."""
        return None

    @classmethod
    def curve_names(cls) -> list[str]:
        """The key of each measure in `AppearanceParameters.curves`."""
        return [f"{cls.name}.{measure}" for measure in cls.measures]

    @abstractmethod
    def evidence(self) -> np.ndarray:
        """The (rows, columns) map that the feature reads, for display."""

    def births(self) -> BirthMap | None:
        """The birth map, or None if the feature only excludes places."""
        return None

    @abstractmethod
    def measure(self, rectangles: Rectangles) -> np.ndarray:
        """(measures, rectangles), higher for a building."""

    def energy(self, rectangles: Rectangles) -> np.ndarray:
        """(rectangles,) energies from -1 to 1. A rectangle attracts (is negative) only if all of its measures do."""
        values = self.measure(rectangles)
        return np.max([self.appearance.curves[key](row) for key, row in zip(self.curve_names(), values)], axis=0)
