"""What an office delivers: totals by parcel, the hand-over, and the updated register."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

from ..engine.errors import InputError
from ..geodata.own_table import OwnTable
from ..geodata.vectors import read_layer
from ..i18n import tr
from ..office.hand_over.delivery import Order, Printer, check_target, deliver
from ..office.hand_over.facts import dates_of_images, left_out
from ..office.parcels.permits import read_permits
from ..office.parcels.places import SUMMARY_FIELDS, Places, summarise
from ..office.parcels.shares import Parcels
from ..office.register.table import Register
from ..office.register.writing import write_update
from ..office.review.copies import reading
from .options import Bands, File, Log, Progress, layer_of, listed, monitor_of, path_of, paths_of, scene_request
from .results import Features, Run, own_table


def summarise_by_parcel(
    result: File,
    parcels: File,
    key: str,
    *,
    parts: File | None = None,
    output: File | None = None,
    progress: Progress | None = None,
    log: Log | None = None,
) -> Features:
    """Each parcel with a change: its own fields, and the area gained and lost inside it."""
    run = Run(paths_of(result, parcels, parts), monitor_of(progress, log))
    run.check([output])
    table = own_table(parcels, output, SUMMARY_FIELDS, run.monitor)
    changes = read_layer(path_of(result), run.monitor.warn)
    rows = summarise(changes, Parcels.of(table.layer, key), layer_of(parts, run.monitor), run.monitor)
    summary = Features(run, table.layer.crs, SUMMARY_FIELDS, rows, table)
    if output:
        summary.save(output)
    return summary


def _printer(template: File | None) -> Printer:
    try:
        from ..printing import atlas, standalone
    except ImportError as error:
        message = tr(
            "The sheets are printed by QGIS, which this Python cannot import. Use QGIS's own Python, or the toolbox."
        )
        raise InputError(message) from error
    standalone.running_qgis()
    return partial(atlas.print_sheets, atlas.read_template(*paths_of(template)))


def hand_over(
    review: File,
    images: File | Sequence[File],
    output: File,
    *,
    dates: Sequence[str | int | date] = (),
    parcels: File | None = None,
    key: str = "",
    label: str = "",
    permits: File | None = None,
    permit_key: str = "",
    register: File | None = None,
    register_key: str = "",
    destroyed: bool = False,
    sheets: bool = False,
    template: File | None = None,
    author: str = "",
    bands: Bands = "",
    pixel_size: float | None = None,
    progress: Progress | None = None,
    log: Log | None = None,
) -> list[Path]:
    """Writes the GeoPackage `output`, and beside it a report, a spreadsheet and perhaps `sheets`. Returns all files."""
    monitor = monitor_of(progress, log)
    check_target(path_of(output), paths_of(review, *listed(images), parcels, permits, register))
    request = scene_request(listed(images), bands, None, pixel_size, monitor)
    names = [one.image.label for one in request.dates]
    known = OwnTable.read(path_of(parcels), monitor.warn).layer if parcels else None
    allowed = read_permits(path_of(permits), permit_key or key, monitor.warn) if permits else None
    order = Order(
        names,
        dates_of_images(names, ",".join(map(str, listed(dates))).split(",")),
        author,
        Places.of(known, key, label, allowed, permit_key, monitor.warn),
        Register.read(path_of(register), register_key, monitor.warn) if register else None,
        destroyed,
        printer=_printer(template) if sheets or template else None,
    )
    with reading(path_of(review)) as once:
        files = deliver(once, replace(request, largest_shift=0).open(monitor), order, Path(output), monitor)
        if lacking := left_out(once.entries.values()):
            monitor.warn(lacking)
    return files


def update_register(review: File, register: File, output: File, *, key: str = "", log: Log | None = None) -> list[Path]:
    """Writes a copy of the register with the accepted changes, and their log beside it. Returns both files."""
    run = Run(paths_of(review, register), monitor_of(None, log))
    run.check([output])
    table = Register.read(path_of(register), key, run.monitor.warn)
    with reading(path_of(review)) as once:
        files, message = write_update(once, table, Path(output))
        run.monitor.info(f"{message} {left_out(once.entries.values())}".strip())
    return files
