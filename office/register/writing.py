"""Writes an updated register, and its change log beside it. The register itself is never changed."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from osgeo import ogr

from ...geodata.definitions import common_kind, copy_of
from ...geodata.staging import check_writable, staged, unused
from ...geodata.table_writer import check_fit, driver_for, write_table
from ...geodata.tables import stored_names
from ...geodata.vectors import write_layer
from ...i18n import tr, trn
from ..hand_over.export import nothing_accepted
from ..review.copies import Reading
from ..stamps import CHANGE_LOG, first_layer, is_only, stamp
from .plan import ADDED, REDRAWN, REMOVED, WITHOUT_OUTLINE
from .table import Register
from .update import LOG_FIELDS, Update


def _write_copy(update: Update, target: Path) -> None:
    register = update.register
    stored = register.definition
    driver = driver_for(target)
    names = register.names
    check_fit(target.name, driver, len(names), (one for _, row in update.records for one in zip(names, row)))
    fitted = stored_names(names, (), driver)
    kinds = {ogr.CreateGeometryFromWkb(shape).GetGeometryType() for shape, _ in update.records if shape}
    definition = replace(
        stored,
        crs=register.crs,
        kind=common_kind(kinds | ({stored.kind} if stored.kind != ogr.wkbUnknown or stored.statements else set())),
        fields=[copy_of(column, fitted[column.GetName()]) for column in stored.fields],
        options=stored.options | ({} if update.row_key is None else {"FID": names[update.row_key]}),
    )
    write_table(target, definition, update.records)


def _message(update: Update) -> str:
    counts = update.plan.counts
    done = tr("Footprints added: {added}, removed: {removed}, redrawn: {redrawn}.")
    sentences = [done.format(added=counts[ADDED], removed=counts[REMOVED], redrawn=counts[REDRAWN])]
    if count := counts[WITHOUT_OUTLINE]:
        text = trn(
            "{count} modified footprint has no new outline, and keeps its old one.",
            "{count} modified footprints have no new outline, and keep their old ones.",
            count,
        )
        sentences.append(text.format(count=count))
    if update.filled_in:
        text = tr("These fields must have a value, so the new rows have a placeholder to replace: {names}.")
        sentences.append(text.format(names=", ".join(update.filled_in)))
    if update.stale:
        text = tr("In the redrawn rows, these fields keep their old values and may now be stale: {names}.")
        sentences.append(text.format(names=", ".join(update.stale)))
    return " ".join(sentences)


def write_update(review: Reading, register: Register, target: Path) -> tuple[list[Path], str]:
    """Returns the two files, and what the user must know of them."""
    update = Update(review.layer, review.header.kind, register)
    if not (update.plan.fates or update.plan.added):
        raise nothing_accepted()
    log = target.with_name(f"{target.stem}_log.gpkg")
    log = log if is_only(log, CHANGE_LOG, {log.stem}) else unused(log)  # the user is not asked about this file
    check_writable(log)
    with staged(log) as scratch:
        write_layer(scratch, register.crs, LOG_FIELDS, update.log(), multipart=True)
        with first_layer(scratch, update=True) as layer:
            stamp(layer, CHANGE_LOG)
            layer.SetMetadataItem("KEY_FIELD", "" if register.key is None else register.names[register.key])
        _write_copy(update, target)
    return [target, log], _message(update)
