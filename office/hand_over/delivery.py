"""Writes a hand-over: the one way in for the dock, the toolbox, the API and the command."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...engine.errors import InputError
from ...geodata.overwriting import check_outputs
from ...geodata.staging import check_writable, unused, write_text
from ...geodata.vectors import Layer, Row, valid_area
from ...i18n import tr
from ...jobs.html import MARK
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.measures import measures
from ...jobs.scene import Scene, shapes_on
from ..parcels.places import Places, Shares, locate_review
from ..register.table import Register
from ..register.update import Update
from ..review.copies import Reading
from ..vocabulary import status_labels
from .contents import Contents
from .facts import Fact, content_facts, image_facts, people_facts, quality_facts, register_fact
from .package import checksums_beside, is_hand_over, write_package
from .report import review_report
from .sheets import SheetFiles, write_sheet_files
from .spreadsheet import changes_table, parcels_table, write_csv, write_workbook

Printer = Callable[[SheetFiles, Path, Monitor], None]
CHUNK_BYTES = 2**20


@dataclass(frozen=True)
class Order:
    images: Sequence[str]  # their names, the earliest first
    dates: Sequence[str]  # when each was taken, or ""
    author: str = ""
    places: Places | None = None
    register: Register | None = None
    says_destroyed: bool = False
    styles: Mapping[str, str] = field(default_factory=dict)  # QML by layer, which only QGIS can make
    printer: Printer | None = None  # of the sheets, if they are wanted


def _compared(review: Reading, scene: Scene) -> tuple[Layer, Fact]:
    known = review.compared
    layer = known or Layer("", scene.crs, [Row(valid_area(scene.grid.to_map(scene.area, scene.crs)), {})])
    if known and review.header.package:  # its share of an area that was not recorded reaches beyond the images
        shown = valid_area(scene.grid.to_map(scene.area, known.crs))
        layer = replace(known, rows=[Row(valid_area(row.shape.intersection(shown)), {}) for row in known.rows])
    area = sum(measures(row.shape, layer.crs, review.header.unit_m)["area_m2"] or 0 for row in layer.rows)
    size = f"{area / 1e6:.3f} km²"
    if known is None:
        size = tr("not recorded; the images have {size} in common").format(size=size)
    return layer, Fact("compared", tr("Area compared"), size)


def _log(review: Reading, register: Register, monitor: Monitor) -> tuple[Layer | None, list[Fact]]:
    """A register that has changed since the run must not hold up the rest."""
    try:
        update = Update(review.layer, review.header.kind, register)
    except InputError as error:
        monitor.warn(tr("The change log is left out. {reason}").format(reason=error))
        return None, [Fact("log_key", tr("Key of the change log"), tr("not done"))]
    key = tr("the number of the row") if register.key is None else register.names[register.key]
    facts = [Fact("log_key", tr("Key of the change log"), key)]
    facts += [Fact("stale", tr("Fields that may be stale"), ", ".join(update.stale))] if update.stale else []
    return Layer("", register.crs, update.log()), facts


def _check_images(review: Reading, scene: Scene) -> None:
    kind = review.header.kind
    wanted = len(review.header.dates) if kind.is_history else 1 if kind.is_check else 2
    if len(scene.dates) != wanted:
        message = tr("Images given: {count}; images of this review: {wanted}. Give those that it was made from.")
        raise InputError(message.format(count=len(scene.dates), wanted=wanted))
    rows = review.layer.rows
    sample = shapes_on(scene.grid, replace(review.layer, rows=rows[:: len(rows) // 1000 + 1]))
    if rows and not any(shape.intersects(scene.area) for shape in sample):
        raise InputError(tr("The review lies outside these images. Give those that it was made from."))


def gather(review: Reading, scene: Scene, order: Order, monitor: Monitor = SILENT) -> Contents:
    if order.register and order.register.key is not None:
        review = review.with_key(order.register.names[order.register.key])
    shares: dict[int, Shares] = {}
    if order.places:
        review, shares = locate_review(review, order.places, monitor)
    _check_images(review, scene)
    header, entries = review.header, review.entries.values()
    labels = status_labels(order.says_destroyed)
    parcels = order.places.parcels if order.places else None
    compared, area = _compared(review, scene)
    log, log_facts = _log(review, order.register, monitor) if order.register else (None, [])
    facts = image_facts(order.images, header.dates if header.timeline.dates else order.dates)
    facts += [register_fact(header.kind, order.register.name)] if order.register else []
    facts += [area, *people_facts(entries, review.sweep, order.author), *content_facts(entries, header.kind, labels)]
    if parcels:
        adrift = sum(entry.is_real and not shares.get(entry.number) for entry in entries)
        facts.append(Fact("parcels", tr("Parcels"), parcels.name))
        facts += [Fact("without_parcel", tr("Accepted changes on no parcel"), str(adrift))] * bool(adrift)
    facts += log_facts + quality_facts(entries, review.sweep, header.run)
    return Contents(review, compared, facts, labels, parcels, shares, log)


def _checksum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()[:16]


def _beside(package: Path, ending: str, earlier: set[str]) -> Path:
    """The user is not asked about these files. So each replaces only an earlier one that nobody has edited."""
    path = package.with_name(package.stem + ending)
    if path.is_file():
        with path.open("rb") as file:
            is_report = MARK.encode() in file.read(200)
        path = path if is_report or _checksum(path) in earlier else unused(path)
    check_writable(path)
    return path


def check_name(package: Path | str) -> None:
    if Path(package).suffix.lower() != ".gpkg":
        raise InputError(tr("The hand-over is a GeoPackage. Give it a name that ends in .gpkg."))


def check_target(package: Path | str, inputs: Sequence[str]) -> None:
    """It may replace an earlier hand-over, and no other GeoPackage."""
    check_name(package)
    is_earlier = is_hand_over(package)
    check_outputs([package] * is_earlier, inputs, [package] * (not is_earlier))


def deliver(review: Reading, scene: Scene, order: Order, package: Path, monitor: Monitor = SILENT) -> list[Path]:
    """Returns the files: the GeoPackage, and those beside it."""
    check_name(package)
    check_writable(package)
    earlier = checksums_beside(package)
    share = 0.15 if order.printer else 1.0  # of the time, without the sheets
    contents = gather(review, scene, order, monitor.part(0, 0.2 * share))
    sheets = write_sheet_files(contents, scene, review.path.parent) if order.printer else None
    if order.printer and not sheets:
        monitor.warn(tr("No change is accepted or to be checked on site, so there are no sheets to print."))
    endings = [".html", ".xlsx", ".csv", *["_parcels.csv"] * bool(contents.parcels), *[".pdf"] * bool(sheets)]
    files = {ending: _beside(package, ending, earlier) for ending in endings}
    # The slow steps come first, so that cancelling leaves an earlier hand-over whole.
    page = review_report(contents, scene, monitor.part(0.2 * share, share))
    if order.printer and sheets:
        order.printer(sheets, files[".pdf"], monitor.part(share, 1))
    write_text(files[".html"], page)
    write_workbook(contents, files[".xlsx"])
    write_csv(changes_table(contents), files[".csv"])
    if contents.parcels:
        write_csv(parcels_table(contents), files["_parcels.csv"])
    write_package(contents, package, order.styles, list(map(_checksum, files.values())))
    return [package, *files.values()]
