"""The callbacks of a cyipopt problem, which give the entries of a matrix in the order of its structure."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.compat._ipopt import ReturnStatus
from sqic_py.qp.input.convert import Array


class CyIpoptEvaluationError(ArithmeticError):
    """Raise this in a callback at a point where its function is not defined. The solver then takes a shorter step.

    Examples
    --------
    >>> import math
    >>> from sqic_py.compat.cyipopt import CyIpoptEvaluationError, minimize_ipopt
    >>> def barrier(x):
    ...     if x[0] <= 0:
    ...         raise CyIpoptEvaluationError
    ...     return 10 * x[0] - math.log(x[0])
    >>> minimize_ipopt(barrier, [1.0], jac=lambda x: 10 - 1 / x).x.round(6)
    array([0.1])
    """


class Malformed(Exception):
    """A mistake that cyipopt reports with a status, and not with an exception."""

    def __init__(self, status: ReturnStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


class _Structure:
    """Adds each entry to its place in a CSR matrix. As in Ipopt, a place may be named more than once."""

    def __init__(self, rows: Any, columns: Any, shape: tuple[int, int], is_triangle: bool) -> None:
        self.size = rows.size
        self._sources = np.arange(rows.size)
        if is_triangle:
            mirrored = np.flatnonzero(rows != columns)
            rows, columns = np.append(rows, columns[mirrored]), np.append(columns, rows[mirrored])
            self._sources = np.append(self._sources, mirrored)
        keys, self._places = np.unique(rows * shape[1] + columns, return_inverse=True)
        starts = np.searchsorted(keys, shape[1] * np.arange(shape[0] + 1)).astype(np.intc)
        self._matrix = sp.csr_array((np.zeros(keys.size), (keys % shape[1]).astype(np.intc), starts), shape=shape)

    def filled(self, entries: Array) -> Any:
        self._matrix.data[:] = np.bincount(self._places, entries[self._sources], self._matrix.nnz)
        return self._matrix


def _read_structure(given: Any, name: str, shape: tuple[int, int], status: ReturnStatus) -> tuple[Any, Any]:
    rows, columns = (np.array(indices, np.int64).ravel() for indices in (given[0], given[1]))
    if rows.size != columns.size:
        raise Malformed(status, f"{name} returned {rows.size} rows and {columns.size} columns.")
    outside = (rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])
    if outside.any():
        place = f"({rows[outside][0]}, {columns[outside][0]})"
        raise Malformed(status, f"{name} names the entry {place} of a matrix of shape {shape}.")
    return rows, columns


def _evaluate(function: Callable[..., Any], name: str, size: int, x: Array, *more: Any) -> Array:
    try:
        values = np.array(function(x.copy(), *more), np.float64).ravel()
    except CyIpoptEvaluationError:
        return np.full(size, np.nan)
    if values.size != size:
        raise Malformed(ReturnStatus.Invalid_Number_Detected, f"{name} returned {values.size} values, and not {size}.")
    return values


class Callbacks:
    """The functions of `source`, an object with cyipopt's methods."""

    def __init__(self, source: Any, n: int, m: int, wants_hessian: bool) -> None:
        self._source, self._n, self._m = source, n, m
        self.has_hessian = wants_hessian and getattr(source, "hessian", None) is not None
        if m and (structure := getattr(source, "jacobianstructure", None)):
            places = _read_structure(structure(), "jacobianstructure", (m, n), ReturnStatus.Unrecoverable_Exception)
        else:
            places = np.divmod(np.arange(m * n), n)
        self._jacobian = _Structure(*places, (m, n), is_triangle=False)
        if self.has_hessian:
            self._hessian = _Structure(*self._hessian_places(), (n, n), is_triangle=True)

    def _hessian_places(self) -> tuple[Any, Any]:
        if not (structure := getattr(self._source, "hessianstructure", None)):
            return np.tril_indices(self._n)
        status = ReturnStatus.Invalid_Option
        rows, columns = _read_structure(structure(), "hessianstructure", (self._n, self._n), status)
        if np.any(rows < columns):
            raise Malformed(status, "hessianstructure must name only entries of the lower triangle.")
        return rows, columns

    def values(self, x: Array) -> tuple[float, Array]:
        f = _evaluate(self._source.objective, "objective", 1, x).item()
        return f, _evaluate(self._source.constraints, "constraints", self._m, x) if self._m else np.zeros(0)

    def derivatives(self, x: Array) -> tuple[Array, Any]:
        gradient = _evaluate(self._source.gradient, "gradient", self._n, x)
        entries = _evaluate(self._source.jacobian, "jacobian", self._jacobian.size, x) if self._m else np.zeros(0)
        return gradient, self._jacobian.filled(entries)

    def hessian(self, x: Array, weight: float, multipliers: Array) -> Any:
        entries = _evaluate(self._source.hessian, "hessian", self._hessian.size, x, multipliers.copy(), weight)
        return self._hessian.filled(entries)
