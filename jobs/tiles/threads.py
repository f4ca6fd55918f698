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
from importlib import import_module
from pathlib import Path

import numpy as np
import scipy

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
    """The getter and setter of the OpenBLAS that products use. The QGIS installers do not ship threadpoolctl."""
    # As in `engine.numerics.blas`.
    package, module = (
        (scipy, "scipy.linalg.cython_blas") if sys.platform == "linux" else (np, "numpy.linalg._umath_linalg")
    )
    home = Path(str(package.__file__)).parent
    bundled = [
        file for name in (f"../{home.name}.libs", ".libs", ".dylibs") for file in (home / name).glob("*openblas*")
    ]
    for path in (import_module(module).__file__, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for pattern in (f"{start}openblas_{{}}_num_threads{end}" for start in ("", "scipy_") for end in ("", "64_")):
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
            wrappers = ctypes.CDLL(import_module("scipy.linalg.cython_blas").__file__)
            ctypes.CDLL(None).dladdr(wrappers.sgemm_, ctypes.byref(found))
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
