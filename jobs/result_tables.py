"""The findings of a run as rows to write, with or without known footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

from ..geodata.vectors import Fields, Layer, Row
from .database.footprints import Footprints
from .database.own_rows import checks_by_row, is_check, own_rows
from .findings import REGISTERED, Finding, row_of
from .scene import Scene
from .tiles.tiling import Findings


@dataclass(frozen=True)
class Tables:
    """Each table can be iterated only once."""

    crs: str
    fields: Fields  # of the buildings, after any of the user's own
    buildings: Iterable[Row]
    segments: Iterable[Row]
    parts: Iterable[Row]
    compared: Iterable[Row]
    is_multipart: bool = False


def tables_of(
    findings: Findings,
    scene: Scene,
    fields: Fields,
    register: tuple[Layer, Footprints] | None,
) -> Tables:
    """Every row of the register in its order, and then the buildings that it lacks."""
    checks = checks_by_row(findings, register[1], scene.grid) if register else {}

    def added() -> Iterator[tuple[int, Finding]]:
        return enumerate((one for one in findings if not is_check(one)), len(register[0].rows) + 1 if register else 1)

    def pieces(name: str) -> Iterator[Row]:
        for number, finding in chain(((number + 1, check) for number, check in checks.items()), added()):
            yield from (row_of(piece, scene, number) for piece in getattr(finding, name))

    def buildings() -> Iterator[Row]:
        yield from own_rows(*register, scene, fields, checks) if register else ()
        for row in (row_of(finding, scene, number) for number, finding in added()):
            values = row.values | {REGISTERED: 0}
            yield replace(row, values={name: values.get(name) for name in fields})

    return Tables(
        scene.crs, fields, buildings(), pieces("segments"), pieces("parts"), findings.compared(), register is not None
    )
