"""XYZ, WMS and WMTS layers, served from the sample town on loopback."""

import subprocess
import sys
from urllib.parse import quote

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsAuthMethodConfig,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsRasterLayer,
)

from building_change.engine.errors import InputError
from building_change.geodata.raster import Raster, RasterInput
from building_change.geodata.vectors import read_layer
from building_change.processing_provider.raster_layers import layer_settings
from building_change.tests.helpers import Log, pixels, run, scores

pytestmark = pytest.mark.usefixtures("provider")
EXTENT = "360000,360160,5269840,5270000 [EPSG:32634]"


@pytest.fixture(scope="module")
def server(village):
    # In a process of its own: QGIS holds the GIL while it waits for capabilities.
    command = [sys.executable, "-m", "building_change.tests.tile_server", village.before.parent]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield f"http://127.0.0.1:{int(process.stdout.readline())}"
        process.kill()


def web_layer(server, kind, image):
    tiles = quote(f"{server}/{image}/xyz/{{z}}/{{x}}/{{y}}", safe=":/")
    shared = "crs=EPSG:3857&format=image/png&layers=town&styles="
    sources = {
        "xyz": f"type=xyz&url={tiles}&zmin=0&zmax=18",
        "wms": f"{shared}&url={server}/{image}/wms",
        "wmts": f"{shared}default&tileMatrixSet=web&url={server}/{image}/WMTSCapabilities.xml",
    }
    layer = QgsRasterLayer(sources[kind], f"{image} {kind}", "wms")
    assert layer.isValid()
    return layer


@pytest.mark.parametrize("kind", ["xyz", "wms", "wmts"])
def test_a_web_layer_serves_as_one_date(village, server, tmp_path, kind):
    output = run(
        "detectchanges", BEFORE=village.before, AFTER=web_layer(server, kind, "after"), OUTPUT=tmp_path / "o.gpkg"
    )["OUTPUT"]
    figures = scores(output, village.truth)
    assert figures["object_f1"] >= 0.85
    assert figures["false_changes"] <= 1


def test_two_web_layers_are_read_for_an_extent_in_a_background_task(village, server, tmp_path, qtbot):
    layers = {image.upper(): web_layer(server, "xyz", image) for image in ("before", "after")}
    algorithm = QgsApplication.processingRegistry().algorithmById("buildingchange:detectchanges")
    context, feedback = QgsProcessingContext(), Log()
    parameters = layers | {"EXTENT": EXTENT, "PIXEL_SIZE": 0.4, "OUTPUT": str(tmp_path / "o.gpkg")}
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    with qtbot.waitSignal(task.executed, timeout=120_000) as finished:
        QgsApplication.taskManager().addTask(task)
    assert finished.args[0]
    assert scores(tmp_path / "o.gpkg", village.truth)["object_f1"] >= 0.85


@pytest.mark.parametrize("image", ["patchy", "portal"])
def test_failed_tiles_are_reported_and_are_no_change(village, server, tmp_path, monkeypatch, image):
    monkeypatch.setenv("BUILDING_CHANGE_CACHE", str(tmp_path))
    log = Log()
    output = run(
        "detectchanges", log, BEFORE=village.after, AFTER=web_layer(server, "xyz", image), OUTPUT=tmp_path / "o.gpkg"
    )["OUTPUT"]
    assert any("did not arrive" in warning for warning in log.warnings)
    assert list(tmp_path.glob("web/*/*.tif")) and not list(tmp_path.glob("web/*/complete"))
    assert {row.text("status") for row in read_layer(output).rows} == {"unchanged"}


@pytest.mark.parametrize(
    ("image", "extent", "message"),
    [
        ("after", None, "Choose an area or an extent"),
        ("down", EXTENT, "sent no imagery"),
        ("after", "0,1e5,0,1e5 [EPSG:3857]", "the limit is 2000"),
    ],
)
def test_what_cannot_be_fetched_is_refused(server, tmp_path, image, extent, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("detectbuildings", IMAGE=web_layer(server, "xyz", image), EXTENT=extent, OUTPUT=tmp_path / "o.gpkg")


@pytest.mark.parametrize("kind", ["xyz", "wms"])
def test_the_edge_of_a_services_coverage_is_no_failure(server, tmp_path, kind):
    log, layer, wider = Log(), web_layer(server, kind, "after"), "360100,360200,5269900,5270000 [EPSG:32634]"
    run("detectbuildings", log, IMAGE=layer, EXTENT=wider, OUTPUT="memory:")
    assert log.warnings == []
    assert any("has no data on" in line for line in log.lines)


def test_coarse_tiles_are_refused_however_finely_they_could_be_drawn(server):
    layer = QgsRasterLayer(web_layer(server, "xyz", "after").source().replace("zmax=18", "zmax=14"), "coarse", "wms")
    with pytest.raises(QgsProcessingException, match=r"coarse is too coarse to show buildings: its pixels are 6\.\d m"):
        run("detectbuildings", IMAGE=layer, EXTENT=EXTENT, OUTPUT="memory:")


def test_a_huge_extent_fetches_only_what_the_other_image_shows(village, server):
    world = "-180,180,-90,90 [EPSG:4326]"
    assert run(
        "detectchanges", BEFORE=village.before, AFTER=web_layer(server, "xyz", "after"), EXTENT=world, OUTPUT="memory:"
    )


def test_a_coverage_service_gives_its_values_without_an_extent(village, server, tmp_path):
    layer = QgsRasterLayer(f"identifier=surface&crs=EPSG:32634&format=GeoTIFF&url={server}/after/wcs", "dsm", "wcs")
    output = run("heightaboveground", DSM=layer, DTM=village.terrain, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    np.testing.assert_allclose(pixels(output), pixels(village.surface) - pixels(village.terrain), atol=1e-3)


def test_stored_credentials_open_a_remote_file_and_stay_out_of_the_log(server, tmp_path):
    manager, stored = QgsApplication.authManager(), QgsAuthMethodConfig("Basic")
    if manager.isDisabled():
        pytest.skip("this QGIS lacks the QCA plugin that its store of credentials needs")
    assert manager.setMasterPassword("for this test", True)  # the tests have a profile of their own
    stored.setName("town")
    stored.setConfigMap({"username": "ann", "password": "secret"})
    assert manager.storeAuthenticationConfig(stored)
    layer, log = QgsRasterLayer(f"/vsicurl/{server}/locked/after.tif authcfg='{stored.id()}'"), Log()
    output = run("detectbuildings", log, IMAGE=layer, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]
    assert len(read_layer(output).rows) == 14
    with pytest.raises(InputError) as refusal:
        Raster.open(RasterInput(layer_settings(layer).path.replace("after", "missing")))
    assert "secret" not in " ".join([*log.lines, str(refusal.value)])
