"""The history of buildings in a series of images."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from ..geodata.imagery import DateInput
from ..geodata.staging import write_text
from ..jobs.choose_model import Adjustments
from ..jobs.history.archive import Archive, check_count
from ..jobs.history.model import history_model
from ..jobs.history.report import history_report
from ..jobs.history.tables import REGISTERED_HISTORY_FIELDS, history_tables
from ..jobs.history.timeline import timeline_of
from .options import File, Options, listed, path_of, paths_of
from .results import Buildings, Model, Run, model_files, own_table, saved, stored_model


def detect_history(
    images: Sequence[File],
    *,
    dates: str | Sequence[str | int | date] = "",
    training: File | None = None,
    model: Model | File | None = None,
    footprints: File | None = None,
    output: File | None = None,
    compared: File | None = None,
    report: File | None = None,
    **options: Any,
) -> Buildings:
    """Each building once, with its first and last image. `images` are two to twenty, the earliest first.

    Each of `dates` has a form like 2012, "2016-05" or a `date`. By default, they are read from the file names.
    """
    given = Options.of(options)
    files = listed(images)
    check_count(len(files))
    run = Run(paths_of(*files, given.area, training, footprints, *model_files(model)), given.monitor)
    run.check([output, compared], [report])
    table = own_table(footprints, output, REGISTERED_HISTORY_FIELDS, run.monitor) if footprints else None
    names = [Path(path_of(file)).name for file in files]
    typed = ",".join(
        f"{one:%Y-%m-%d}" if isinstance(one, date) else str(one) for one in listed("" if dates is None else dates)
    )
    timeline = timeline_of(names, typed, run.monitor)
    calibration_share = 0 if model else 0.4
    rasters = list(map(DateInput, given.rasters(files)))
    archive = Archive.open(rasters, given.areas(), given.pixel_size, monitor=run.monitor)
    layer, placed = (table.layer, archive.placed(table.layer, run.monitor)) if table else (None, None)
    chosen = history_model(
        archive,
        stored_model(model),
        given.layer(training),
        Adjustments(sensitivity=given.sensitivity, least_area_m2=given.min_area),
        given.seed,
        given.workers,
        run.monitor.part(0, calibration_share),
        placed,
    )
    rest = run.monitor.part(calibration_share, 1)
    with history_tables(archive, chosen, timeline, layer, placed, given.seed, given.execution, rest) as tables:
        buildings = Buildings(run, archive.crs, tables.fields, tables.buildings, tables.compared, table)
    saved(buildings, output, compared)
    if report:
        write_text(path_of(report), history_report(tables.tally, timeline, names))
    return buildings
