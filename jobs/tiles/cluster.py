"""A Dask cluster on which a tile job runs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...engine.errors import InputError, never_cancel
from ...engine.optional import require
from ...geodata.grid import Window
from ...i18n import tr
from ..monitor import Monitor
from .threads import single_threaded_blas
from .version import program_digest

POLL_SECONDS = 0.1  # between checks for finished tiles; short, so that cancelling is quick
CONNECT_SECONDS = 10  # to wait for the scheduler before the address is reported as wrong
WORKER_SECONDS = 30  # to wait for a worker, which the cluster may still be starting
RETRIES = 2  # per tile, so that one failure on a worker does not end the run
Job = Callable[[Window, Callable[[], None]], Any]


def _other_version() -> InputError:
    return InputError(
        tr(
            "The Dask scheduler or one of its workers lacks this version of building-change. Install the same version "
            "on all of them, and restart them."
        )
    )


def _held(job: Job) -> Job:
    """As a task's result, the job is sent once, and unlike scattered data it survives the worker that holds it."""
    return job


def _run(tile: Window, job: Job, digest: str) -> Any:
    if program_digest() != digest:  # a worker may have joined since the check
        raise _other_version()
    with single_threaded_blas():
        return job(tile, never_cancel)


class Cluster:
    def __init__(self, client: Any, job: Job, monitor: Monitor) -> None:
        self._client = client
        self._monitor = monitor
        self._idle_since: float | None = None
        try:
            digests = {client.run_on_scheduler(program_digest), *client.run(program_digest).values()}
        except (ImportError, AttributeError) as error:
            raise _other_version() from error
        if digests != {program_digest()}:
            raise _other_version()
        self._job = client.submit(_held, job, pure=False)

    def threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def submit(self, tile: Window) -> Any:
        return self._client.submit(_run, tile, self._job, program_digest(), retries=RETRIES, pure=False)

    def finished(self, futures: list[Any]) -> list[Any]:
        done = [future for future in futures if future.done()]
        if not done:
            time.sleep(POLL_SECONDS)
            self._watch_workers()
        return done

    def _watch_workers(self) -> None:
        """A cluster may start workers only once it has tasks, or be replacing one that died."""
        if self.threads():
            self._idle_since = None
        elif self._idle_since is None:
            self._idle_since = time.monotonic()
            self._monitor.info(tr("The Dask cluster has no worker. Waiting for one…"))
        elif time.monotonic() - self._idle_since > WORKER_SECONDS:
            raise InputError(
                tr("The Dask cluster has no worker. Start one, or clear the address to use this computer.")
            )


@contextmanager
def connected(address: str, job: Job, monitor: Monitor) -> Iterator[Cluster]:
    distributed = require("distributed")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            tr("No Dask scheduler answers at {address}. Start it, or clear the address to use this computer.").format(
                address=address
            )
        ) from error
    with client:
        try:
            yield Cluster(client, job, monitor)
        except (distributed.KilledWorker, distributed.CancelledError, ImportError, OSError) as error:
            raise InputError(
                tr(
                    "The Dask cluster failed ({reason}). Check that its workers have building-change installed and "
                    "enough memory, then run again to resume."
                ).format(reason=error)
            ) from error
