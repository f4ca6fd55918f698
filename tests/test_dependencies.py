"""The code against other versions and builds of the packages that it leans on."""

import ctypes
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import scipy
import shapely
from qgis.core import QgsApplication
from scipy.sparse import csgraph

from building_change.command import main
from building_change.engine import optional
from building_change.engine.fusion.graph_cut import minimum_cut
from building_change.engine.numerics import blas
from building_change.jobs.monitor import Monitor
from building_change.jobs.tiles import threads
from building_change.plugin.background.algorithms import shell_command
from building_change.plugin.loader import load_plugin
from building_change.tests.helpers import ROOT, scene_of


def test_a_package_that_is_too_old_is_named_by_the_plugin_and_the_command(monkeypatch, capsys):
    monkeypatch.setattr(shapely, "__version__", "1.7.0")
    assert main(["sample-town", "nowhere"]) == 1
    for said in (load_plugin(None).advice, capsys.readouterr().err):
        assert "This needs shapely 1.8 or later, and finds 1.7.0." in said


def test_a_package_that_does_not_load_gives_its_reason(tmp_path, monkeypatch):
    (tmp_path / "cv2.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cv2", raising=False)
    with pytest.raises(optional.InputError, match=r"is there, but does not load \(numpy.dtype size changed\)"):
        optional.require("cv2")


def test_the_advice_fits_flatpak_and_brings_a_fast_blas(monkeypatch):
    assert "python3-scipy libopenblas0-pthread" in optional.install_advice("scipy", "linux")
    monkeypatch.setenv("FLATPAK_ID", "org.qgis.qgis")
    assert "flatpak run --command=pip3 org.qgis.qgis install scipy --user" in optional.install_advice("scipy", "linux")


def test_the_oldest_versions_are_those_that_the_wheel_declares():
    declared = (ROOT / "pyproject.toml").read_text()
    for name, (major, minor) in optional.REQUIRED.items():
        assert name.startswith("osgeo") or f'"{name.partition(".")[0]}>={major}.{minor}"' in declared


def test_the_graph_cut_works_with_the_result_of_scipy_before_1_8(monkeypatch):
    rng, newer = np.random.default_rng(0), csgraph.maximum_flow
    problem = [rng.integers(low, 9, shape, np.int32) for low, shape in ((-8, (9, 9)), (0, (9, 8)), (0, (8, 9)))]
    expected = minimum_cut(*problem)
    monkeypatch.setattr(csgraph, "maximum_flow", lambda *given: SimpleNamespace(residual=newer(*given).flow))
    assert np.array_equal(minimum_cut(*problem), expected)


@pytest.mark.skipif(sys.byteorder != "little", reason="only there does one integer serve both kinds of BLAS")
def test_a_blas_of_64_bit_integers_is_given_its_sizes(monkeypatch):
    sizes = []
    monkeypatch.setattr(blas, "_SGEMM", lambda *given: sizes.extend(one._obj for one in given[2:5]))
    blas.product(np.ones((2, 3)), np.ones((3, 4)))
    assert [ctypes.c_int64.from_buffer(size).value for size in sizes] == [4, 2, 3]


@pytest.mark.skipif(not scipy.__file__.startswith("/usr/lib/"), reason="only a distribution's SciPy may have one")
def test_a_slow_blas_is_noticed(village, monkeypatch, request):
    request.addfinalizer(threads._has_reference_blas.cache_clear)
    warned = []
    scene_of(village.after, monitor=Monitor(warn=warned.append))
    assert warned == []
    monkeypatch.setattr(threads, "FAST_BLAS_SYMBOLS", ("a_symbol_that_no_library_has",))
    threads._has_reference_blas.cache_clear()
    scene_of(village.after, monitor=Monitor(warn=warned.append))
    assert "sudo apt install libopenblas0-pthread" in warned[0]


def test_a_package_that_does_not_know_its_version_is_tried(monkeypatch):
    for version in ("0+unknown", "0.0.0", "2.2.0.dev0"):
        monkeypatch.setattr(shapely, "__version__", version)
        assert optional.package_problems() == []


def test_only_linux_reaches_into_scipy_and_the_products_agree(monkeypatch):
    left, right, start = (np.random.default_rng(0).random(shape, np.float32) for shape in ((5, 7), (7, 3), (5, 3)))
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(blas, "_SGEMM", blas._routine("sgemm"))
    assert blas._SGEMM is None
    np.testing.assert_allclose(blas.product(left, right, add_to=start.copy()), start + left @ right, 1e-5)
    blas.product(left.astype(float), right, into=start)
    np.testing.assert_allclose(start, left @ right, 1e-5)


def test_the_dock_loads_without_scipys_statistics():
    script = "import sys; sys.modules['scipy.stats'] = None; import building_change.plugin.dock.window"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_advice_names_the_programs_that_each_installer_has(qgis_app, monkeypatch):
    assert "the python inside QGIS.app" in optional.install_advice("scipy", "darwin")
    for package in ("qgis", "qgis-ltr"):
        monkeypatch.setattr(QgsApplication, "prefixPath", lambda package=package: f"C:/OSGeo4W/apps/{package}")
        assert shell_command("score", {}, windows=True).startswith(f"qgis_process-{package}.bat run")
