"""The page on which examples are drawn, taken from other layers and deleted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from qgis.core import QgsGeometry, QgsVectorLayer

from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row
from ...i18n import tr, trn
from ...jobs.calibration.training import AFTER, BACKGROUND, BEFORE, BOTH, BUILDING, IMAGES, KINDS, MAX_EXAMPLES
from ...jobs.review.verdicts import DRAWN, TAKEN
from ...processing_provider.compat import AREAS
from ...processing_provider.layers import crs_text, plain_layer
from ..canvas.coordinates import map_crs
from ..canvas.map_tools import PickTool, RectangleTool
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, choice, form, label, row, show_row

ENOUGH_EXAMPLES = 8
ON_MAP = "map"  # the default, since "both" would label the earlier ground under a new house as roof


class ExamplesPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.store = shared.examples
        self._roofs = 0
        self.kind = choice({BUILDING: tr("A building"), BACKGROUND: tr("Background: no building")})
        self.image = choice(
            {
                ON_MAP: tr("The date that the map shows"),
                BOTH: tr("Both dates"),
                BEFORE: tr("Before only"),
                AFTER: tr("After only"),
            }
        )
        self.image.setToolTip(tr("An example says what stands there on that date, and nothing about the other"))
        self.draw_button = button(
            tr("Draw"), tr("Two clicks for a side, and one for the depth"), "mActionRectangle3PointsProjected"
        )
        self.delete_button = button(
            tr("Delete"), tr("Click examples on the map to delete them"), "mActionDeleteSelected"
        )
        self.undo_button = button(tr("Undo"), tr("Undo (Ctrl+Z)"), "mActionUndo")
        self.take_button = button(
            tr("Take the selected polygons"),
            tr("Copy the active layer's selected polygons as examples"),
            "mActionSelectRectangle",
        )
        self.counts = label()
        self.form = form()
        self.form.addRow(tr("It is"), self.kind)
        self.form.addRow(tr("On"), self.image)
        self.column.addLayout(self.form)
        self.column.addWidget(row(self.draw_button, self.delete_button, self.undo_button))
        self.column.addWidget(self.take_button)
        self.column.addSpacing(8)
        self.column.addWidget(self.counts)
        self.column.addStretch()

        self.draw_tool = self.tool(RectangleTool, self.draw_button)
        delete_tool = self.tool(PickTool, self.delete_button)
        self.draw_tool.drawn.connect(self.workspace.guarded(self._add))
        delete_tool.picked.connect(
            self.workspace.guarded(lambda point: self.store.delete_at(point, map_crs(self.canvas)))
        )
        self.on(self.undo_button.clicked, self.store.undo)
        self.on(self.take_button.clicked, self._take_selected)
        for signal in (self.image.activated, self.draw_tool.activated):
            self.on(signal, self._show_chosen_date)

    def title(self) -> str:
        return tr("Examples")

    def hint(self) -> str:
        if self.delete_button.isChecked():
            return tr("Click an example on the map to delete it. Ctrl+Z brings it back.")
        if self.draw_button.isChecked():
            return tr(
                "Click two corners along one side of a roof, then the far side. Esc cancels, F flickers the dates."
            )
        if self.workspace.kind.is_check:
            return tr("Optional: outline roofs that the check misses, or background that it takes for roofs.")
        if self._roofs >= ENOUGH_EXAMPLES:
            return tr("That is enough examples. Press Find changes, or Next to tune against a preview.")
        return tr("Press Draw and outline about eight roofs, of different colours and sizes.")

    def keys(self) -> Mapping[str, Action]:
        return {"Ctrl+Z": self.store.undo, "Ctrl+Shift+Z": self.store.redo, "Ctrl+Y": self.store.redo}

    def enter(self) -> None:
        super().enter()
        self.workspace.show_layer(self.workspace.layer("examples"), True)

    def refresh(self) -> None:
        self.setEnabled(self.workspace.is_ready)
        is_dated = len(self.workspace.dates) > 1
        show_row(self.form, self.image, is_dated)
        rows = self.store.rows()
        roofs = Counter(one.text("image") or BOTH for one in rows if one.text("kind") != BACKGROUND)
        self._roofs = sum(roofs.values())
        dated = tr("Buildings: {both} on both dates, {before} before only, {after} after only")
        lines = [
            dated.format(both=roofs[BOTH], before=roofs[BEFORE], after=roofs[AFTER])
            if is_dated
            else tr("Buildings: {count}").format(count=self._roofs),
            tr("Background: {count}").format(count=len(rows) - self._roofs),
        ]
        self.counts.setText("\n".join(lines))
        self.undo_button.setEnabled(self.store.can_undo)
        self.delete_button.setEnabled(bool(rows) or self.delete_button.isChecked())

    def _values(self, origin: str) -> dict[str, str]:
        image = self.image.currentData() if len(self.workspace.dates) > 1 else AFTER
        if image == ON_MAP:
            image = self.shared.dates.date or AFTER
        if image not in IMAGES:
            raise InputError(
                tr("An example belongs to the first or the last image. Show one of those, and draw it again.")
            )
        return {"image": image, "kind": self.kind.currentData(), "origin": origin}

    def _show_chosen_date(self) -> None:
        if self.image.currentData() in self.workspace.dates:
            self.shared.dates.show_date(self.image.currentData())

    def _add(self, rectangle: QgsGeometry) -> None:
        self.store.add([rectangle], map_crs(self.canvas), self._values(DRAWN))

    def _take_selected(self) -> None:
        layer = self.shared.iface.activeLayer()
        if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != AREAS or not layer.selectedFeatureCount():
            raise InputError(
                tr("No polygons are selected. Click a polygon layer in the Layers panel, and select some.")
            )
        if layer.selectedFeatureCount() > MAX_EXAMPLES:
            raise InputError(
                tr("More than {limit} polygons are selected. Select fewer; eight are enough.").format(
                    limit=MAX_EXAMPLES
                )
            )
        given = self._values(TAKEN)
        rows = []
        for one in plain_layer("", layer.crs(), layer.getSelectedFeatures()).rows:
            # A layer of examples says itself what they are.
            own = {
                name: one.text(name) for name, known in (("image", IMAGES), ("kind", KINDS)) if one.text(name) in known
            }
            undated = {"image": BOTH} if own and "image" in one.values else {}
            rows += [] if one.shape.is_empty else [Row(one.shape, given | undated | own)]
        self.store.take(Layer(layer.name(), crs_text(layer.crs()), rows))
        done = trn("{count} example was taken from {name}.", "{count} examples were taken from {name}.", len(rows))
        self.workspace.tell(done.format(name=layer.name(), count=len(rows)))
