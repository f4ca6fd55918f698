"""Runs a job on each tile: on this machine's threads, or on a Dask cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from ...engine.errors import Cancelled
from ...geodata.grid import Window
from ...geodata.sources import keeping_open
from ..monitor import Monitor
from .cluster import POLL_SECONDS, connected
from .threads import thread_pool, worker_count

Result = TypeVar("Result")
TileJob = Callable[[Window, Callable[[], None]], Result]  # takes a tile and a checkpoint


@dataclass(frozen=True)
class Execution:
    """Where tiles run. The result does not depend on it."""

    workers: int = 0  # threads; 0 for one per core
    scheduler: str = ""  # the address of a Dask scheduler, to use in place of threads


ALL_CORES = Execution()


def _drain(
    submit: Callable[[Window], Any],
    finished: Callable[[list[Any]], Sequence[Any]],
    tiles: Sequence[Window],
    at_once: int,
    monitor: Monitor,
) -> Iterator[tuple[Window, Any]]:
    """Keeps `at_once` tiles under way, so that results never pile up in memory."""
    waiting = iter(tiles)
    running: dict[Any, Window] = {}
    while True:
        running.update({submit(tile): tile for tile in islice(waiting, at_once - len(running))})
        if not running:
            return
        monitor.checkpoint()
        for future in finished(list(running)):
            yield running.pop(future), future.result()


def _on_threads(
    job: TileJob[Result], tiles: Sequence[Window], workers: int, monitor: Monitor
) -> Generator[tuple[Window, Result], None, None]:
    abandoned = threading.Event()

    def checkpoint() -> None:
        if abandoned.is_set():
            raise Cancelled

    def finished(futures: list[Future[Result]]) -> list[Future[Result]]:
        return list(wait(futures, POLL_SECONDS, FIRST_COMPLETED).done)

    with keeping_open(), thread_pool(workers) as pool:
        try:
            yield from _drain(
                lambda tile: pool.submit(job, tile, checkpoint), finished, tiles, worker_count(workers) + 1, monitor
            )
        finally:
            abandoned.set()


def _on_cluster(
    job: TileJob[Result], tiles: Sequence[Window], address: str, monitor: Monitor
) -> Generator[tuple[Window, Result], None, None]:
    with connected(address, job, monitor) as cluster:
        yield from _drain(cluster.submit, cluster.finished, tiles, 2 * max(cluster.threads(), 4), monitor)


def run_tiles(
    job: TileJob[Result], tiles: Sequence[Window], execution: Execution, monitor: Monitor
) -> Iterator[tuple[Window, Result]]:
    """Each tile with its result, as they finish."""
    address = execution.scheduler.strip() if tiles else ""
    results = (
        _on_cluster(job, tiles, address, monitor) if address else _on_threads(job, tiles, execution.workers, monitor)
    )
    try:
        for done, result in enumerate(results, 1):
            yield result
            monitor.progress(done / len(tiles))
    finally:
        results.close()
