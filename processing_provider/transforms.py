"""Moves shapes between two CRSs as the project's map does, with the datum transformations that the user chose."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsProject,
)


class ChosenTransform:
    """It is false if the user chose none between these two, directly or by way of the map's CRS."""

    def __init__(
        self,
        source: QgsCoordinateReferenceSystem,
        target: QgsCoordinateReferenceSystem,
        context: QgsCoordinateTransformContext,
        project: QgsProject | None,
    ) -> None:
        routes = [[(source, target)]]
        if project is not None and project.crs().isValid():
            routes.append([(source, project.crs()), (project.crs(), target)])
        chosen = (route for route in routes if any(context.hasTransform(*step) for step in route))
        self._steps = [QgsCoordinateTransform(*step, context) for step in next(chosen, [])] if source != target else []

    def __bool__(self) -> bool:
        return bool(self._steps)

    def __call__(self, geometry: QgsGeometry) -> QgsGeometry:
        """A copy, which is empty if it cannot be transformed."""
        copy = QgsGeometry(geometry)
        try:
            for step in self._steps:
                copy.transform(step)
        except QgsCsException:
            return QgsGeometry()
        return copy
