"""The curvature of a large sparse problem without Hessians, kept by block (Griewank and Toint, 1982).

Each row is nonlinear in few variables, and its Jacobian shows which. So it learns a small matrix of its own from
every step, at no evaluation. The objective's gradient shows no such structure, which is therefore guessed and tested.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Matrix, Vector, summed_by, with_values
from sqic_py.sqp.functions.assembly import assemble
from sqic_py.sqp.functions.differences import CENTRAL_STEP, Differences
from sqic_py.sqp.functions.hessians import MEMORY
from sqic_py.sqp.functions.kernels import largest
from sqic_py.sqp.functions.program import Point, Program

# Variables in one block. A larger one would take more steps to learn than a solve has.
LARGEST_BLOCK = 40
# The cosine below which the symmetric rank-one update would be far larger than the error that it mends.
OBLIQUE = 0.01
# The share of a change in the gradient that the objective's matrix may miss: over a step, and over a difference.
STALE = 0.1
MISFIT = 1e-3


class NoStructure(Exception):
    """A function couples too many variables."""


class Blocks:
    """The rows that are nonlinear in the same number of variables. Each line of `entries` belongs to one."""

    def __init__(self, entries: Any, rows: Any, columns: Any) -> None:
        self.entries, self.rows, self.columns = entries, rows[entries[:, 0]], columns[entries]
        self.B = np.zeros((*entries.shape, entries.shape[1]))

    def learn(self, step: Vector, changes: Vector) -> None:
        """By the symmetric rank-one formula, or else by Powell's."""
        s = step[self.columns]
        error = changes[self.entries] - np.einsum("rij,rj->ri", self.B, s)
        along, squares, errors = (np.einsum("ri,ri->r", a, b)[:, None] for a, b in ((error, s), (s, s), (error, error)))
        v = np.where(along**2 > OBLIQUE**2 * squares * errors, error, s)
        # What a shorter step shows is rounding.
        v = v / np.where(squares > CENTRAL_STEP**4, np.einsum("ri,ri->r", v, s)[:, None], np.inf)
        half = (error - 0.5 * along * v)[:, :, None] * v[:, None, :]
        self.B += half + half.transpose(0, 2, 1)


class RowCurvature:
    def __init__(self, n: int) -> None:
        self.n, self.keys = n, np.zeros(0, np.int64)  # row·n + column, of the Jacobian's entries that have changed
        self.steps: deque[tuple[Vector, Any, Vector]] = deque(maxlen=MEMORY)
        self.lay_out()

    def lay_out(self) -> None:
        rows, columns = np.divmod(self.keys, self.n)
        _, starts, sizes = np.unique(rows, return_index=True, return_counts=True)
        if sizes.max(initial=0) > LARGEST_BLOCK:
            raise NoStructure
        self.groups = [Blocks(starts[sizes == k, None] + np.arange(k), rows, columns) for k in np.unique(sizes)]
        pairs = [(g.columns[:, :, None] * self.n + g.columns[:, None, :]).ravel() for g in self.groups]
        entries, self.places = np.unique(np.concatenate([self.keys[:0], *pairs]), return_inverse=True)
        self.pattern = sp.csr_array((np.ones(entries.size), np.divmod(entries, self.n)), (self.n, self.n))

    def learn(self, old: Point, new: Point) -> None:
        """A new entry changes the layout, and the blocks learn the last steps again."""
        change = assemble([(new.J, 0, 1.0), (old.J, 0, -1.0)], np.ones(new.c.size), np.ones(self.n))
        keys = np.repeat(np.arange(change.shape[0], dtype=np.int64) * self.n, np.diff(change.indptr)) + change.indices
        self.steps.append((new.x - old.x, keys, change.data))
        if not self.teach(*self.steps[-1]):
            self.keys = np.union1d(self.keys, keys)
            self.lay_out()
            for step in self.steps:
                self.teach(*step)

    def teach(self, step: Vector, keys: Any, changes: Vector) -> bool:
        """False if an entry is not in the layout."""
        if not np.array_equal(keys, self.keys):
            places = np.searchsorted(self.keys, keys)
            if not np.array_equal(np.append(self.keys, -1)[places], keys):
                return False
            changes = summed_by(places, changes, self.keys.size)
        for group in self.groups:
            group.learn(step, changes)
        return True

    def weighted(self, y: Vector) -> Matrix:
        values = np.concatenate([y[:0], *((y[g.rows, None, None] * g.B).ravel() for g in self.groups)])
        return with_values(self.pattern, summed_by(self.places, values, self.pattern.nnz))


def _guesses(J: Matrix) -> Iterator[Matrix]:
    """Of the objective's pattern: separable, or coupled as the rows and neighbouring variables are."""
    n = J.shape[1]
    yield sp.eye_array(n)
    short = abs(J[np.diff(J.indptr) <= LARGEST_BLOCK]).sign()
    pattern = sp.csr_array(short.T @ short + sp.diags_array([1.0] * 5, offsets=range(-2, 3), shape=(n, n)))
    if np.diff(pattern.indptr).max() <= 2 * LARGEST_BLOCK:
        yield pattern


class ObjectiveCurvature:
    """By differences of gradients, which are taken again only when a step shows that they are stale."""

    def __init__(self, program: Program) -> None:
        self.program, self.guesses = program, _guesses(program.start.J)
        self.differences: Differences | None = None
        self.matrix: Matrix = None

    def fits(self, point: Point, matrix: Matrix) -> bool:
        program = self.program
        probe = program.nearby(point.x, CENTRAL_STEP * np.maximum(1, abs(point.x)))
        change = program.gradient(probe) - point.g
        noise = CENTRAL_STEP**2 * largest(point.g)
        missed = (change - matrix @ (probe - point.x))[program.lb < program.ub]
        return bool(largest(missed) <= MISFIT * largest(change) + noise)

    def at(self, point: Point) -> Matrix:
        program = self.program
        while self.matrix is None:
            if self.differences is None:
                if (pattern := next(self.guesses, None)) is None:
                    raise NoStructure
                self.differences = Differences("2-point", program.lb, program.ub, pattern)
            matrix = self.differences.jacobian(lambda points: map(program.gradient, points), point.x, point.g, False)
            if self.fits(point, matrix):
                self.matrix = assemble([(matrix, 0, 1.0)], np.ones(program.n), np.ones(program.n), True)
            else:
                self.differences = None
        return self.matrix

    def learn(self, old: Point, new: Point) -> None:
        change, noise = new.g - old.g, CENTRAL_STEP**2 * largest(new.g)
        if (
            self.matrix is not None
            and largest(change - self.matrix @ (new.x - old.x)) > STALE * largest(change) + noise
        ):
            self.matrix = None


class PartitionedHessian:
    """Its methods raise NoStructure once they find that it does not suit the problem."""

    def __init__(self, program: Program) -> None:
        self.rows, self.objective = RowCurvature(program.n), ObjectiveCurvature(program)

    def matrix(self, point: Point, y: Vector, weight: float) -> Matrix:
        ones = np.ones(point.x.size)
        return assemble([(self.rows.weighted(y), 0, -1.0), (self.objective.at(point), 0, weight)], ones, ones)

    def learn(self, old: Point, new: Point) -> None:
        self.rows.learn(old, new)
        self.objective.learn(old, new)
