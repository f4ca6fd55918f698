"""What a background thread needs to read a raster layer as the user has set it up. Call these on the layer's thread."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsMultiBandColorRenderer,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
)

from ..geodata.raster import Hidden, RasterInput
from .compat import grey_band, is_transparent
from .layers import crs_text
from .web_layers import FetchedLayer


def _gdal_source(layer: QgsRasterLayer) -> str:
    """Empty if GDAL cannot read the layer. QGIS opens MBTiles as if they were a web service."""
    if layer.providerType() == "gdal":
        return str(layer.dataProvider().dataSourceUri(True))  # with the credentials that an authcfg stands for
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "") if "type=mbtiles" in layer.source() else ""


def is_web_map(layer: QgsRasterLayer) -> bool:
    """Whether it is a web map. That has no fixed size in pixels, so it needs an area."""
    return not (_gdal_source(layer) or layer.dataProvider().xSize())


def _shown_bands(layer: QgsRasterLayer) -> tuple[int, ...]:
    """The bands that the layer's style shows; empty if they are QGIS's default."""
    renderer = layer.renderer()
    shown: tuple[int, ...] = ()
    if isinstance(renderer, QgsMultiBandColorRenderer):
        shown = renderer.redBand(), renderer.greenBand(), renderer.blueBand()
    elif isinstance(renderer, QgsSingleBandGrayRenderer) and layer.bandCount() > 1:
        shown = (grey_band(renderer),)
    usual = (1, 2, 3) if layer.bandCount() > 2 else (1,)
    return shown if shown != usual and all(number > 0 for number in shown) else ()


def _data_bands(provider: QgsRasterDataProvider) -> list[int]:
    """QGIS shows a file's mask as one more alpha band, which GDAL does not have."""
    return [n for n in range(1, provider.bandCount() + 1) if provider.colorInterpretationName(n) != "Alpha"]


def _extra_nodata(provider: QgsRasterDataProvider) -> list[Hidden]:
    """As with a file's nodata, a pixel is hidden where every band that has such a value holds it."""
    bands: dict[tuple[float, float], list[int]] = {}
    for number in _data_bands(provider):
        for span in provider.userNoDataValues(number):
            low, high = np.nan_to_num(span.min(), nan=-np.inf), np.nan_to_num(span.max(), nan=np.inf)
            bands.setdefault((float(low), float(high)), []).append(number)
    # The dialog sets a value on all bands, but a blank border has it only in the three colour bands.
    return [tuple((number, *span) for number in numbers[:3]) for span, numbers in bands.items()]


def _transparent_values(layer: QgsRasterLayer) -> list[Hidden]:
    renderer = layer.renderer()
    table = None if renderer is None else renderer.rasterTransparency()
    if table is None:
        return []
    if isinstance(renderer, QgsMultiBandColorRenderer):
        numbers = renderer.redBand(), renderer.greenBand(), renderer.blueBand()
        colours = [
            (one.red, one.green, one.blue) for one in table.transparentThreeValuePixelList() if is_transparent(one)
        ]
        return [tuple(zip(numbers, colour, colour)) for colour in colours if min(numbers) > 0]
    spans = filter(is_transparent, table.transparentSingleValuePixelList())
    return [((number, one.min, one.max),) for one in spans for number in renderer.usesBands()[:1]]


def layer_settings(layer: QgsRasterLayer, is_image: bool = True) -> RasterInput:
    """The layer's CRS, bands and nodata. The path is "" if GDAL cannot read it.

    Transparent values count only in an image: in heights or a roof map, they are only for display.
    """
    provider = layer.dataProvider()
    renderer = layer.renderer()
    (path, *extras) = _gdal_source(layer).split("|")
    numbers = _data_bands(provider)
    return RasterInput(
        path,
        crs="" if layer.crs() == provider.crs() else crs_text(layer.crs()),  # only if the user assigned it
        open_options=tuple(extra.removeprefix("option:") for extra in extras if extra.startswith("option:")),
        shown_bands=_shown_bands(layer),
        hidden=(*_extra_nodata(provider), *(_transparent_values(layer) if is_image else [])),
        mask_band=renderer.alphaBand() if renderer is not None and renderer.alphaBand() in numbers else 0,
        uses_nodata=all(provider.useSourceNoDataValue(n) for n in numbers if provider.sourceHasNoDataValue(n)),
    )


def raster_source(layer: QgsRasterLayer, is_image: bool) -> RasterInput | FetchedLayer:
    settings = layer_settings(layer, is_image)
    return settings if settings.path else FetchedLayer(layer, settings, is_web_map(layer))
