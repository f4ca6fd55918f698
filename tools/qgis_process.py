"""Runs `qgis_process` in a throw-away profile that has the plugin enabled."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class QgisProcess:
    def __init__(self, home: Path, plugins: Path | None = None) -> None:
        """`plugins` is a folder that holds `building_change`; without it, this checkout is used."""
        if plugins is None:
            plugins = home / "plugins"
            plugins.mkdir(parents=True)
            (plugins / "building_change").symlink_to(ROOT)
        self.environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
            "QT_QPA_PLATFORM": "offscreen",
            "HOME": str(home),
            "XDG_DATA_HOME": str(home / "data"),
            "QGIS_CUSTOM_CONFIG_PATH": str(home / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
            # QGIS's Python takes its packages from the first python3 on the path.
            "PATH": os.pathsep.join(["/usr/bin", os.environ.get("PATH", "")]),
        }
        self.call("plugins", "enable", "building_change")

    def call(self, *words: str) -> str:
        # Debian 12's wrapper script passes an option that the program refuses.
        program = shutil.which("qgis_process.bin") or "qgis_process"
        done = subprocess.run([program, *words], env=self.environment, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"qgis_process {' '.join(words[:2])} failed:\n{done.stderr[-2000:]}")
        return done.stdout

    def run(self, algorithm: str, **parameters: object) -> str:
        return self.call(
            "run", f"buildingchange:{algorithm}", "--", *(f"{name}={value}" for name, value in parameters.items())
        )
