"""The office's own layers, which are all optional: its register, parcels and permits, with their key fields."""

from __future__ import annotations

from functools import partial

from ...i18n import tr
from ...office.parcels.keys import LABEL_NAME, first_named, likely_parcel_key
from ...processing_provider.compat import OUTLINE_LAYERS, POLYGON_LAYERS, VECTOR_LAYERS
from ..dock.page import Page
from ..dock.widgets import choice, fold, form, layer_picker, offer, show_row


class Records:
    def __init__(self, page: Page) -> None:
        self.workspace = page.workspace
        kinds = {"footprints": OUTLINE_LAYERS, "parcels": POLYGON_LAYERS, "permits": VECTOR_LAYERS}
        self.pickers = {role: layer_picker(kind) for role, kind in kinds.items()}
        self.fields = {name: choice({}) for name in ("register_key", "parcel_key", "parcel_label", "permit_key")}
        self.form = form()
        rows = (
            (
                self.pickers["footprints"],
                tr("Register"),
                tr("The buildings that you know of, such as a cadastre. The network learns from them."),
            ),
            (
                self.fields["register_key"],
                tr("Its key"),
                tr("The list and the change log name a building by it. New rows get new keys."),
            ),
            (
                self.pickers["parcels"],
                tr("Parcels"),
                tr("Each change gets its parcel, and the hand-over has totals by parcel"),
            ),
            (self.fields["parcel_key"], tr("Their key"), tr("The field that names a parcel")),
            (self.fields["parcel_label"], tr("Their label"), tr("A field to show and to search, such as the address")),
            (self.pickers["permits"], tr("Permits"), tr("Points, or a table with the key of each permit's parcel")),
            (self.fields["permit_key"], tr("Their parcel"), tr("The field of the permits that holds the parcel's key")),
        )
        for widget, text, tip in rows:
            widget.setToolTip(tip)
            self.form.addRow(text, widget)
        self.group = fold(tr("Register, parcels and permits"), self.form)
        for name, box in self.fields.items():
            page.on(box.activated, partial(self._pick_field, name))

    def guessed_fields(self, role: str) -> dict[str, str]:
        """For a layer that was just picked."""
        layer = self.pickers[role].currentLayer()
        names = [] if layer is None else layer.fields().names()
        if role == "parcels":
            return {"parcel_key": likely_parcel_key(names), "parcel_label": first_named(LABEL_NAME, names)}
        return {"permit_key": ""} if role == "permits" else {}

    def refresh(self) -> None:
        workspace = self.workspace
        parcels, permits = workspace.layer("parcels"), workspace.layer("permits")
        by_place = permits is not None and permits.isSpatial()
        owners = {
            "register_key": (workspace.register, tr("The layer's own key")),
            "parcel_key": (parcels, ""),
            "parcel_label": (parcels, ""),
            "permit_key": (permits, tr("Where each lies") if by_place else tr("Named like the parcels' key")),
        }
        show_row(self.form, self.pickers["footprints"], not workspace.kind.is_check)
        for name, (layer, usual) in owners.items():
            fields = [] if layer is None else layer.fields().names()
            offer(self.fields[name], {"": usual, **dict(zip(fields, fields))}, getattr(workspace.state, name))
            show_row(self.form, self.fields[name], layer is not None)

    def _pick_field(self, name: str) -> None:
        self.workspace.tell("")
        self.workspace.update(**{name: self.fields[name].currentData()})
