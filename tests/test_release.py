"""The zip and the wheel, used away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest

from building_change.engine.optional import install_advice
from building_change.tests.helpers import ROOT, scores
from building_change.tools.package import build_zip, metadata
from building_change.tools.qgis_process import QgisProcess

OPTIONAL = [
    "skimage",
    "sklearn",
    "cv2",
    "distributed",
    "dask",
    "torch",
    "matplotlib",
    "PIL",
    "numba",
    "rasterio",
    "fiona",
]
HIDE = "import sys\nsys.modules.update(dict.fromkeys({!r}))\n"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


def clean_profile(archive, home, hidden):
    """qgis_process with the zip installed, and with some modules made impossible to import."""
    shutil.unpack_archive(archive, home / "plugins")
    (home / "site").mkdir()
    (home / "site/sitecustomize.py").write_text(HIDE.format(hidden))
    qgis = QgisProcess(home, home / "plugins")
    qgis.environment["PYTHONPATH"] = str(home / "site")
    return qgis


def test_the_zip_meets_the_plugin_repositorys_rules(archive):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
    assert archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"building_change"}
    assert {
        f"building_change/{name}" for name in ("LICENSE", "metadata.txt", "__init__.py", metadata()["icon"])
    } <= set(names)
    assert [name for name in names if re.search(r"\.(pyc|so|dll|exe|pkl|sh)$|/\.|__pycache__|/tests/", name)] == []
    assert all(metadata()[key] for key in ("name", "qgisminimumversion", "description", "about", "version", "author"))
    assert f'version = "{metadata()["version"]}"' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.skipif(not find_spec("bandit"), reason="Bandit is not installed")
def test_bandit_finds_nothing_in_the_zip(archive, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    done = subprocess.run([sys.executable, "-m", "bandit", "-r", tmp_path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    assert int(re.search(r"Total lines of code: (\d+)", done.stdout)[1]) > 5000


def test_the_zip_runs_the_main_job_with_only_the_four_packages(archive, village, tmp_path):
    qgis = clean_profile(archive, tmp_path, OPTIONAL)
    qgis.run(
        "detectchanges",
        BEFORE=village.before,
        AFTER=village.after,
        TRAINING=village.examples,
        OUTPUT=tmp_path / "o.gpkg",
    )
    assert scores(tmp_path / "o.gpkg", village.truth)["object_f1"] > 0.9
    with pytest.raises(RuntimeError, match="needs the Python package scikit-"):
        qgis.run("detectbyedges", IMAGE=village.after, TRAINING=village.examples, OUTPUT=tmp_path / "e.gpkg")


LOAD = """
from unittest.mock import Mock
import building_change
iface = Mock()
plugin = building_change.classFactory(iface)
plugin.initGui()
plugin.unload()
print(iface.messageBar().pushMessage.call_args[0][1])
"""


@pytest.mark.parametrize(
    ("module", "package"), [("numpy", "numpy"), ("scipy", "scipy"), ("shapely", "shapely"), ("osgeo", "gdal")]
)
def test_a_missing_package_gives_its_cure_and_no_traceback(module, package):
    hidden = [module, "scipy", "shapely"] if module == "numpy" else [module]  # they cannot be there without it
    done = subprocess.run(
        [sys.executable, "-c", HIDE.format(hidden) + LOAD], capture_output=True, text=True, check=False
    )
    assert "Traceback" not in done.stderr
    assert f"apt install python3-{package}" in done.stdout


def test_the_cure_suits_the_system():
    assert "OSGeo4W Shell" in install_advice("scipy", "win32")
    assert "QGIS.app" in install_advice("scipy", "darwin")


@pytest.mark.skipif(
    not (find_spec("build") and (ROOT / ".git").exists()), reason="it needs a git checkout and the build tools"
)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_a_working_command_outside_the_checkout(village, tmp_path, source):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def call(*words):
        subprocess.run(words, cwd=tmp_path, env=environment, check=True)

    wanted = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call("git", "clone", "--quiet", ROOT, "clone")
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", "dist", "clone")
        (wanted,) = tmp_path.glob("dist/*.whl")
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        "site",
        wanted,
    )
    environment["PYTHONPATH"] = str(tmp_path / "site")
    call(tmp_path / "site/bin/building-change", "detect", village.before, village.after, "-o", "o.gpkg")
    assert scores(tmp_path / "o.gpkg", village.truth)["object_f1"] > 0.85
