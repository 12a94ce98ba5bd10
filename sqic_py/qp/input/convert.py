"""Turns every accepted form of input into float64 arrays. The common forms never come here."""

import numbers
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

MAX_ENTRIES = 2**31 - 2
# A bound of this magnitude is no bound.
ABSENT = 1e20
# Asymmetry up to this share of max|H| is rounding.
ASYMMETRY = 1e-6

Array = NDArray[np.float64]


def real_array(value: Any, name: str, absent: float | None = None) -> Array:
    """`absent` stands in for None entries, which are an error without it."""
    if sp.issparse(value):
        value = checked_triplets(value, name).toarray()
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{name}{_subscript(np.argwhere(np.ma.getmaskarray(value))[0])} is masked")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: its rows differ in length") from error
    if array.dtype.kind == "O":
        return _from_objects(array, name, absent)
    _require_real(array, name)
    return np.require(array, np.float64, "A")


def _subscript(index: Any) -> str:
    return f"[{', '.join(map(str, index))}]" if len(index) else ""


def _require_real(array: NDArray[Any], name: str, *, coordinates: tuple[NDArray[Any], ...] = ()) -> None:
    if array.dtype.kind == "c":
        found = np.argwhere(array.imag != 0)
        first = found[0] if len(found) else np.zeros(array.ndim, int)
        index = [axis[first[0]] for axis in coordinates] if coordinates and array.size else first
        raise TypeError(f"{name} must be real, but {name}{_subscript(index)} is complex")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")


def _from_objects(array: NDArray[Any], name: str, absent: float | None) -> Array:
    result = np.empty(array.shape)
    for index, entry in np.ndenumerate(array):
        if entry is None and absent is not None:
            result[index] = absent
        elif isinstance(entry, numbers.Real) or (hasattr(entry, "__float__") and not np.iscomplexobj(entry)):
            try:
                result[index] = float(entry)
            except OverflowError:
                result[index] = np.inf if entry > 0 else -np.inf
        else:
            raise TypeError(f"{name}{_subscript(index)} must be a real number, not {type(entry).__name__}")
    return result


def real_vector(value: Any, name: str, absent: float | None = None) -> Array:
    """A 1-D array, or a 0-D one for a scalar."""
    array = real_array(value, name, absent)
    if array.ndim == 2 and (1 in array.shape or array.size == 0):
        return array.reshape(-1)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array


def dense_matrix(value: Any, name: str, columns: int) -> Array:
    array = real_array(value, name)
    if array.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    if array.ndim < 2:
        return array.reshape((1, -1) if array.size else (0, columns))
    return array


def checked_triplets(matrix: Any, name: str) -> Any:
    """The matrix in COO format. SciPy's conversions trust the index arrays, so those are checked first."""
    try:
        if matrix.format in ("csr", "csc", "bsr"):
            matrix = type(matrix)((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)
            matrix.check_format(full_check=True)
            if np.any(np.diff(matrix.indptr) < 0):
                raise ValueError("index pointer values must not decrease")
        triplets = matrix.tocoo()
        triplets = sp.coo_array((triplets.data, triplets.coords), shape=triplets.shape)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from error
    _require_real(triplets.data, name, coordinates=triplets.coords)
    return triplets.astype(np.float64)


def compressed_parts(matrix: Any, name: str) -> tuple[bool, tuple[int, int], NDArray[Any], NDArray[Any], Array]:
    """Whether the parts are by rows, the shape, and contiguous pointers, indices and values."""
    if max(matrix.shape) > MAX_ENTRIES // 4 or matrix.nnz > MAX_ENTRIES:
        raise ValueError(
            f"{name} is too large: the limits are {MAX_ENTRIES // 4} rows or columns and {MAX_ENTRIES} entries"
        )
    if len(matrix.shape) > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if matrix.format not in ("csr", "csc") or len(matrix.shape) == 1 or matrix.data.dtype.kind not in "biuf":
        triplets = checked_triplets(matrix, name)
        matrix = triplets.reshape(1, -1) if len(triplets.shape) == 1 else triplets
        matrix = matrix.tocsr() if matrix.shape[0] < matrix.shape[1] else matrix.tocsc()
    pointers, indices = (_index_array(part, name) for part in (matrix.indptr, matrix.indices))
    return matrix.format == "csr", matrix.shape, pointers, indices, np.require(matrix.data, np.float64, ("C", "A"))


def _index_array(part: NDArray[Any], name: str) -> NDArray[np.intc]:
    if part.dtype.kind not in "iu":
        raise TypeError(f"{name} is not a valid sparse matrix: its indices have type {part.dtype}")
    if part.dtype != np.intc:
        # Values that do not fit stay out of range, where the reader finds them.
        return np.minimum(np.maximum(part.astype(np.int64), -1), MAX_ENTRIES + 1).astype(np.intc)
    return np.require(part, np.intc, ("C", "A"))


def working_set_array(value: Any, size: int) -> NDArray[np.int8]:
    array = real_vector(value, "warm_start")
    if array.shape != (size,):
        raise ValueError(f"warm_start has a working set of length {array.size}, but n + m is {size}")
    bad = np.flatnonzero((array != 0) & (np.abs(array) != 1))
    if bad.size:
        raise ValueError(f"warm_start[{bad[0]}] is {array[bad[0]]:g}, but a working set holds only -1, 0 and 1")
    return array.astype(np.int8)


def integrality_codes(value: Any, n: int) -> NDArray[np.int8] | None:
    """SciPy's code for each variable, in a read-only array of its own. None if all are continuous."""
    if value is None:
        return None
    is_mask = type(value) is np.ndarray and value.dtype == bool and value.ndim == 1
    array = value if is_mask else real_vector(value, "integrality")
    if array.ndim and array.size != n:
        raise ValueError(f"integrality has length {array.size}, but there are {n} variables")
    if not is_mask and (bad := np.flatnonzero(~np.isin(array, (0, 1, 2, 3)))).size:
        raise ValueError(
            f"integrality{_subscript(bad[: array.ndim])} is {array.flat[bad[0]]:g}, but must be 0 (continuous), "
            "1 (integer), 2 (zero or within the bounds) or 3 (both)"
        )
    codes = np.empty(n, np.int8)
    codes[:] = array
    codes.flags.writeable = False
    return codes if np.count_nonzero(codes) else None


def selected_indices(selection: Any, count: int, argument: str, noun: str) -> NDArray[np.intp]:
    """Rising and distinct, for indices that may count from the end, a slice or a boolean mask."""
    if isinstance(selection, slice):
        return np.sort(np.arange(*selection.indices(count)))
    array = np.atleast_1d(selection)
    if array.dtype.kind == "b" and array.shape == (count,):
        return np.flatnonzero(array)
    if array.size and (array.dtype.kind not in "iu" or array.ndim > 1):
        raise TypeError(f"{argument} must be a list of integers or a boolean mask of length {count}, or else names")
    bad = np.flatnonzero((array < -count) | (array >= count))
    if bad.size:
        raise ValueError(f"{argument}[{bad[0]}] is {array[bad[0]]}, but there are {count} {noun}s")
    return np.unique(array.astype(np.intp) % max(count, 1))
