"""Where an algorithm's inputs come from and its outputs go, for the check against overwriting."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsVectorFileWriter,
)

from ..geodata.databases import is_database
from ..geodata.overwriting import check_no_bar, check_outputs, input_refusal, twice_refusal

TEMPORARY = "TEMPORARY_OUTPUT"
SERVERS = ("postgres", "postgresraster", "mssql", "oracle", "hana")


def unwrapped(value: object, context: QgsProcessingContext) -> object:
    """A parameter's value without Processing's wrappers: text, a number or a layer."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    elif isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


@dataclass(frozen=True)
class Location:
    """A file, a table of a file, or a table on a server. A layer in memory has none of these."""

    file: str = ""
    table: str = ""
    server: str = ""
    key: str = ""  # the provider that QGIS writes it with; "" if we write it ourselves

    @property
    def source(self) -> str:
        return f"{self.file}|layername={self.table}" if self.table else self.file

    @property
    def driver(self) -> str:
        return self.key or str(QgsVectorFileWriter.driverForExtension(Path(self.file).suffix))


def _on_server(provider: str, source: str) -> Location:
    uri = QgsDataSourceUri(source)
    host = "" if uri.host() in ("localhost", "127.0.0.1") or uri.host().startswith("/") else uri.host()
    server = f"{uri.service()}@{host}:{uri.port() or 5432}/{uri.database()}"
    return Location("", f"{uri.schema() or 'public'}.{uri.table()}", server, provider)


def _in_file(source: str, key: str = "") -> Location:
    if source.startswith("dbname="):
        file, table = QgsDataSourceUri(source).database(), QgsDataSourceUri(source).table()
    else:
        named = re.search(r"\|layername=([^|]*)", source)
        file, table = source.partition("|")[0], named[1] if named else ""
    return Location(file, table if is_database(file) else "", key=key)


def layer_destination(value: object, context: QgsProcessingContext) -> Location:
    """Interprets the value of a layer output as QGIS does."""
    text = str(unwrapped(value, context) or TEMPORARY)
    prefixed = re.fullmatch(r"(\w{3,}):(?://)?(.*)", text, re.DOTALL)
    provider, rest = (prefixed[1].replace("postgis", "postgres"), prefixed[2]) if prefixed else ("ogr", text)
    if provider in SERVERS:
        return _on_server(provider, rest)
    if text == TEMPORARY or provider not in ("ogr", "spatialite") or rest.startswith("/vsi"):
        return Location(key="memory")
    is_appended = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
    place = _in_file(rest, provider if is_appended or provider != "ogr" else "")
    check_no_bar(place.file if rest.startswith("dbname=") else rest)
    return place if Path(place.file).suffix and place.driver else Location(f"{place.file}.gpkg")


def _locations(provider: str, source: str) -> Iterator[Location]:
    if provider in SERVERS:
        yield _on_server(provider, source)
    elif provider in ("gdal", "ogr", "spatialite"):
        yield _in_file(source) if provider != "gdal" else Location(source.partition("|")[0])
    elif provider == "virtualraster":
        for one in QgsRasterDataProvider.decodeVirtualRasterProviderUri(source)[0].rInputLayers:
            yield from _locations(one.provider, one.uri)
    elif path := QgsProviderRegistry.instance().decodeUri(provider, source).get("path"):
        yield Location(path)


def layer_locations(layer: QgsMapLayer) -> list[Location]:
    return list(_locations(layer.providerType(), layer.source()))


def check_destinations(outputs: list[Location], inputs: list[Location], other_files: list[str]) -> None:
    tables = [(one.server, one.table) for one in outputs if one.server]
    for server, table in tables:
        if any((one.server, one.table) == (server, table) for one in inputs):
            raise input_refusal(table)
        if tables.count((server, table)) > 1:
            raise twice_refusal(table)
    check_outputs([one.source for one in outputs if one.file], [one.source for one in inputs if one.file], other_files)
