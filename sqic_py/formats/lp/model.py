"""What an LP file declares, and its assembly into a problem."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.lp.notes import Notes
from sqic_py.qp.problem import QP


class Terms:
    """Coefficients by column. A column may come more than once, and its coefficients then add up."""

    def __init__(self) -> None:
        self.columns, self.values = array("i"), array("d")


@dataclass
class Row:
    name: str | None
    lower: float
    upper: float
    start: int
    end: int


@dataclass
class Model:
    """A row's terms are `linear[start:end]`. Quadratic term k joins `quadratic.columns[k]` and `partners[k]`."""

    maximize: bool = False
    offset: float = 0.0
    columns: dict[str, int] = field(default_factory=dict)
    cost: Terms = field(default_factory=Terms)
    quadratic: Terms = field(default_factory=Terms)
    partners: "array[int]" = field(default_factory=lambda: array("i"))
    linear: Terms = field(default_factory=Terms)
    rows: list[Row] = field(default_factory=list)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def assemble(self, notes: Notes) -> QP:
        n = len(self.columns)
        starts = [0, *(row.end for row in self.rows)]
        A = sp.csr_matrix(
            (np.asarray(self.linear.values), np.asarray(self.linear.columns), starts), (len(starts) - 1, n)
        )
        kept = self._join_ranges(notes.rows)
        rows = [self.rows[i] for i in kept]
        A = A[kept]
        A.sum_duplicates()
        A.eliminate_zeros()
        variable_names = self._distinct("variable", [notes.variables.get(name, name) for name in self.columns])
        row_names = self._distinct("row", [row.name and notes.rows.get(row.name, row.name) for row in rows])
        try:
            return QP(
                self._hessian_triangle(),
                np.bincount(self.cost.columns, self.cost.values, n) if self.cost.values else np.zeros(n),
                A,
                np.array([row.lower for row in rows]),
                np.array([row.upper for row in rows]),
                lb=np.array([self.lower.get(j, 0.0) for j in range(n)]),
                ub=np.array([self.upper.get(j, math.inf) for j in range(n)]),
                offset=self.offset,
                maximize=self.maximize,
                name=notes.name,
                variable_names=variable_names,
                row_names=row_names,
                triangle="lower",
            )
        except ValueError as error:
            raise FileFormatError(f"repeated terms add up to more than a double holds: {error}") from error

    def _hessian_triangle(self) -> "sp.coo_matrix[np.float64]":
        """The file lists the terms of xᵀHx, where each entry off the diagonal counts twice."""
        n, first, second = len(self.columns), np.asarray(self.quadratic.columns), np.asarray(self.partners)
        values = np.asarray(self.quadratic.values) / np.where(first == second, 1, 2)
        return sp.coo_matrix((values, (np.maximum(first, second), np.minimum(first, second))), shape=(n, n))

    def _join_ranges(self, meant: dict[str, str]) -> list[int]:
        """The rows that are left. Halves of a range that someone has edited apart stay two rows."""
        kept: list[int] = []
        for i, row in enumerate(self.rows):
            if kept and row.name in meant and self._is_upper_half(row, earlier := self.rows[kept[-1]], meant):
                earlier.upper = row.upper
            else:
                kept.append(i)
        return kept

    def _is_upper_half(self, row: Row, earlier: Row, meant: dict[str, str]) -> bool:
        return (
            meant.get(earlier.name or "") == meant.get(row.name or "")
            and (earlier.upper, row.lower) == (math.inf, -math.inf)
            and self.linear.columns[earlier.start : earlier.end] == self.linear.columns[row.start : row.end]
            and self.linear.values[earlier.start : earlier.end] == self.linear.values[row.start : row.end]
        )

    def _distinct(self, kind: str, given: list[str | None]) -> Iterable[str]:
        """Rows without a name are c1, c2, ... by their place, as in CPLEX. A repeated name gains its place."""
        taken = set(given)
        names: dict[str, None] = {}
        repeated = None
        for place, name in enumerate(given, 1):
            if name is None or name in names:
                repeated = repeated or name
                name = f"c{place}" if name is None else f"{name}_{place}"
                while name in taken:
                    name += "_"
                taken.add(name)
            names[name] = None
        if repeated:
            self.assumptions.append(f"more than one {kind} is named {quoted(repeated)}, so the later were renamed")
        return names
