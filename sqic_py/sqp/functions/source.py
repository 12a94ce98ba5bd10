"""A problem's functions as one role, and the ways between that and SciPy's separate callables."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from sqic_py.sqp.functions.arrays import Matrix, Vector, stack_rows
from sqic_py.sqp.functions.assembly import assemble
from sqic_py.sqp.functions.functions import Function
from sqic_py.sqp.functions.kernels import symmetric_sum


class Source(Protocol):
    """In the user's units. A method may fill the same arrays each time, and must not keep x."""

    has_hessian: bool

    def values(self, x: Vector) -> tuple[float, Vector]:
        """The objective f and the rows c."""

    def derivatives(self, x: Vector) -> tuple[Vector, Matrix]:
        """The gradient of f and the Jacobian of c."""

    def hessian(self, x: Vector, weight: float, multipliers: Vector) -> Matrix:
        """Both triangles of the Hessian of weight·f + multipliersᵀc."""


class JoinedFunctions:
    """The source of an objective and of blocks of rows that have been evaluated before, and have derivatives."""

    has_hessian = True

    def __init__(self, objective: Function, blocks: list[tuple[Function, slice]], n: int, dense: bool) -> None:
        self.objective, self.blocks, self.dense, self.ones = objective, blocks, dense, np.ones(n)

    def values(self, x: Vector) -> tuple[float, Vector]:
        self.f = self.objective.values(x)
        self.c = np.concatenate([np.zeros(0), *(block.values(x) for block, _ in self.blocks)])
        return self.f[0], self.c

    def derivatives(self, x: Vector) -> tuple[Vector, Matrix]:
        """At the point of the last values."""
        gradient = self.objective.jacobian(x, self.f, True)[0]
        parts = [(block.jacobian(x, self.c[rows], self.dense), rows.start, 1.0) for block, rows in self.blocks]
        if self.dense or len(parts) < 2:
            return gradient, stack_rows([part[0] for part in parts], x.size, self.dense)
        return gradient, assemble(parts, np.ones(self.c.size), self.ones)

    def hessian(self, x: Vector, weight: float, multipliers: Vector) -> Matrix:
        terms = [(self.objective.hessian(x, np.ones(1), self.dense), 0, weight)]
        for block, rows in self.blocks:
            if block.matrix is None:
                terms.append((block.hessian(x, multipliers[rows].copy(), self.dense), 0, 1.0))
        return symmetric_sum(terms, self.ones) if self.dense else assemble(terms, self.ones, self.ones, True)


class SplitSource:
    """The objective and the rows of a source, apart. One evaluation serves both, until `forget`."""

    def __init__(self, source: Source, m: int) -> None:
        self.source, self.no_multipliers = source, np.zeros(m)
        self.forget()

    def forget(self) -> None:
        self.values_at = self.derivatives_at = b""

    def functions(self) -> tuple[Function, list[Function]]:
        hessians: tuple[Callable[[Vector, Vector], Any] | None, ...] = (None, None)
        if self.source.has_hessian:
            hessians = self.objective_hessian, self.row_hessian
        m = self.no_multipliers.size
        rows = [Function("constraints[0]", self.rows, self.jacobian, hessians[1], size=m)] if m else []
        return Function("fun", self.objective, self.gradient, hessians[0], size=1), rows

    def objective(self, x: Vector) -> float:
        if (at := x.tobytes()) != self.values_at:
            self.last_values, self.values_at = self.source.values(x), at
        return self.last_values[0]

    def rows(self, x: Vector) -> Vector:
        self.objective(x)
        return self.last_values[1]

    def gradient(self, x: Vector) -> Vector:
        if (at := x.tobytes()) != self.derivatives_at:
            self.last_derivatives, self.derivatives_at = self.source.derivatives(x), at
        return self.last_derivatives[0]

    def jacobian(self, x: Vector) -> Matrix:
        self.gradient(x)
        return self.last_derivatives[1]

    def objective_hessian(self, x: Vector, _: Vector) -> Matrix:
        return self.source.hessian(x, 1.0, self.no_multipliers)

    def row_hessian(self, x: Vector, multipliers: Vector) -> Matrix:
        return self.source.hessian(x, 0.0, multipliers)
