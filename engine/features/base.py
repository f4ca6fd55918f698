"""The one shape that every feature has."""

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
    """Where a feature expects buildings, on cells, and what it expects them to be like."""

    density: np.ndarray  # (scales or 1, rows, columns), from 0 to 1
    angle: np.ndarray | None = None  # of the long side; the same shape
    templates: Rectangles | None = None  # boxes fitted to blobs
    nearest: np.ndarray | None = None  # (rows, columns): which template
    trust: np.ndarray | None = None  # (rows, columns): the chance that a birth copies it


class Feature(ABC):
    """Evidence of buildings in one image. To add one, subclass this and list it in `FEATURES`."""

    name: ClassVar[str]
    measures: ClassVar[tuple[str, ...]]

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        self.image, self.appearance, self.scales = image, appearance, scales

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        """Why this image cannot support the feature, if it cannot."""
        return None

    @classmethod
    def curve_names(cls) -> list[str]:
        return [f"{cls.name}.{measure}" for measure in cls.measures]

    @abstractmethod
    def evidence(self) -> np.ndarray:
        """The (rows, columns) map that it reads, for people to look at."""

    def births(self) -> BirthMap | None:
        """None if the feature only rules places out."""
        return None

    @abstractmethod
    def measure(self, rectangles: Rectangles) -> np.ndarray:
        """(measures, rectangles), higher for a building."""

    def energy(self, rectangles: Rectangles) -> np.ndarray:
        """A rectangle attracts only if all of its measures do."""
        values = self.measure(rectangles)
        return np.max([self.appearance.curves[key](row) for key, row in zip(self.curve_names(), values)], axis=0)
