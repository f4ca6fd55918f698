"""The template of the printed sheets. The user edits it as a layout of their project."""

from __future__ import annotations

from qgis.core import QgsLayoutItemMap, QgsPrintLayout, QgsProject, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ...printing.atlas import layout_from, read_template
from ..canvas.coordinates import map_crs
from ..dock.page import Shared
from ..project.state import DATES

MARK = "building_change/sheet"  # a custom property of the layout, whose value is the template's version


def _own_layout(project: QgsProject) -> QgsPrintLayout | None:
    return next((one for one in project.layoutManager().printLayouts() if one.customProperty(MARK)), None)


def template_of(project: QgsProject) -> str:
    layout = _own_layout(project)
    if layout is None:
        return read_template()
    document = QDomDocument()
    document.appendChild(layout.writeXml(document, QgsReadWriteContext()))
    return str(document.toString())


def edit_template(shared: Shared) -> None:
    project = shared.workspace.project
    layout = _own_layout(project)
    if layout is None:
        layout = layout_from(read_template(), project)
        for date in DATES:
            item, image = layout.itemById(date), shared.workspace.layer(date)
            if isinstance(item, QgsLayoutItemMap) and image is not None:
                item.setCrs(map_crs(shared.iface.mapCanvas()))
                item.setLayers([image])
                item.zoomToExtent(shared.iface.mapCanvas().extent())
        project.layoutManager().addLayout(layout)
    shared.iface.openLayoutDesigner(layout)
