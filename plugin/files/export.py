"""Writes the accepted changes to a file of their own."""

from __future__ import annotations

from pathlib import Path

from osgeo import gdal

from ...engine.buildings import CHANGES
from ...engine.errors import InputError
from ...geodata.gdal_calls import reporting
from ...geodata.staging import cannot_write, staged
from ...geodata.vectors import driver_for
from ...i18n import tr
from ...jobs.verdicts import ACCEPTED, CORRECTION, VERDICT


def export_accepted(review: Path | str, target: Path | str) -> int:
    """How many were written. Their `status` is the corrected one, and all other fields keep their types."""
    driver = driver_for(target)
    options = ["ENCODING=UTF-8"] if driver == "ESRI Shapefile" else []
    with reporting(cannot_write(target)):
        accepted = gdal.VectorTranslate("", str(review), format="Memory", where=f"{VERDICT} = '{ACCEPTED}'")
        layer = accepted.GetLayer(0)
        layer.SetMetadata({})  # the copy is no review, so it must not carry the stamp of one
        for feature in list(layer):
            feature["status"] = feature[CORRECTION] or feature["status"]
            if feature["status"] in CHANGES:
                layer.SetFeature(feature)
            else:
                layer.DeleteFeature(feature.GetFID())
        count = int(layer.GetFeatureCount())
    if not count:
        raise InputError(tr("No change has been accepted yet. Accept some in the review, then export."))
    with staged(target) as scratch, reporting(cannot_write(target)):
        gdal.VectorTranslate(
            str(scratch), accepted, format=driver, layerName=scratch.stem, layerCreationOptions=options
        )
    return count
