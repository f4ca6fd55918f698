import json
import subprocess
import sys
from itertools import takewhile

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.model_file import save_model
from building_change.processing_provider.compat import ADVANCED
from building_change.processing_provider.provider import ALGORITHMS
from building_change.tests.helpers import ROOT, Log, pixels, rewritten, run, scores

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")


@pytest.fixture
def pair(village):
    return {"BEFORE": village.before, "AFTER": village.after}


def test_calibrate_detect_and_score_chain(village, pair, tmp_path):
    files = run(
        "calibrate",
        **pair,
        TRAINING=village.examples,
        EVIDENCE=1,
        OUTPUT=tmp_path / "m.json",
        REPORT=tmp_path / "r.html",
    )
    assert "<svg" in (tmp_path / "r.html").read_text()
    found = run(
        "detectchanges", **pair, MODEL=files["OUTPUT"], OUTPUT=tmp_path / "b.gpkg", RECTANGLES=tmp_path / "r.shp"
    )
    assert run("score", INPUT=found["OUTPUT"], REFERENCE=village.truth)["OBJECT_F1"] > 0.85
    buildings, rectangles = read_layer(found["OUTPUT"]).rows, read_layer(found["RECTANGLES"]).rows
    assert {row.values["building"] for row in rectangles} == {row.values["building"] for row in buildings}
    assert {row.values["date_flag"] for row in rectangles} == {"1", "2", "*"}
    assert all(0 <= row.values["confidence"] <= 1 for row in buildings)


def test_one_image_gives_buildings_without_a_status(village, tmp_path):
    result = read_layer(run("detectbuildings", IMAGE=village.before, OUTPUT=tmp_path / "out.gpkg")["OUTPUT"])
    assert {row.values["status"] for row in result.rows} == {None}
    assert scores(result, village.database)["object_f1"] > 0.9


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "out.gpkg"])
def test_the_result_loads_styled_by_status(pair, tmp_path, destination):
    context, project = QgsProcessingContext(), QgsProject.instance()
    context.setProject(project)
    target = destination if destination.isupper() else str(tmp_path / destination)
    output = run("detectchanges", context=context, **pair, OUTPUT=QgsProcessingOutputLayerDefinition(target, project))[
        "OUTPUT"
    ]
    layer = context.getMapLayer(output) or QgsVectorLayer(output)
    context.layerToLoadOnCompletionDetails(output).postProcessor().postProcessLayer(layer, context, Log())
    assert [category.value() for category in layer.renderer().categories()] == [
        "new",
        "demolished",
        "modified",
        "unchanged",
    ]
    assert layer.crs().authid() == "EPSG:32634"


def test_only_selected_examples_are_used_from_any_crs(village, pair, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "degrees.shp"), str(village.examples), dstSRS="EPSG:4326", dim="XYZ")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / "degrees.shp")))
    layer.selectByIds([0, 1, 2])
    run(
        "calibrate",
        **pair,
        TRAINING=QgsProcessingFeatureSourceDefinition(layer.id(), True),
        EVIDENCE=1,
        OUTPUT=tmp_path / "m.json",
    )
    assert [date["example_count"] for date in json.loads((tmp_path / "m.json").read_text())["dates"]] == [3, 3]


def test_sizes_and_the_extent_are_in_metres_and_map_coordinates(pair, tmp_path):
    def areas(**options):
        return [
            row.values["area_m2"]
            for row in read_layer(run("detectchanges", **pair, **options, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]).rows
        ]

    assert 180 < min(areas(MIN_AREA=200)) < 300
    assert len(areas(EXTENT="360000,360080,5269920,5270000 [EPSG:32634]")) == 4


def test_evidence_maps_have_named_bands(pair, classic_model, tmp_path):
    save_model(classic_model, tmp_path / "m.json")
    paths = run(
        "evidencemaps",
        **pair,
        MODEL=tmp_path / "m.json",
        **{n: tmp_path / f"{n}.tif" for n in ("FEATURES", "BIRTHS", "CHANGE")},
    )

    def bands(name):
        raster = gdal.Open(paths[name])
        return {raster.GetRasterBand(k + 1).GetDescription(): band for k, band in enumerate(pixels(paths[name]))}

    kept, new = (44, 44), (44, 116)  # the first two plots
    assert (bands("FEATURES")["before colour"][new], bands("FEATURES")["after colour"][new]) == (0, 1)
    assert bands("BIRTHS")["after combined"][new] > 2 * bands("BIRTHS")["before combined"][new]
    assert bands("CHANGE")["change probability"][kept] < 0.3 < 0.7 < bands("CHANGE")["change probability"][new]
    assert np.nanmedian(bands("CHANGE")["shift east (m)"]) == pytest.approx(-1.5, abs=0.4)


def test_the_sample_town_algorithm_writes_what_it_names(tmp_path):
    results = run("sampletown", BLOCKS=2, OUTPUT=tmp_path / "town")
    assert pixels(results["AFTER_NIR"]).shape == (4, 320, 320)
    assert {row.text("status") for row in read_layer(results["TRUTH"]).rows} == {
        "new",
        "demolished",
        "modified",
        "unchanged",
    }


def test_bad_input_names_the_cause_and_leaves_the_old_output(village, pair, tmp_path):
    output, system = tmp_path / "out" / "result.gpkg", read_layer(village.truth).crs
    output.parent.mkdir()
    output.write_text("an earlier result")
    far = rewritten(village.before, tmp_path / "far.tif", place=lambda x, w, y, h, _: (x + 9000, w, 0, y, 0, h))
    write_layer(tmp_path / "empty.gpkg", system, {}, [])
    write_layer(tmp_path / "misplaced.gpkg", system, {}, [Row(box(0, 0, 10, 10), {})])
    (tmp_path / "damaged.json").write_text('{"format": "building-change-model", "version": 1')
    for parameters, message in (
        ({"BEFORE": far}, "far.tif and after.tif do not overlap"),
        ({"TRAINING": tmp_path / "empty.gpkg"}, "has no polygons"),
        ({"TRAINING": tmp_path / "misplaced.gpkg"}, "Check the layer's CRS"),
        ({"AREA": tmp_path / "misplaced.gpkg"}, "area lies outside"),
        ({"MODEL": tmp_path / "damaged.json"}, "damaged.json is damaged"),
        ({"EVIDENCE": 1}, "needs examples"),
        ({"PROTOTYPES": "roof AND"}, "cannot be read"),
        ({"PROTOTYPES": "colour"}, '"colour" cannot be used'),
        ({"HEIGHT_AFTER": village.after}, "a colour picture, not heights"),
        ({"ROOFS_AFTER": rewritten(village.surface, tmp_path / "high.tif", lambda v: v * 10)}, "no probabilities"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("detectchanges", **(pair | parameters), OUTPUT=output)
        assert [file.read_text() for file in output.parent.iterdir()] == ["an earlier result"]


@pytest.mark.parametrize("examples", [False, True], ids=["detecting", "calibrating"])
def test_cancelling_writes_nothing(village, pair, tmp_path, examples):
    feedback = Log()
    feedback.progressChanged.connect(lambda _: feedback.cancel())
    training = {"TRAINING": village.examples} if examples else {}
    assert run("detectchanges", feedback, **pair, **training, OUTPUT=tmp_path / "out.gpkg") == {}
    assert not list(tmp_path.iterdir())


FULL_DISK = """
import resource, signal, sys
from qgis.core import QgsApplication, QgsProcessingException
from building_change.processing_provider.provider import Provider
from building_change.tests.helpers import run
application, provider = QgsApplication([], False), Provider()
application.initQgis()
application.processingRegistry().addProvider(provider)
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for name, output, path in zip(["detectbuildings", "heightaboveground"], ["IMAGE", "DSM"], sys.argv[3:]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
    try:
        run(name, **{output: sys.argv[1 if output == "IMAGE" else 2]}, OUTPUT=path)
    except QgsProcessingException as error:
        print(error, flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for a full disk with a POSIX file size limit")
def test_a_full_disk_gives_a_message_and_damages_nothing(village, tmp_path):
    outputs = [tmp_path / "result.gpkg", tmp_path / "heights.tif"]
    for output in outputs:
        output.write_text("an earlier result")
    command = [sys.executable, "-c", FULL_DISK, village.after, village.surface, *outputs]
    said = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    assert all(f"{output} cannot be written. Free some disk space" in said for output in outputs)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["an earlier result"] * 2


def interface():
    described = {}
    for kind in ALGORITHMS:
        algorithm = kind().create()
        parameters = {
            p.name(): [p.type(), *(p.options() if p.type() == "enum" else [])] for p in algorithm.parameterDefinitions()
        }
        described[algorithm.name()] = parameters | {f"-> {o.name()}": [o.type()] for o in algorithm.outputDefinitions()}
    return described


def test_every_promised_parameter_and_choice_is_still_there():
    """Add to the fixture when you add to the interface. Never change or remove an entry."""
    promised, today = json.loads((ROOT / "tests/fixtures/interface.json").read_text(encoding="utf-8")), interface()
    assert {name: set(entries) for name, entries in today.items()} == {
        name: set(entries) for name, entries in promised.items()
    }
    for name, entries in promised.items():
        assert {key: today[name][key][: len(entry)] for key, entry in entries.items()} == entries


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_every_algorithm_has_help_and_is_in_the_reference(kind):
    algorithm, reference = kind().create(), (ROOT / "docs/algorithms.md").read_text(encoding="utf-8")
    assert len(algorithm.shortHelpString()) > 80
    assert f"`{algorithm.name()}`" in reference
    names = {p.name().replace("_BEFORE", "").replace("_AFTER", "") for p in algorithm.parameterDefinitions()}
    assert {name for name in names if f"`{name}`" not in reference} == set()


@pytest.mark.parametrize("kind", ALGORITHMS)
def test_every_algorithm_has_a_group_tags_and_help_on_each_parameter(kind):
    algorithm = kind().create()
    assert algorithm.group() and algorithm.groupId() and len(algorithm.tags()) > 4
    assert [one.name() for one in algorithm.parameterDefinitions() if len(one.help()) < 20] == []


@pytest.mark.parametrize("kind", [kind for kind in ALGORITHMS if kind().create().parameterDefinition("AREA")])
def test_area_and_extent_are_among_the_common_parameters(kind):
    algorithm = kind().create()
    definitions = algorithm.parameterDefinitions()
    common = [one.name() for one in takewhile(lambda one: not one.flags() & ADVANCED, definitions)]
    assert {"AREA", "EXTENT"} <= set(common)
