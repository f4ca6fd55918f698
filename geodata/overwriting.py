"""The guard against an output that would destroy an input, another output or other layers.

Sources are text, as in QGIS: `file`, `file|layername=table`, or any of GDAL's names for a raster.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..engine.errors import InputError
from ..i18n import tr
from .databases import is_database, tables_in
from .layer_files import layers_in, table_name
from .sources import files_of
from .staging import check_writable, companions

MANY_LAYER_SUFFIXES = (".gml", ".kml", ".gpx", ".ods", ".xlsx", ".gdb")


@dataclass(frozen=True)
class _Place:
    file: Path
    table: str  # in lower case; "" if none is named

    @classmethod
    def of(cls, source: str) -> _Place:
        file, _, rest = source.partition("|")
        named = re.search(r"(?:^|\|)layername=([^|]*)", rest)
        return cls(Path(file), named[1].lower() if named and is_database(file) else "")


def _identity(file: Path) -> object:
    """Equal for all names of one file: links, and other letter cases if the file system ignores case."""
    if os.path.exists(file) and (stat := file.stat()).st_ino:  # noqa: PTH110 - Path.exists raises on a long name
        return stat.st_dev, stat.st_ino
    name = os.path.realpath(file)
    return name if sys.platform == "linux" else name.lower()


def _touched(output: _Place) -> set[object]:
    return set(map(_identity, [output.file, *companions(output.file)]))


def _destroys(output: _Place, source: str) -> bool:
    given = _Place.of(source)
    files = set(map(_identity, files_of(source.partition("|")[0])))
    if not output.table:
        return bool(files & _touched(output))
    if _identity(output.file) not in files:
        return False
    if given.table:
        return given.table == output.table
    # An input that names no table may use any table of the file. Rasters are checked separately.
    return not source.upper().startswith("GPKG:") and output.table in map(str.lower, layers_in(output.file))


def _other_layers(output: _Place, is_layer: bool) -> list[str]:
    """The layers that writing would destroy. A database file keeps its other tables when a layer is added."""
    if is_database(output.file):
        table = output.table or table_name(output.file).lower()
        held = tables_in(output.file).items()
        return [name for name, kind in held if not is_layer or (kind == "raster" and name.lower() == table)]
    layers = layers_in(output.file) if output.file.suffix.lower() in MANY_LAYER_SUFFIXES else []
    return layers if len(layers) > 1 else []


def check_no_bar(name: str) -> None:
    """QGIS and GDAL end a file's name at a vertical bar."""
    if "|" in (name.partition("|layername=")[0] if is_database(name.partition("|")[0]) else name):
        raise InputError(
            tr('{path} has a "|" in its name, so QGIS could not open it. Choose another name.').format(path=name)
        )


def input_refusal(name: str) -> InputError:
    return InputError(tr("{path} is an input, and would be overwritten. Choose another output file.").format(path=name))


def twice_refusal(name: str) -> InputError:
    return InputError(tr("Two outputs would be written to {path}. Give each a name of its own.").format(path=name))


def check_outputs(
    layers: Sequence[str | Path], inputs: Iterable[str | Path] = (), other_files: Sequence[str | Path] = ()
) -> None:
    """Refuses outputs, which are `layers` and `other_files`, that would destroy something or cannot be written."""
    outputs = [str(output) for output in (*layers, *other_files)]
    sources = list(map(str, inputs))
    places = list(map(_Place.of, outputs))
    for index, (name, place) in enumerate(zip(outputs, places)):
        check_no_bar(name)
        check_writable(place.file, is_replaced=index >= len(layers) or not is_database(place.file))
        if any(_destroys(place, source) for source in sources):
            raise input_refusal(name)
        for other in places[:index]:
            are_two_tables = place.table and other.table and place.table != other.table
            if _touched(place) & _touched(other) and not are_two_tables:
                raise twice_refusal(name)
        if lost := _other_layers(place, index < len(layers)):
            raise InputError(
                tr("{path} holds other layers ({names}), which would be overwritten. Choose another name.").format(
                    path=place.file, names=", ".join(lost[:5])
                )
            )
