"""Reviews and parcels that are made by hand, and edits as the dock makes them."""

from shapely.geometry import box

from building_change.geodata import crs
from building_change.geodata.vectors import Row, write_layer
from building_change.jobs.findings import BUILDING_FIELDS
from building_change.jobs.review.work import edited
from building_change.office.review.carry_over import open_for_review
from building_change.office.review.file import fill, read_review, with_values
from building_change.office.stamps import first_layer

UTM = crs.as_wkt(crs.reference("EPSG:32634"))
X, Y = 360_000, 5_269_900  # on the village's images


def area(left, width=10, low=0, depth=10):
    return box(X + left, Y + low, X + left + width, Y + low + depth)


def change(shape, status="new", **values):
    return Row(shape, {"status": status, "confidence": 0.5, "area_m2": shape.area, **values})


def result(path, rows, fields=BUILDING_FIELDS):
    write_layer(path, UTM, fields, rows, multipart=True)
    return path


def review(path, rows, fields=BUILDING_FIELDS):
    open_for_review(result(path, rows, fields))
    return path


def verdict(name, given="accepted", **more):
    return {"rv_verdict": given, "rv_by": name, "rv_time": "2024-05-01T10:00:00Z", **more}


def edit(path, changes):
    """`changes` are values by id."""
    with first_layer(path, update=True) as layer:
        for feature, values in list(with_values(layer)):
            if values["rv_id"] in changes:
                fill(feature, edited(values, changes[values["rv_id"]]))
                layer.SetFeature(feature)
    return path


def by_id(path):
    return {row.values["rv_id"]: row.values for row in read_review(path).rows}


def plots(path, edges=(0, 20, 40, 60, 80), keys=("0012", "AB 13", "14", "15")):
    """Side by side, and 40 m deep."""
    rows = [
        Row(area(left, right - left, -10, 40), {"ref": key, "address": f"plot {key}"})
        for left, right, key in zip(edges, edges[1:], keys)
    ]
    write_layer(path, UTM, {"ref": str, "address": str}, rows)
    return path
