"""Results that are made from the sample town's truth, so that tests of the review do not depend on the detector."""

from osgeo import gdal

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.database.verify import CHECK_FIELDS
from building_change.jobs.findings import BUILDING_FIELDS
from building_change.jobs.review.verdicts import REVIEW_FIELDS
from building_change.office.register.writing import write_update
from building_change.office.review.copies import reading
from building_change.processing_provider.layers import qgis_crs
from building_change.processing_provider.register_layer import RegisterLayer


def result_from_truth(truth, path, without=None):
    """Confidence rises with the row."""
    layer = read_layer(truth)
    terms = {"e_before": -0.8, "e_after": -0.2, "change": 0.9}
    rows = [
        Row(row.shape, row.values | terms | {"building": n, "confidence": n / 100, "area_m2": row.shape.area})
        for n, row in enumerate(layer.rows, 1)
        if row != without
    ]
    write_layer(path, layer.crs, BUILDING_FIELDS, rows)
    return path


def cadastre(database, path, **numbers):
    """In degrees, with the keys 10, 20 and so on, and a field for each of `numbers`."""
    layer = read_layer(database)
    rows = [Row(row.shape, row.values | numbers | {"key": 10 * n}) for n, row in enumerate(layer.rows, 1)]
    write_layer(
        plain := path.with_suffix(".geojson"), layer.crs, {"key": int, "ref": str} | dict.fromkeys(numbers, float), rows
    )
    gdal.VectorTranslate(str(path), str(plain), dstSRS="EPSG:4326", layerCreationOptions=["FID=key"])
    return path


def check_from_truth(town, path):
    """Each footprint with its true status, the last with none, and then the new buildings."""
    database, truth, rows = read_layer(town.database), read_layer(town.truth).rows, []
    for row in database.rows:
        twin = max(truth, key=lambda other: other.shape.intersection(row.shape).area)
        rows.append(Row(row.shape, row.values | {"status": twin.values["status"]}))
    next(row for row in rows[::-1] if row.values["status"] == "unchanged").values["status"] = None
    rows += [Row(row.shape, {"status": "new"}) for row in truth if row.values["status"] == "new"]
    for n, row in enumerate(rows, 1):
        row.values |= {"confidence": n / 100, "score": 0.5, "area_m2": row.shape.area}
    write_layer(path, database.crs, {"ref": str, **CHECK_FIELDS}, rows, multipart=True)
    return path


def updated_register(layer, target, *rows, crs="EPSG:32634", key=""):
    """Applies these rows of a check to a layer, and gives the message."""
    review = target.with_name("review.gpkg")
    write_layer(review, crs, {"status": str, "score": float, **REVIEW_FIELDS}, rows, multipart=True)
    with reading(review) as once:
        return write_update(once, RegisterLayer(layer, key, qgis_crs(once.layer.crs)).read(), target)[1]
