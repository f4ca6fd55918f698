"""Which files of a folder are tiles of imagery."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from ..engine.errors import InputError
from ..i18n import tr

MAX_TILES = 100_000
IMAGE_SUFFIXES = ".tif .tiff .jp2 .j2k .jpg .jpeg .png .webp .ecw .sid .img .asc .bil .bip .bsq .ntf .bmp .gif"
# Georeferencing, overviews, metadata and a delivery's index of sheets. None of these holds imagery of its own.
SIDECAR_SUFFIXES = (
    ".tfw .tifw .tiffw .jgw .jpw .jpgw .jpegw .j2w .pgw .pngw .eww .sdw .blw .bpw .gfw .wld .tab .prj .hdr .ers .aux "
    ".xml .ovr .msk .rrd .ige .rpb .imd .stx .md5 .sha256 .txt .csv .json .html .pdf .log .ini .db .qml .qmd "
    ".shp .shx .dbf .cpg .qix .sbn .sbx .geojson .kml"
)
FOLDER_RASTER_FILES = ("hdr.adf", ".zarray", ".zgroup", "zarr.json", "gdb", "manifest.safe")


def is_tile_folder(source: str) -> bool:
    """Some formats, such as ArcInfo grids, are folders themselves."""
    return os.path.isdir(source) and not any(Path(source, name).exists() for name in FOLDER_RASTER_FILES)  # noqa: PTH112


def _refuse_unreadable(error: OSError) -> None:
    message = tr("The folder {path} cannot be read. Check that it is there, and that you may open it.")
    raise InputError(message.format(path=error.filename))


@dataclass(frozen=True)
class TileFolder:
    path: Path
    tiles: list[Path]
    others: list[Path]  # neither tiles nor their sidecars, such as archives

    @classmethod
    def read(cls, path: Path | str) -> TileFolder:
        """With its subfolders. Hidden files, such as those that macOS adds, do not count."""
        folder = cls(Path(path).absolute(), [], [])
        images, sidecars = set(IMAGE_SUFFIXES.split()), set(SIDECAR_SUFFIXES.split())
        visited = set()
        for parent, subfolders, names in os.walk(folder.path, onerror=_refuse_unreadable, followlinks=True):
            is_new = (real := os.path.realpath(parent)) not in visited  # a link may lead in a circle
            visited.add(real)
            subfolders[:] = sorted(name for name in subfolders if is_new and not name.startswith("."))
            for file in (Path(parent, name) for name in sorted(names) if is_new and not name.startswith(".")):
                if file.suffix.lower() not in sidecars:
                    (folder.tiles if file.suffix.lower() in images else folder.others).append(file)
            if len(folder.tiles) > MAX_TILES:
                message = tr("{path} holds more than {limit} tiles. Choose one of its subfolders.")
                raise InputError(message.format(path=path, limit=MAX_TILES))
        return folder

    def names(self, files: list[Path], most: int = 5) -> str:
        """For a message: the first few, by their paths in the folder."""
        listed = ", ".join(file.relative_to(self.path).as_posix() for file in files[:most])
        more = tr("{names} and {count} more").format(names=listed, count=len(files) - most)
        return more if len(files) > most else listed
