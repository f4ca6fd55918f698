"""Converts between map coordinates, layer coordinates, and true distances and directions."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsMapLayer,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvas

from ...geodata import crs
from ...processing_provider.layers import crs_text


def map_crs(canvas: QgsMapCanvas) -> QgsCoordinateReferenceSystem:
    return canvas.mapSettings().destinationCrs()


def moved(
    geometry: QgsGeometry, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsGeometry:
    """A copy in another CRS. As on the map, a missing CRS means no change."""
    copy = QgsGeometry(geometry)
    copy.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    return copy


def moved_box(
    extent: QgsRectangle, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsRectangle:
    return QgsCoordinateTransform(source, target, QgsProject.instance()).transformBoundingBox(extent)


def reaches(extent: QgsRectangle, system: QgsCoordinateReferenceSystem, layer: QgsMapLayer) -> bool:
    """Whether a box touches a layer's extent."""
    try:
        return bool(moved_box(extent, system, layer.crs()).intersects(layer.extent()))
    except QgsCsException:
        return False


def overlap(layer: QgsMapLayer, other: QgsMapLayer) -> bool:
    """Both ways are tried, since a box around the world does not fit a local CRS."""
    return reaches(layer.extent(), layer.crs(), other) or reaches(other.extent(), other.crs(), layer)


class LocalFrame:
    """Positions around a point of the map, as complex numbers in metres: east + i north."""

    def __init__(self, canvas: QgsMapCanvas, origin: QgsPointXY, image: QgsMapLayer | None) -> None:
        """An `image` without a CRS is taken to have north at its top, as in the detection."""
        self.origin = np.array([origin.x(), origin.y()])
        step = canvas.mapUnitsPerPixel()
        system = crs_text(map_crs(canvas)) if image is None or image.crs().isValid() else ""
        self._metres = crs.steps_in_metres(system, self.origin, np.eye(2) * step) / step

    def of(self, point: QgsPointXY) -> complex:
        return complex(*((point.x(), point.y()) - self.origin) @ self._metres)

    def point(self, place: complex) -> QgsPointXY:
        return QgsPointXY(*self.origin + np.linalg.solve(self._metres.T, [place.real, place.imag]))


def azimuth_of(step: complex) -> float:
    return float(np.degrees(np.arctan2(step.real, step.imag)) % 360)


def towards(azimuth: float) -> complex:
    """A step of one metre."""
    return complex(np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)))
