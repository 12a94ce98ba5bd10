"""What an MPS file declares, and its assembly into a problem."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.mps.fields import far_bound, number
from sqic_py.qp.input.convert import ASYMMETRY
from sqic_py.qp.problem import QP

Indices = NDArray[np.int64]


class Entries:
    """The entries of a sparse matrix, each with the line that gave it."""

    def __init__(self) -> None:
        self.rows, self.columns, self.lines = array("q"), array("q"), array("q")
        self.values = array("d")

    def add(self, row: int, column: int, value: float, line: int) -> None:
        self.rows.append(row)
        self.columns.append(column)
        self.values.append(value)
        self.lines.append(line)

    def arrays(self) -> tuple[Indices, Indices, NDArray[np.float64]]:
        return np.asarray(self.rows), np.asarray(self.columns), np.asarray(self.values)

    def order_by(self, positions: Indices, describe_repeat: Callable[[int, int], str]) -> Indices:
        """Readers disagree on whether a repeated entry adds to the first or replaces it, so a repeat is refused."""
        order = positions.argsort(kind="stable")
        ordered = positions[order]
        repeats = order[1:][ordered[1:] == ordered[:-1]]
        if repeats.size:
            k = repeats.min()
            raise FileFormatError(describe_repeat(self.rows[k], self.columns[k]), self.lines[k])
        return order


@dataclass
class Model:
    """Rows are numbered in the file's order, with the objective and any other N row among them."""

    name: str = ""
    maximize: bool = False
    objective: int | None = None
    rows: dict[str, int] = field(default_factory=dict)
    row_types: list[str] = field(default_factory=list)
    columns: dict[str, int] = field(default_factory=dict)
    linear: Entries = field(default_factory=Entries)
    quadratic: Entries = field(default_factory=Entries)
    has_both_triangles: bool = False
    rhs: dict[int, float] = field(default_factory=dict)
    ranges: dict[int, str] = field(default_factory=dict)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    # By section, the set that was read and the first that was not.
    skipped_sets: dict[str, tuple[str, str]] = field(default_factory=dict)

    def implicitly_unbounded(self) -> list[int]:
        """The variables whose negative upper bound, by convention, removes the default lower bound of zero."""
        return [j for j, bound in self.upper.items() if bound < 0 and j not in self.lower]

    def assemble(self) -> QP:
        n = len(self.columns)
        types = np.array(self.row_types, dtype="U1")
        is_constraint = types != "N"
        c, A = self._linear_parts(is_constraint)
        l, u = self._row_bounds(types)
        lb = _filled(n, 0.0, self.lower)
        lb.put(self.implicitly_unbounded(), -math.inf)
        return QP(
            self._hessian(),
            c,
            A,
            l[is_constraint],
            u[is_constraint],
            lb=lb,
            ub=_filled(n, math.inf, self.upper),
            offset=0.0 if self.objective is None else 0.0 - self.rhs.get(self.objective, 0.0),
            maximize=self.maximize,
            name=self.name,
            variable_names=self.columns,
            row_names=compress(self.rows, is_constraint.tolist()),
            triangle=None if self.has_both_triangles else "lower",
        )

    def _linear_parts(
        self, is_constraint: NDArray[np.bool_]
    ) -> "tuple[NDArray[np.float64], sp.csc_matrix[np.float64]]":
        rows, columns, values = self.linear.arrays()
        order = self.linear.order_by(
            columns * len(self.rows) + rows,
            lambda i, j: f"column {self.column_name(j)} has a second entry in row {quoted(list(self.rows)[i])}",
        )
        c = np.zeros(len(self.columns))
        in_objective = rows == self.objective
        c[columns[in_objective]] = values[in_objective]
        kept = order[(is_constraint[rows] & (values != 0))[order]]
        renumbered = is_constraint.cumsum() - 1
        shape = (len(self.rows) - self.row_types.count("N"), len(c))
        return c, _compressed(renumbered[rows[kept]], columns[kept], values[kept], shape)

    def _row_bounds(self, types: NDArray[np.str_]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        rhs = _filled(len(types), 0.0, self.rhs)
        l, u = np.where(types == "L", -math.inf, rhs), np.where(types == "G", math.inf, rhs)
        for i, width in self.ranges.items():
            if types[i] == "G" or (types[i] == "E" and number(width) > 0):
                u[i] = far_bound(self.rhs.get(i, 0.0), width, +1)
            else:
                l[i] = far_bound(self.rhs.get(i, 0.0), width, -1)
        return l, u

    def _hessian(self) -> "sp.csc_matrix[np.float64] | None":
        n = len(self.columns)
        rows, columns, values = self.quadratic.arrays()
        if not values.size:
            return None
        advice = ""
        if not self.has_both_triangles:
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
            advice = "; this section lists one triangle, whereas QMATRIX lists both"
        order = self.quadratic.order_by(
            columns * n + rows,
            lambda i, j: f"the term in {self.column_name(i)} and {self.column_name(j)} is given twice{advice}",
        )
        H = _compressed(rows[order], columns[order], values[order], (n, n))
        if self.has_both_triangles:
            mirrored = np.asarray(H[columns, rows]).ravel()
            # Halving first keeps the difference of two huge entries finite.
            unequal = np.flatnonzero(np.abs(values / 2 - mirrored / 2) > ASYMMETRY * np.abs(values).max() / 2)
            if unequal.size:
                k = unequal[0]
                raise FileFormatError(
                    f"QMATRIX must be symmetric, but the term in {self.column_name(rows[k])} and "
                    f"{self.column_name(columns[k])} is {values[k]:g} one way and {mirrored[k]:g} the other; "
                    "a single triangle belongs in QUADOBJ",
                    self.quadratic.lines[k],
                )
        return H

    def column_name(self, j: int) -> str:
        """For a message."""
        return quoted(list(self.columns)[j])


def _filled(size: int, default: float, given: dict[int, float]) -> NDArray[np.float64]:
    vector = np.full(size, default)
    vector.put(list(given), list(given.values()))
    return vector


def _compressed(
    rows: Indices, columns: Indices, values: NDArray[np.float64], shape: tuple[int, int]
) -> "sp.csc_matrix[np.float64]":
    """From entries in column order. SciPy's route through triplets takes longer than parsing a small file."""
    starts = columns.searchsorted(np.arange(shape[1] + 1))
    return sp.csc_matrix((values, rows.astype(np.intc), starts.astype(np.intc)), shape=shape)
