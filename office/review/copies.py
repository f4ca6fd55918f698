"""Copies of a result or a review, as reviews of the present format. The source is read once, and stays as it is."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from osgeo import gdal, ogr

from ...engine.errors import InputError
from ...geodata.staging import staged, writing
from ...geodata.tables import layer_options
from ...geodata.vectors import Layer
from ...i18n import tr
from ...jobs.review.dating import Span
from ...jobs.review.entries import Entry
from ...jobs.review.sweep import Sweep
from ...jobs.review.verdicts import FIRST_REVIEW_FIELDS, ID
from ..stamps import HAND_OVER, REVIEW, first_layer, stamped_version
from .carry_over import open_for_review
from .file import field_names, last_id, read_compared, read_review, store_compared, with_values
from .header import LAST_ID, Header, read_header, stored_sweep
from .upgrade import upgrade

Complete = Callable[[Header], Header]


def key_in_result(field: str, names: Collection[str]) -> str:
    return f"old_{field}" if f"old_{field}" in names else field


def make_review(path: Path, header: Header, last: int = 0) -> None:
    """Makes a review of a GeoPackage that is a copy of a result, or of a review of any format."""
    with first_layer(path) as layer:
        is_review = set(field_names(layer)) >= set(FIRST_REVIEW_FIELDS)
    if is_review:
        upgrade(path, header, last)
    else:
        open_for_review(path, header)


def copy_review(source: Path | str, target: Path, complete: Complete | None = None) -> None:
    """`complete` adds to the header what a source of an earlier format, or a plain result, does not state."""
    if not (stamped_version(source, REVIEW) or (_looks_like_result(source) and not stamped_version(source, HAND_OVER))):
        message = tr("{name} is neither a review nor a result of Building Change. Choose the file of one.")
        raise InputError(message.format(name=Path(source).name))
    file = Path(str(source).partition("|")[0])
    with first_layer(source) as layer:
        key = layer.GetFIDColumn() or layer_options("GPKG", field_names(layer))["FID"]
        last, name = int(layer.GetMetadataItem(LAST_ID) or 0), layer.GetName()
        header = Header.of(layer)
        is_stated = bool(header.run)
        header = header if is_stated else replace(header, run=file.name, dates=_dates_in_rows(layer, header))
    header = header if is_stated or complete is None else complete(header)
    with staged(target) as scratch:
        with writing(target):
            options = ["-f", "GPKG", "-lco", f"FID={key}", *["-preserve_fid"] * (file.suffix == ".gpkg")]
            gdal.VectorTranslate(str(scratch), str(file), options=options, layers=[name], layerName=target.stem)
        make_review(scratch, header, last)
        store_compared(scratch, [read_compared(source)])


def _dates_in_rows(layer: ogr.Layer, header: Header) -> tuple[str, ...]:
    """The labels of a plain history, as far as its periods give them; else the numbers of its images."""
    labels: dict[int, str] = {}
    for _, values in with_values(layer) if header.kind.is_history else []:
        span = Span.of(values)
        ends = str(values.get("period") or "").removeprefix("≤ ").split(" \N{EN DASH} ")
        labels = {span.last: "", span.following: ""} | labels | {span.previous: ends[0], span.first: ends[-1]}
    numbers = range(1, max(labels, default=0) + 1)
    return tuple(labels[n] for n in numbers) if all(map(labels.get, numbers)) else tuple(map(str, numbers))


def _looks_like_result(path: Path | str) -> bool:
    with first_layer(path) as layer:
        return "status" in field_names(layer)


@dataclass(frozen=True)
class Reading:
    """A private copy of a review, which nobody else can change. All figures from it agree."""

    path: Path
    name: str  # of the source
    header: Header

    def with_key(self, field: str) -> Reading:
        """A result gives a register's field another name where one of its own has that."""
        with first_layer(self.path) as layer:
            name = key_in_result(field, field_names(layer))
        return replace(self, header=replace(self.header, key_field=name))

    @cached_property
    def layer(self) -> Layer:
        return read_review(self.path)

    @cached_property
    def entries(self) -> dict[int, Entry]:
        """By the buildings' ids, in the order of the rows."""
        kind, key = self.header.kind, self.header.key_field
        return {
            row.values[ID]: Entry.of(index, row.values, row.shape.bounds if row.shape.area else None, kind, key)
            for index, row in enumerate(self.layer.rows)
        }

    @cached_property
    def sweep(self) -> Sweep | None:
        return stored_sweep(self.path)

    @property
    def compared(self) -> Layer | None:
        return read_compared(self.path)

    @property
    def last_id(self) -> int:
        return last_id(self.path)


@contextmanager
def reading(source: Path | str, complete: Complete | None = None) -> Iterator[Reading]:
    with tempfile.TemporaryDirectory() as folder:
        copy_review(source, copy := Path(folder) / "review.gpkg", complete)
        yield Reading(copy, Path(source).name, read_header(copy))
