import json

import pytest
from osgeo import ogr

from building_change.engine.errors import InputError
from building_change.geodata.own_table import OwnTable

SQUARE = {"type": "Polygon", "coordinates": [[[20, 47], [20.001, 47], [20.001, 47.001], [20, 47]]]}
VALUES = {"built": "2019-05-04", "listed": True, "floors": [1, 2], "owner": "Žofie", "parcel": 2**40, "note": None}


def table_with(folder, values):
    features = [
        {"type": "Feature", "id": key, "geometry": shape, "properties": values}
        for key, shape in ((7, SQUARE), (9, None))
    ]
    (folder / "own.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return OwnTable.read(folder / "own.geojson")


def test_keys_values_types_and_rows_without_a_shape_are_kept(tmp_path):
    table = table_with(tmp_path, VALUES)
    assert table.write(tmp_path / "copy.gpkg", table.layer.crs, {"status": str}, table.layer.rows) == {}
    copy = OwnTable.read(tmp_path / "copy.gpkg")
    expected = VALUES | {"built": "2019/05/04", "floors": "[1, 2]", "status": None}
    assert [row.values for row in copy.layer.rows] == [expected | {"fid": 1, "id": 7}, expected | {"fid": 2, "id": 9}]
    assert (copy.types["built"][0], copy.types["listed"][1]) == (ogr.OFTDate, ogr.OFSTBoolean)
    assert [row.shape.is_empty for row in copy.layer.rows] == [False, True]


@pytest.mark.parametrize(("name", "words"), [("copy.shp", "would cut the long texts"), ("copy.fgb", "would drop")])
def test_a_format_that_would_lose_something_is_refused(tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        table_with(tmp_path, {"note": "x" * 300}).check_fit(tmp_path / name, {})
