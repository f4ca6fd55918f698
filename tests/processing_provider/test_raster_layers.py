"""What the user has set on a raster layer counts, whichever provider reads it."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsMultiBandColorRenderer,
    QgsProcessingException,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRasterTransparency,
    QgsSingleBandGrayRenderer,
)

from building_change.geodata.imagery import DateInput
from building_change.geodata.vectors import read_layer
from building_change.jobs.scene import Scene
from building_change.processing_provider.raster_layers import is_web_map, layer_settings
from building_change.tests.helpers import Log, pixels, rewritten, run

pytestmark = pytest.mark.usefixtures("provider")
PATCH = (np.abs(np.arange(320) - 100) < 20) & (np.abs(np.arange(320) - 100) < 20)[
    :, None
]  # too small to be taken for fill


def scene_of_layer(layer):
    return Scene.open([DateInput(layer_settings(layer))])


def patched(village, tmp_path, **options):
    path = rewritten(village.after, tmp_path / "a.tif", lambda values: np.where(PATCH, 77, values).astype(np.uint8))
    gdal.Translate(str(tmp_path / "b.tif"), str(path), **options)
    return QgsRasterLayer(str(tmp_path / "b.tif"))


def hidden_in(layer):
    scene = scene_of_layer(layer)
    return ~scene.dates[0].read(scene.grid.window).valid


@pytest.mark.parametrize("options", [{}, {"xRes": 0.25, "yRes": 0.25}], ids=["copied", "warped"])
def test_the_layers_own_nodata_counts(village, tmp_path, options):
    layer = patched(village, tmp_path, **options)
    assert not hidden_in(layer).any()
    for band in (1, 2, 3):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(77, 77)])
    assert hidden_in(layer)[PATCH].all()
    assert hidden_in(layer).mean() < 1.5 * PATCH.mean()


@pytest.mark.parametrize("options", [{}, {"xRes": 0.25, "yRes": 0.25}], ids=["copied", "warped"])
def test_the_files_nodata_may_be_switched_off(village, tmp_path, options):
    layer = patched(village, tmp_path, noData=77, **options)
    assert hidden_in(layer)[100, 100]
    for band in (1, 2, 3):
        layer.dataProvider().setUseSourceNoDataValue(band, False)
    assert not hidden_in(layer).any()


def test_a_colour_that_is_made_transparent_is_no_data(village, tmp_path):
    layer, table, entry = (
        patched(village, tmp_path),
        QgsRasterTransparency(),
        QgsRasterTransparency.TransparentThreeValuePixel(),
    )
    entry.red = entry.green = entry.blue = 77
    setattr(entry, *(("opacity", 0) if hasattr(entry, "opacity") else ("percentTransparent", 100)))
    table.setTransparentThreeValuePixelList([entry])
    layer.renderer().setRasterTransparency(table)
    assert hidden_in(layer)[PATCH].all()
    assert layer_settings(layer, is_image=False).hidden == ()


def test_a_files_own_mask_and_a_mislabelled_alpha_band_are_not_the_users_choice(village, tmp_path):
    masked = gdal.Translate(str(tmp_path / "masked.tif"), str(village.after), bandList=[1])
    masked.CreateMaskBand(gdal.GMF_PER_DATASET)
    masked.GetRasterBand(1).GetMaskBand().WriteRaster(0, 0, 320, 320, (255 * ~PATCH).astype(np.uint8).tobytes())
    del masked
    layer = QgsRasterLayer(str(tmp_path / "masked.tif"))
    for band in range(1, layer.bandCount() + 1):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(-1, -1)])
    assert np.array_equal(hidden_in(layer), PATCH)
    gdal.Translate(str(tmp_path / "four.tif"), str(village.after_nir), options=["-colorinterp_4", "alpha"])
    assert scene_of_layer(QgsRasterLayer(str(tmp_path / "four.tif"))).dates[0].image.roles.near_infrared == 4


def test_heights_come_from_the_band_that_the_layer_shows(village, tmp_path):
    stack = rewritten(
        village.surface, tmp_path / "a.tif", lambda values: np.concatenate([values * 0, values * 2, values])
    )
    layer = QgsRasterLayer(str(stack))
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 3))
    output = run("heightaboveground", DSM=layer, DTM=village.terrain, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    np.testing.assert_allclose(pixels(output), pixels(village.surface) - pixels(village.terrain), atol=1e-3)


def test_the_layers_bands_count(village, tmp_path):
    layer = QgsRasterLayer(str(rewritten(village.after_nir, tmp_path / "a.tif", lambda values: values[[1, 3, 2, 0]])))
    layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), 4, 1, 3))
    assert scene_of_layer(layer).dates[0].image.roles.as_typed() == "4,1,3,2"


def test_open_options_count(village, tmp_path):
    path = rewritten(village.after, tmp_path / "a.tif")
    path.with_suffix(".tfw").write_text("0.4\n0\n0\n-0.4\n500000\n5000000\n")
    scene = scene_of_layer(QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=WORLDFILE,INTERNAL"))
    assert scene.grid.left == pytest.approx(500_000, abs=1)


def test_local_mbtiles_need_no_extent(village, tmp_path):
    gdal.Translate(str(tmp_path / "my town.mbtiles"), str(village.after))
    layer = QgsRasterLayer(f"type=mbtiles&url={(tmp_path / 'my town.mbtiles').as_uri()}", "town", "wms")
    assert not is_web_map(layer)
    rows = read_layer(run("detectbuildings", IMAGE=layer, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]).rows
    assert len(rows) == pytest.approx(14, abs=1)


def test_a_virtual_raster_is_read_whole_with_its_values(village, tmp_path):
    surface, recipe = QgsRasterLayer(str(village.surface)), QgsRasterDataProvider.VirtualRasterParameters()
    source = QgsRasterDataProvider.VirtualRasterInputLayers()
    source.name, source.uri, source.provider = "s", str(village.surface), "gdal"
    recipe.crs, recipe.extent, recipe.width, recipe.height = surface.crs(), surface.extent(), 320, 320
    recipe.formula, recipe.rInputLayers = '"s@1" + 3', [source]
    layer = QgsRasterLayer(QgsRasterDataProvider.encodeVirtualRasterProviderUri(recipe), "raised", "virtualraster")
    output = run("heightaboveground", Log(), DSM=layer, DTM=village.terrain, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    np.testing.assert_allclose(pixels(output), pixels(village.surface) + 3 - pixels(village.terrain), atol=1e-3)
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("heightaboveground", DSM=layer, OUTPUT=village.surface)


def test_qgis_4_is_told_the_raster_format():
    provider = QgsApplication.processingRegistry().providerById("buildingchange")
    assert provider.supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", "tif"), ("VRT", "vrt")]
