import pytest
from qgis.core import QgsProcessingException

from building_change.geodata.vectors import read_layer
from building_change.tests.helpers import run, scores

pytestmark = pytest.mark.usefixtures("provider")


def test_one_image_gives_buildings_without_a_status(village, tmp_path):
    result = read_layer(run("detectbuildings", IMAGE=village.before, OUTPUT=tmp_path / "out.gpkg")["OUTPUT"])
    assert {row.values["status"] for row in result.rows} == {None}
    assert scores(result, village.database)["object_f1"] > 0.9


def test_the_classic_evidence_asks_for_examples(village, tmp_path):
    with pytest.raises(QgsProcessingException, match="needs examples"):
        run("detectbuildings", IMAGE=village.before, EVIDENCE=1, OUTPUT=tmp_path / "out.gpkg")
