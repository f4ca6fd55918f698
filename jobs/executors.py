"""Runs a job on each tile: on this machine's threads, or on a Dask cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from ..engine.errors import Cancelled, InputError, carry_on
from ..engine.optional import require
from ..geodata.grid import Window
from ..i18n import tr
from .monitor import Monitor
from .threads import single_threaded_blas, thread_pool, worker_count

Result = TypeVar("Result")
TileJob = Callable[[Window, Callable[[], None]], Result]  # takes a tile and a checkpoint
POLL_SECONDS, CONNECT_SECONDS, RETRIES = 0.1, 10, 2


@dataclass(frozen=True)
class Execution:
    """Where tiles run. The result does not depend on it."""

    workers: int = 0  # threads; 0 for one a core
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

    with thread_pool(workers) as pool:
        try:
            yield from _drain(
                lambda tile: pool.submit(job, tile, checkpoint), finished, tiles, worker_count(workers) + 1, monitor
            )
        finally:
            abandoned.set()


def _remote(tile: Window, job: TileJob[Result]) -> Result:
    with single_threaded_blas():
        return job(tile, carry_on)


def _on_cluster(
    job: TileJob[Result], tiles: Sequence[Window], address: str, monitor: Monitor
) -> Generator[tuple[Window, Result], None, None]:
    distributed = require("distributed")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            tr("No Dask scheduler answers at {address}. Start it, or clear the address to use this computer.").format(
                address=address
            )
        ) from error

    def finished(futures: list[Any]) -> list[Any]:
        done = [future for future in futures if future.done()]
        if not done:
            threading.Event().wait(POLL_SECONDS)
        return done

    with client:
        # The job travels with each tile: data that was scattered once would be lost with the worker that held it.
        def submit(tile: Window) -> Any:
            return client.submit(_remote, tile, job, retries=RETRIES, pure=False)

        try:
            yield from _drain(submit, finished, tiles, 2 * max(sum(client.nthreads().values()), 4), monitor)
        except (distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
            raise InputError(
                tr(
                    "The Dask cluster failed ({reason}). Check that its workers have building-change installed and "
                    "enough memory, then run again to resume."
                ).format(reason=error)
            ) from error


def run_tiles(
    job: TileJob[Result], tiles: Sequence[Window], execution: Execution, monitor: Monitor
) -> Iterator[tuple[Window, Result]]:
    """Each tile with its result, as they finish."""
    address = execution.scheduler.strip()
    results = (
        _on_cluster(job, tiles, address, monitor) if address else _on_threads(job, tiles, execution.workers, monitor)
    )
    try:
        for done, result in enumerate(results, 1):
            yield result
            monitor.progress(done / len(tiles))
    finally:
        results.close()
