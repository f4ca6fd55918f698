"""A pool of threads, with the linear algebra library limited to one thread per worker."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import scipy
from scipy.linalg import cython_blas

from ...i18n import tr

FAST_BLAS_SYMBOLS = (
    "openblas_get_config",
    "MKL_Get_Version",
    "bli_info_get_version_str",
    "bli_thread_get_num_threads",
    "ATL_buildinfo",
    "flexiblas_get_version",
    "armplversion",
)
MAX_WORKERS = 12  # by default; each needs about 400 MB
_lock = threading.Lock()
_held: list[int] = []  # the usual count of threads, once for each block that holds it at one


def worker_count(asked: int = 0) -> int:
    """`asked`, or for 0 the number of cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return asked or min(cores, MAX_WORKERS)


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


class _SymbolInfo(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_char_p if name == "file" else ctypes.c_void_p) for name in ("file", "base", "name", "at")
    ]


@lru_cache(maxsize=1)
def _has_reference_blas() -> bool:
    """Whether SciPy's matrix product is that of a Linux distribution's plain BLAS. Wheels bring a fast one."""
    with suppress(OSError, AttributeError):
        if sys.platform == "linux":
            found = _SymbolInfo()
            ctypes.CDLL(None).dladdr(ctypes.CDLL(cython_blas.__file__).sgemm_, ctypes.byref(found))
            library = ctypes.CDLL(os.fsdecode(found.file or b""))
            return not any(hasattr(library, name) for name in FAST_BLAS_SYMBOLS)
    return False


def slow_blas_warning() -> str:
    text = tr(
        "This computer's linear algebra library (the reference BLAS) makes runs about eight times slower. "
        'Run "sudo apt install libopenblas0-pthread", or the like for your distribution, then restart QGIS.'
    )
    return text if _has_reference_blas() else ""


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """BLAS's threads would compete with ours for the cores, and make sums depend on the number of cores."""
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
