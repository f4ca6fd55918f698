"""What a review's file says of itself, in its layer's metadata."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

from osgeo import ogr

from ...engine.errors import InputError
from ...i18n import tr
from ...jobs.history.timeline import Timeline
from ...jobs.review.kind import Kind, unstated_kind
from ...jobs.review.merging import Known
from ...jobs.review.sweep import Sweep, read_sweep
from ..stamps import REVIEW, first_layer, stamp

HEADER, SWEEP = "REVIEW", "SWEEP"  # items of the metadata, as JSON
LAST_ID = "LAST_ID"  # so that the id of a deleted row is never reused


@dataclass(frozen=True)
class Header:
    kind: Kind = field(default_factory=Kind)
    dates: tuple[str, ...] = ()  # of a history, the labels of its timeline
    key_field: str = ""  # the register's key
    unit_m: float = 1.0  # the length of a map unit, if there is no CRS
    lineage: str = ""  # the same in all its runs, copies and packages; "" if an earlier release began it
    run: str = ""  # the name of the file that its latest run wrote
    package: str = ""  # its name, if it holds only a part of a review
    known: Known = field(default_factory=dict)

    @property
    def timeline(self) -> Timeline:
        return Timeline.of_labels(self.dates)

    @classmethod
    def of(cls, layer: ogr.Layer) -> Header:
        text = layer.GetMetadataItem(HEADER)
        if not text:
            return cls(unstated_kind([column.GetName() for column in layer.schema]))
        try:
            stored = json.loads(text)
            return cls(**stored | {"kind": Kind(**stored["kind"]), "dates": tuple(stored["dates"])})
        except (ValueError, TypeError, LookupError) as error:
            raise InputError(tr("The review's metadata is damaged. Restore the file from a copy.")) from error

    def write(self, layer: ogr.Layer, last_id: int) -> None:
        stamp(layer, REVIEW)
        layer.SetMetadataItem(LAST_ID, str(last_id))
        layer.SetMetadataItem(HEADER, json.dumps(vars(self) | {"kind": vars(self.kind)}))


def read_header(path: Path | str) -> Header:
    with first_layer(path) as layer:
        return Header.of(layer)


def stored_sweep(path: Path | str) -> Sweep | None:
    with first_layer(path) as layer:
        text = layer.GetMetadataItem(SWEEP)
    return read_sweep(text, Path(path).name) if text else None


def store_sweep(path: Path | str, sweep: Sweep | None) -> None:
    if sweep is not None:
        with first_layer(path, update=True) as layer:
            layer.SetMetadataItem(SWEEP, sweep.to_json())
