"""A pool of threads, with the linear algebra library held to one thread each while it runs."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import scipy
from scipy.linalg import cython_blas

MOST_WORKERS = 12  # by default; each needs about 400 MB
_lock = threading.Lock()
_held: list[int] = []  # the usual count of threads, once for each block that holds it at one


def worker_count(asked: int = 0) -> int:
    """`asked`, or for 0 the number of cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return asked or min(cores, MOST_WORKERS)


@lru_cache(maxsize=1)
def _blas_threads() -> tuple[Callable[[], int], Callable[[int], object]]:
    """The getter and setter of SciPy's OpenBLAS. threadpoolctl does this, but the QGIS installers do not ship it."""
    bundled = [
        file for name in ("../scipy.libs", ".libs") for file in (Path(scipy.__file__).parent / name).glob("*openblas*")
    ]
    for path in (cython_blas.__file__, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for pattern in ("openblas_{}_num_threads", "scipy_openblas_{}_num_threads"):
            if hasattr(library, pattern.format("set")):
                return getattr(library, pattern.format("get")), getattr(library, pattern.format("set"))
    return (lambda: 1), (lambda _: None)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Its own threads would fight ours for the cores, and would make sums depend on how many cores there are."""
    current, limit = _blas_threads()
    with _lock:
        _held.append(_held[0] if _held else current())
        limit(1)
    try:
        yield
    finally:
        with _lock:
            usual = _held.pop()
            if not _held:
                limit(usual)


@contextmanager
def thread_pool(workers: int = 0) -> Iterator[ThreadPoolExecutor]:
    with single_threaded_blas():
        pool = ThreadPoolExecutor(worker_count(workers), "building-change")
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
