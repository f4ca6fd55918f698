"""What a background thread needs to read a raster layer as the user has set it up. Call these on the layer's thread."""

from __future__ import annotations

from dataclasses import replace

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
    """ "" if GDAL cannot read the layer. QGIS opens MBTiles as if they were a web service."""
    if layer.providerType() == "gdal":
        return str(layer.dataProvider().dataSourceUri(True))  # with the credentials that an authcfg stands for
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or "") if "type=mbtiles" in layer.source() else ""


def is_endless(layer: QgsRasterLayer) -> bool:
    """Whether it is a web map, which needs an area."""
    return not (_gdal_source(layer) or layer.dataProvider().xSize())


def _shown_bands(layer: QgsRasterLayer) -> tuple[int, ...]:
    """Nothing, if they are those that QGIS shows unasked."""
    renderer = layer.renderer()
    shown: tuple[int, ...] = ()
    if isinstance(renderer, QgsMultiBandColorRenderer):
        shown = renderer.redBand(), renderer.greenBand(), renderer.blueBand()
    elif isinstance(renderer, QgsSingleBandGrayRenderer) and layer.bandCount() > 1:
        shown = (grey_band(renderer),)
    usual = (1, 2, 3) if layer.bandCount() > 2 else (1,)
    return shown if shown != usual and all(number > 0 for number in shown) else ()


def _extra_nodata(provider: QgsRasterDataProvider) -> list[Hidden]:
    """As with a file's nodata, a pixel is hidden where every band that has such a value holds it."""
    bands: dict[tuple[float, float], list[int]] = {}
    for number in range(1, provider.bandCount() + 1):
        for span in provider.userNoDataValues(number):
            low, high = np.nan_to_num(span.min(), nan=-np.inf), np.nan_to_num(span.max(), nan=np.inf)
            bands.setdefault((float(low), float(high)), []).append(number)
    # The dialog sets a value on all bands, alpha and near infrared too, though a collar has it in the colours alone.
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


def layer_settings(layer: QgsRasterLayer) -> RasterInput:
    """The layer's CRS, bands and nodata. The path is "" if GDAL cannot read it."""
    provider, renderer = layer.dataProvider(), layer.renderer()
    path, *extras = _gdal_source(layer).split("|")
    # Only a CRS that the user assigned overrides the file's.
    given = RasterInput(path, crs="" if layer.crs() == provider.crs() else crs_text(layer.crs()))
    numbers = range(1, provider.bandCount() + 1)
    return replace(
        given,
        open_options=tuple(extra.removeprefix("option:") for extra in extras if extra.startswith("option:")),
        shown_bands=_shown_bands(layer),
        hidden=(*_extra_nodata(provider), *_transparent_values(layer)),
        mask_band=0 if renderer is None else max(renderer.alphaBand(), 0),
        uses_nodata=all(provider.useSourceNoDataValue(n) for n in numbers if provider.sourceHasNoDataValue(n)),
    )


def raster_source(layer: QgsRasterLayer) -> RasterInput | FetchedLayer:
    settings = layer_settings(layer)
    return settings if settings.path else FetchedLayer(layer, settings, is_endless(layer))
