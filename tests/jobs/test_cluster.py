"""Tiles on a Dask cluster, on loopback."""

import os

import pytest

from building_change.engine.errors import InputError
from building_change.jobs.detect import PointProcessFinder
from building_change.jobs.model import Model
from building_change.jobs.monitor import SILENT, Monitor
from building_change.jobs.tiles import cluster, tiling
from building_change.jobs.tiles.executors import Execution, run_tiles
from building_change.tests.dying_finder import CountsItsTravels, DiesOnce, pose_as_another_version
from building_change.tests.helpers import detected, scene_of

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")  # Dask's own


def local_cluster(folder, workers):
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, local_directory=str(folder), **options)


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), 2) as local:
        yield Execution(scheduler=local.scheduler_address)


def test_a_job_is_sent_once(village, two_workers):
    job = CountsItsTravels()
    tiles = scene_of(village.after).extent.split(64)
    assert dict(run_tiles(job, tiles, two_workers, SILENT)) == {tile: tile.width for tile in tiles}
    assert 0 < job.travels <= 3 < len(tiles)  # Dask may try more than one way to pack it


def test_a_cluster_that_loses_a_worker_gives_the_result_of_threads(village, two_workers, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 112)
    monkeypatch.chdir(village.after.parent)
    scene = scene_of("after.tif")  # the workers have another working folder
    os.chdir(tmp_path)
    finder = PointProcessFinder(scene, Model(), 0)

    def run(find, execution):
        with tiling.find_in_tiles(scene, find, "test", execution, SILENT) as findings:
            return [finding.to_plain() for finding in findings]

    on_cluster = run(DiesOnce(finder, tmp_path / "died"), two_workers)
    assert (tmp_path / "died").exists()
    assert len(on_cluster) > 10
    assert on_cluster == run(finder, Execution())


def test_a_worker_of_another_version_is_refused(village, two_workers):
    """It spoils the cluster, and so is the last to use it."""
    with distributed.Client(two_workers.scheduler, set_as_default=False) as client:
        client.run(pose_as_another_version, workers=list(client.nthreads())[:1])
    with pytest.raises(InputError, match="lacks this version"):
        detected(scene_of(village.after), execution=two_workers)


def test_a_cluster_without_workers_says_so(village, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.3)
    said = []
    with local_cluster(tmp_path, 0) as local, pytest.raises(InputError, match=r"has no worker\. Start one"):
        detected(
            scene_of(village.after),
            execution=Execution(scheduler=local.scheduler_address),
            monitor=Monitor(info=said.append),
        )
    assert said == ["The Dask cluster has no worker. Waiting for one…"]


def test_a_wrong_address_is_reported(village, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        detected(scene_of(village.after), execution=Execution(scheduler="nonsense://"))
