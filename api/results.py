"""What the functions return, and how it is saved without harm to their inputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from shapely.geometry import mapping

from ..geodata.layer_files import file_notes
from ..geodata.overwriting import check_outputs
from ..geodata.own_table import OwnTable
from ..geodata.staging import write_text
from ..geodata.table_writer import driver_for
from ..geodata.tables import inherited_names
from ..geodata.vectors import Fields, Row, write_layer
from ..i18n import tr
from ..jobs import model as models
from ..jobs.calibration.report import calibration_report
from ..jobs.coverage import COMPARED_FIELDS
from ..jobs.findings import PART_FIELDS
from ..jobs.model_file import load_model, save_model
from ..jobs.monitor import Monitor
from ..jobs.result_tables import Tables
from .options import File, path_of, paths_of
from .spool import Spool


@dataclass(frozen=True)
class Run:
    """What a result must remember of the call that made it."""

    inputs: Sequence[str]
    monitor: Monitor

    def check(self, layers: Sequence[File | None] = (), files: Sequence[File | None] = ()) -> None:
        """Refuses outputs that cannot be written, or that would overwrite an input or each other."""
        for layer in paths_of(*layers):
            driver_for(layer)
        check_outputs(paths_of(*layers), self.inputs, paths_of(*files))


def own_table(file: File, output: File | None, fields: Fields, monitor: Monitor) -> OwnTable:
    """Reads a user's table, and checks that `output` can hold it together with the result's `fields`."""
    table = OwnTable.read(path_of(file), monitor.warn)
    for path in paths_of(output):
        table.check_fit(path, fields)
    return table


class Features:
    """Polygons with attributes. Their coordinates are in `crs`, which is WKT, or None for images without one."""

    def __init__(
        self,
        run: Run,
        crs: str,
        fields: Fields,
        rows: Iterable[Row],
        table: OwnTable | None = None,
        multipart: bool = False,
    ) -> None:
        self._run = run
        self._fields = fields
        self._table = table
        self._multipart = multipart
        self._rows = Spool(rows)
        self.crs = crs or None
        self.fields = [*inherited_names(list(table.types) if table else [], fields).values(), *fields]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """Each as a GeoJSON feature."""
        for row in self._rows:
            geometry = None if row.shape.is_empty else mapping(row.shape)
            properties = {name: row.values.get(name) for name in self.fields}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows of {', '.join(self.fields)}>"

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        return {"type": "FeatureCollection", "features": list(self)}

    def save(self, path: File) -> None:
        """As a GeoPackage, GeoJSON, Shapefile or FlatGeobuf, according to the extension of `path`."""
        path = path_of(path)
        crs = self.crs or ""
        monitor = self._run.monitor
        self._run.check(layers=[path])
        if self._table is None:
            write_layer(path, crs, self._fields, self._rows, self._multipart)
        else:
            self._table.check_fit(path, self._fields)
            if renamed := self._table.write(path, crs, self._fields, self._rows):
                text = tr("Fields whose names clash, or are too long, were renamed: {names}.")
                monitor.info(text.format(names=", ".join(f"{old} → {new}" for old, new in renamed.items())))
        for note in file_notes(path, crs):
            monitor.warn(note)


class Buildings(Features):
    """One row per building. `compared` is the area that the images show, and `parts` what buildings gained or lost."""

    def __init__(self, run: Run, tables: Tables, table: OwnTable | None) -> None:
        super().__init__(run, tables.crs, tables.fields, tables.buildings, table)
        self.compared = Features(run, tables.crs, COMPARED_FIELDS, tables.compared, multipart=True)
        self.parts = Features(run, tables.crs, PART_FIELDS, tables.parts)


def saved(buildings: Buildings, files: Sequence[File | None]) -> Buildings:
    """`files` are for the buildings, the compared area and the parts."""
    for features, file in zip((buildings, buildings.compared, buildings.parts), files):
        for path in paths_of(file):
            features.save(path)
    return buildings


@dataclass(frozen=True)
class Model:
    """What `calibrate` has learned. Give it, or the file that it saves, as `model`."""

    _run: Run = field(repr=False)
    _model: models.Model = field(repr=False)

    def save(self, path: File) -> None:
        self._run.check(files=[path])
        save_model(self._model, path_of(path))

    def save_report(self, path: File) -> None:
        """An HTML page with each curve, and the examples on it."""
        self._run.check(files=[path])
        write_text(path_of(path), calibration_report(self._model))


def model_files(model: Model | File | None) -> list[str]:
    return [] if isinstance(model, Model) else paths_of(model)


def stored_model(model: Model | File | None) -> models.Model | None:
    return model._model if isinstance(model, Model) else next(map(load_model, paths_of(model)), None)
