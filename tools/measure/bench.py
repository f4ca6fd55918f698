"""The real scenes, and their scorer."""

from __future__ import annotations

import importlib
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...geodata.imagery import DateInput
from ...geodata.raster import RasterInput
from ...geodata.vectors import Row, write_layer
from ...jobs.scene import Scene


def open_scene(folder: Path) -> Scene:
    images = [folder / name for name in ("before.tif", "after.tif", "image.tif")]
    return Scene.open([DateInput(RasterInput(str(image))) for image in images if image.exists()])


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        sys.path.insert(0, str(self.folder))
        self._score: Any = importlib.import_module("score")

    def scenes(self, kind: str) -> list[Path]:
        return sorted((self.folder / "scenes" / kind).iterdir())

    def count(self, scene: Path, crs: str, rows: Iterable[Row]) -> Counter[str]:
        with tempfile.TemporaryDirectory() as scratch:
            write_layer(Path(scratch, "result.gpkg"), crs, {"status": str}, rows, multipart=True)
            return self._score.count(scene, Path(scratch, "result.gpkg"))

    def describe(self, kind: str, counts: Counter[str]) -> str:
        return self._score.describe(self._score.figures(kind, counts))
