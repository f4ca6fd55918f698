"""Builds the zip that QGIS's "Install from ZIP" takes: package.py FOLDER"""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py", "metadata.txt", "LICENSE", "README.md", "docs/**/*", "resources/**/*", "i18n/*.py", "i18n/**/*.mo",
    "api/*.py", "engine/**/*.py", "geodata/**/*.py", "jobs/**/*.py", "processing_provider/**/*.py", "plugin/**/*.py",
    "office/**/*.py", "printing/*.py",
)  # fmt: skip
FIXED_TIME = (2020, 1, 1, 0, 0, 0)  # so that the same sources give the same bytes


def metadata() -> dict[str, str]:
    parser = configparser.ConfigParser()
    parser.read(ROOT / "metadata.txt", encoding="utf-8")
    return dict(parser["general"])


def build_zip(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"building_change-{metadata()['version']}.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for file in sorted({file for pattern in SHIPPED for file in ROOT.glob(pattern) if file.is_file()}):
            entry = zipfile.ZipInfo(f"building_change/{file.relative_to(ROOT).as_posix()}", FIXED_TIME)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return path


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
