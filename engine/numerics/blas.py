"""Matrix products: NumPy's, or on Linux those of SciPy's BLAS.

Debian's and Ubuntu's QGIS load GSL's plain CBLAS first, and NumPy's `@` then binds to it and runs some thirty
times slower. SciPy's `cython_blas` calls the Fortran symbols, which GSL lacks; ctypes releases the GIL for them.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable

import numpy as np


def _routine(name: str) -> Callable[..., None] | None:
    """None where NumPy's own product is fast, or where SciPy no longer has this private table."""
    if sys.platform != "linux":
        return None
    from scipy.linalg import cython_blas

    capsule = getattr(cython_blas, "__pyx_capi__", {}).get(name)
    if capsule is None:
        return None
    label = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address(capsule, label(capsule)))


_SGEMM = _routine("sgemm")
# A BLAS has 32-bit or 64-bit integers. Where the low bytes come first, a 64-bit one is read correctly as either.
_INTEGER = ctypes.c_int64 if sys.byteorder == "little" else ctypes.c_int32
_ZERO, _ONE = ctypes.c_float(0), ctypes.c_float(1)


def _stored(matrix: np.ndarray) -> tuple[np.ndarray, bytes, int]:
    """A matrix as BLAS can read it, whether it is transposed, and the values from one stored line to the next."""
    for flag, view in ((b"N", matrix), (b"T", matrix.T)):
        if view.dtype == np.float32 and view.strides[1] == 4 and view.strides[0] >= 4 * view.shape[1]:
            return view, flag, view.strides[0] // 4
    return np.ascontiguousarray(matrix, np.float32), b"N", matrix.shape[1]


def product(
    left: np.ndarray, right: np.ndarray, add_to: np.ndarray | None = None, into: np.ndarray | None = None
) -> np.ndarray:
    """(m, k) `left` @ (k, n) `right`, in float32.

    The product is added to `add_to` in place, or written `into` an array. Either is (m, n), with contiguous rows.
    """
    rows, inner = left.shape
    columns = right.shape[1]
    out = into if add_to is None else add_to
    if out is None:
        out = np.empty((rows, columns), np.float32)
    if len(right) != inner or out.shape != (rows, columns) or out.dtype != np.float32:
        raise ValueError(f"cannot multiply {left.shape} by {right.shape} into {out.dtype}{out.shape}")
    if not (out.size and inner):
        if add_to is None:
            out[:] = 0
        return out
    if columns > 1 and out.strides[1] != 4:
        raise ValueError("the rows of the result are not contiguous")
    if _SGEMM is None:
        factors = left.astype(np.float32, copy=False), right.astype(np.float32, copy=False)
        return np.matmul(*factors, out=out) if add_to is None else np.add(out, np.matmul(*factors), out=out)
    # Fortran reads each matrix as its transpose, so the factors change places.
    first, first_flag, first_step = _stored(right)
    second, second_flag, second_step = _stored(left)
    m, n, k, lda, ldb, ldc = (
        ctypes.byref(_INTEGER(value))
        for value in (columns, rows, inner, first_step, second_step, max(out.strides[0] // 4, columns))
    )
    one = ctypes.byref(_ONE)
    keep = ctypes.byref(_ZERO if add_to is None else _ONE)
    _SGEMM(
        first_flag,
        second_flag,
        m,
        n,
        k,
        one,
        first.ctypes.data,
        lda,
        second.ctypes.data,
        ldb,
        keep,
        out.ctypes.data,
        ldc,
    )
    return out
