"""Scores a result layer against reference polygons."""

from __future__ import annotations

import numpy as np
from shapely.ops import unary_union

from ..engine.buildings import scoring
from ..engine.errors import InputError
from ..geodata import crs
from ..geodata.grid import map_points
from ..geodata.vectors import Layer, valid_area
from ..i18n import tr
from .monitor import SILENT, Monitor

IGNORE = "ignore"


def score_layers(
    result: Layer, reference: Layer, min_iou: float = 0.5, edge_tolerance: float = 1.5, monitor: Monitor = SILENT
) -> dict[str, float]:
    """`edge_tolerance` is in metres. Whatever lies mostly on reference polygons of status "ignore" is left out."""
    first = next((row.shape for row in reference.rows if not row.shape.is_empty), None)
    if first is None:
        raise InputError(
            tr("The reference layer {name} has no polygons. Choose the layer of true buildings.").format(
                name=reference.name
            )
        )
    system, unit = crs.true_scale_system(reference.crs, np.array(first.centroid.coords[0]))

    def in_metres(layer: Layer) -> list[scoring.Labelled]:
        return [
            (
                valid_area(map_points(row.shape, lambda points: crs.transform(points, layer.crs, system) * unit)),
                row.text("status"),
            )
            for row in layer.rows
            if not row.shape.is_empty
        ]

    true = in_metres(reference)
    ignored = unary_union([shape for shape, status in true if status == IGNORE])
    found = [
        (shape, status) for shape, status in in_metres(result) if shape.intersection(ignored).area < shape.area / 2
    ]
    monitor.progress(0.3)
    return scoring.score(found, [row for row in true if row[1] != IGNORE], min_iou, edge_tolerance, monitor.checkpoint)
