"""Shared fixtures. `make test` puts the checkout on the path as the package `building_change`."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings
from osgeo import gdal, ogr, osr
from qgis.core import QgsApplication, QgsMapLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent

from building_change.geodata.vectors import read_layer
from building_change.jobs.calibration.calibrate import calibrate
from building_change.jobs.model import CLASSIC
from building_change.jobs.sample_town import create_sample_town
from building_change.processing_provider.provider import Provider
from building_change.tests.helpers import scene_of

if os.environ.get("GDAL_EXCEPTIONS"):  # as QGIS 3.38 and later set them
    for module in (gdal, ogr, osr):
        module.UseExceptions()

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["BUILDING_CHANGE_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def no_layer_outlives_qgis(qgis_app):
    """A layer that is deleted during or after `exitQgis` crashes Python. Tracebacks keep some that long."""
    yield
    gc.collect()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # those that another thread has collected
    for layer in [one for one in gc.get_objects() if issubclass(type(one), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """The sample town as users get it."""
    return create_sample_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    """A sample town of 16 plots, with all four statuses, for tests that must be quick."""
    return create_sample_town(tmp_path_factory.mktemp("village"), blocks=2)


@pytest.fixture(scope="session")
def classic_model(village):
    return calibrate(scene_of(village.before, village.after), read_layer(village.examples), CLASSIC)


@pytest.fixture(scope="session")
def learned_model(village):
    return calibrate(scene_of(village.before, village.after), read_layer(village.examples))


@pytest.fixture
def provider(qgis_app):
    added = Provider()
    QgsApplication.processingRegistry().addProvider(added)
    yield added
    QgsApplication.processingRegistry().removeProvider(added)


@pytest.fixture(scope="session")
def bench():
    folder = Path(__file__).resolve().parents[2] / "shared" / "bench"
    if not folder.is_dir():
        pytest.skip("the real scenes are not part of the repository, and ../shared/bench is absent")
    return folder
