"""A detection's results as rows to write, with or without known footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain

from ..geodata.vectors import Fields, Layer, Row
from .database.changes import FootprintFinder
from .database.footprints import Footprints
from .database.own_rows import checks_by_row, is_check, own_rows
from .detect import detect
from .findings import BUILDING_FIELDS, REGISTERED, Finding, building_rows, rows_of_segments, segment_rows
from .model import Model
from .model_file import to_json
from .monitor import SILENT, Monitor
from .scene import Scene
from .tiles.executors import ALL_CORES, Execution
from .tiles.tiling import Findings, find_in_tiles

REGISTER_FIELDS: Fields = {**BUILDING_FIELDS, REGISTERED: int}


@dataclass(frozen=True)
class Tables:
    """Each table can be iterated only once."""

    fields: Fields  # of the buildings, after any of the user's own
    buildings: Iterable[Row]
    segments: Iterable[Row]
    compared: Iterable[Row]
    is_multipart: bool = False


def with_register(findings: Findings, scene: Scene, layer: Layer, footprints: Footprints, fields: Fields) -> Tables:
    """Every row of the layer in its order, and then the buildings that it lacks."""
    checks = checks_by_row(findings)
    first_added = len(layer.rows) + 1

    def added() -> Iterator[Finding]:
        return (finding for finding in findings if not is_check(finding))

    known = (
        replace(row, values=row.values | {"building": number, REGISTERED: 1})
        for number, row in enumerate(own_rows(layer, footprints, scene, fields, checks), 1)
    )
    others = (replace(row, values=row.values | {REGISTERED: 0}) for row in building_rows(added(), scene, first_added))
    segments = chain(
        (row for number in sorted(checks) for row in rows_of_segments(checks[number], scene, number + 1)),
        segment_rows(added(), scene, first_added),
    )
    return Tables(fields, chain(known, others), segments, findings.compared(), is_multipart=True)


@contextmanager
def detection_tables(
    scene: Scene,
    model: Model,
    layer: Layer | None = None,
    footprints: Footprints | None = None,
    seed: int = 0,
    execution: Execution = ALL_CORES,
    monitor: Monitor = SILENT,
) -> Iterator[Tables]:
    """Write the tables inside the block. `footprints` are those of `layer`, and need a scene of two dates."""
    if layer is None or footprints is None:
        with detect(scene, model, seed, execution, monitor) as found:
            yield Tables(BUILDING_FIELDS, building_rows(found, scene), segment_rows(found, scene), found.compared())
    else:
        finder = FootprintFinder(scene, model, footprints, seed)
        fingerprint = footprints.fingerprint()
        with find_in_tiles(scene, finder, f"{to_json(model)}{seed}{fingerprint}", execution, monitor) as found:
            yield with_register(found, scene, layer, footprints, REGISTER_FIELDS)
