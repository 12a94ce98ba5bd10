"""Sequences of related problems, each a first problem and a list of changes that any solver can replay."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.problem import Problem, assembled
from sqic_py import solve_qp


class Rows(NamedTuple):
    A: sp.csr_matrix
    l: np.ndarray
    u: np.ndarray


class Columns(NamedTuple):
    """They add nothing to H."""

    c: np.ndarray
    A: sp.csc_matrix
    lb: np.ndarray
    ub: np.ndarray


@dataclass(frozen=True)
class Change:
    """What happens between two solves, in the order of the fields. Indices rise."""

    old_rows: np.ndarray | None = None
    old_columns: np.ndarray | None = None
    columns: Columns | None = None
    rows: Rows | None = None
    vectors: dict[str, np.ndarray] = field(default_factory=dict)

    def applied_to(self, p: Problem) -> Problem:
        if self.old_rows is not None:
            kept = np.delete(np.arange(p.l.size), self.old_rows)
            p = replace(p, A=p.A[kept], l=p.l[kept], u=p.u[kept])
        if self.old_columns is not None:
            kept = np.delete(np.arange(p.c.size), self.old_columns)
            p = replace(p, H=p.H[kept][:, kept], c=p.c[kept], A=p.A[:, kept], lb=p.lb[kept], ub=p.ub[kept])
        if (new := self.columns) is not None:
            H, A = sp.block_diag([p.H, sp.csc_matrix((new.c.size,) * 2)], "csc"), sp.hstack([p.A, new.A], "csc")
            p = replace(p, H=H, c=np.r_[p.c, new.c], A=A, lb=np.r_[p.lb, new.lb], ub=np.r_[p.ub, new.ub])
        if (rows := self.rows) is not None:
            p = replace(p, A=sp.vstack([p.A, rows.A], "csc"), l=np.r_[p.l, rows.l], u=np.r_[p.u, rows.u])
        return replace(p, **self.vectors)


class Sequence(NamedTuple):
    first: Problem
    changes: list[Change]

    def problems(self) -> Iterator[Problem]:
        yield (p := self.first)
        for change in self.changes:
            yield (p := change.applied_to(p))


def linear(c: np.ndarray, *constraints: object) -> Problem:
    return assembled(sp.csc_matrix((c.size, c.size)), c, *constraints)


def margins(sources: int, sinks: int) -> sp.csc_matrix:
    sent, received = sp.kron(sp.eye(sources), np.ones((1, sinks))), sp.kron(np.ones((1, sources)), sp.eye(sinks))
    return sp.vstack([sent, received], "csc")


def distances(random: Generator, sources: int, sinks: int) -> np.ndarray:
    return np.linalg.norm(random.random((sources, 1, 2)) - random.random((sinks, 2)), axis=2)


def transportation(size: int, random: Generator) -> Sequence:
    """Whole supplies move between the sources, and the demands stay."""
    demands = random.integers(5, 30, 3 * size)
    supplies, totals = random.multinomial(demands.sum(), np.full(size, 1 / size)), []
    for _ in range(30):
        moved = random.binomial(supplies, 0.05)
        supplies = supplies - moved + random.permutation(moved)
        totals.append(np.r_[supplies, demands].astype(float))
    first = linear(distances(random, size, 3 * size).ravel(), margins(size, 3 * size), totals[0], totals[0], 0)
    return Sequence(first, [Change(vectors={"l": total, "u": total}) for total in totals[1:]])


def tolls(size: int, random: Generator, congestion: float = 0) -> Sequence:
    """The cheapest flow through a grid of roads, while a toll on a fifth of them rises."""
    path = sp.eye(size, size - 1) - sp.eye(size, size - 1, -1)
    roads = sp.hstack([sp.kron(path, sp.eye(size)), sp.kron(sp.eye(size), path)])
    A, n = sp.hstack([roads, -roads]), 2 * roads.shape[1]
    capacities, costs, is_tolled = random.integers(4, 12, n), random.uniform(1, 3, n), random.random(n) < 0.2
    supplies = A @ random.binomial(capacities, 0.4)
    first = assembled(congestion * sp.diags(1 / capacities), costs, A, supplies, supplies, 0, capacities)
    return Sequence(first, [Change(vectors={"c": costs + toll * is_tolled}) for toll in np.linspace(0.1, 3, 25)])


def congested_tolls(size: int, random: Generator) -> Sequence:
    return tolls(size, random, congestion=2)


def benders_master(size: int, random: Generator, curvature: float = 0) -> Sequence:
    """Stocks of parts, and a cut for each scenario's lost sales in each round. Cuts far from binding are dropped."""
    scenarios, products = size, 2 * size
    usage = sp.random(size, products, min(4 / size, 1), random_state=random) + sp.hstack([sp.eye(size)] * 2)
    prices = usage.T @ random.uniform(1.5, 3, size)
    demands = random.lognormal(2, 0.4, (scenarios, products))
    H = sp.diags(np.r_[np.full(size, curvature), np.zeros(scenarios)])
    first = p = assembled(H, np.r_[np.ones(size), np.full(scenarios, 1 / scenarios)], lb=0)
    changes = []
    for _ in range(20):
        x = solve_qp(p.H, p.c, p.A, p.l, p.u, lb=0).x
        sales = [solve_qp(None, -prices, usage, u=x[:size], lb=0, ub=demand) for demand in demands]
        slopes = np.array([result.y for result in sales])
        levels = demands @ prices + [result.objective for result in sales] - slopes @ x[:size]
        cuts = Rows(sp.hstack([sp.csr_matrix(-slopes), sp.eye(scenarios)], "csr"), levels, np.full(scenarios, np.inf))
        changes.append(Change(old_rows=np.flatnonzero(p.A @ x - p.l > 0.2 * p.c @ x), rows=cuts))
        p = changes[-1].applied_to(p)
    return Sequence(first, changes)


def regularized_master(size: int, random: Generator) -> Sequence:
    return benders_master(size, random, curvature=0.01)


def shrinking_cover(size: int, random: Generator) -> Sequence:
    """A covering LP loses rows and columns by turns. A dear column for each row keeps it feasible."""
    A = sp.hstack([sp.eye(size), sp.random(size, 4 * size, min(6 / size, 1), random_state=random, data_rvs=np.ones)])
    first = linear(np.r_[np.full(size, 20), random.integers(1, 10, 4 * size)], A, 1, np.inf, 0)
    count = max(size // 100, 1)
    steps, changes = min(15, size // 2), []
    for step in range(steps):
        changes.append(Change(old_rows=np.sort(random.choice(size - step * count, count, replace=False))))
        columns = size + np.sort(random.choice(4 * (size - step * count), 4 * count, replace=False))
        changes.append(Change(old_columns=columns))
    return Sequence(first, changes)


def rolling_horizon(size: int, random: Generator) -> Sequence:
    """A production plan drops its first week and gains a last one. A week has output, stock and purchases."""
    weeks, rows, width = 20, size + size // 4 + 1, 3 * size
    machines = sp.random(rows - size, size, min(8 / size, 1), random_state=random)
    own = sp.bmat([[sp.eye(size), -sp.eye(size), sp.eye(size)], [machines, None, None]], "csr")
    carried = sp.diags(np.r_[np.ones(size), np.zeros(rows - size)]) @ sp.eye(rows, width, size)

    def next_week(earlier: int) -> Change:
        c = np.r_[random.uniform(1, 2, size), np.full(size, 0.1), np.full(size, 6)]
        demand = random.uniform(0, 20, size)
        past = sp.kron(sp.eye(1, earlier, earlier - 1), carried) if earlier else sp.csr_matrix((rows, 0))
        l, u = np.r_[demand, np.full(rows - size, -np.inf)], np.r_[demand, machines @ np.full(size, 10.5)]
        columns = Columns(c, sp.csc_matrix((earlier * rows, width)), np.zeros(width), np.full(width, np.inf))
        return Change(columns=columns, rows=Rows(sp.hstack([past, own], "csr"), l, u))

    first = linear(np.zeros(0))
    for earlier in range(weeks):
        first = next_week(earlier).applied_to(first)
    dropped = {"old_rows": np.arange(rows), "old_columns": np.arange(width)}
    return Sequence(first, [replace(next_week(weeks - 1), **dropped) for _ in range(20)])


def sliding_fit(size: int, random: Generator) -> Sequence:
    """A ridge regression with absolute errors, on a window of observations that slides."""
    window, batch, truth = 10 * size, max(size // 10, 1), random.normal(size=size)

    def observations(count: int, earlier: int) -> Change:
        F = random.normal(size=(count, size))
        b = F @ truth + random.laplace(size=count)
        errors = sp.kron(sp.eye(count), [[1, -1]])
        A = sp.hstack([sp.csr_matrix(F), sp.csr_matrix((count, 2 * earlier)), errors], "csr")
        ones = np.ones(2 * count)
        columns = Columns(ones, sp.csc_matrix((earlier, 2 * count)), 0 * ones, np.inf * ones)
        return Change(columns=columns, rows=Rows(A, b, b))

    first = observations(window, 0).applied_to(assembled(sp.eye(size), np.zeros(size)))
    dropped = {"old_rows": np.arange(batch), "old_columns": size + np.arange(2 * batch)}
    return Sequence(first, [replace(observations(batch, window - batch), **dropped) for _ in range(25)])


def outages(size: int, random: Generator) -> Sequence:
    """An assignment with many ties, in which one worker after another is away and a job is left undone."""
    ones, costs = np.ones(2 * size), random.integers(1, 20, size * size).astype(float)
    first, changes = linear(costs, margins(size, size), ones, ones, 0), []
    for worker, job in random.integers(size, size=(30, 2)):
        totals = ones.copy()
        totals[[worker, size + job]] = 0
        changes.append(Change(vectors={"l": totals, "u": totals}))
    return Sequence(first, changes)


SIZES: dict[Callable[[int, Generator], Sequence], int] = {
    transportation: 50,
    outages: 80,
    tolls: 40,
    benders_master: 40,
    shrinking_cover: 600,
    rolling_horizon: 40,
    congested_tolls: 40,
    regularized_master: 40,
    sliding_fit: 50,
}
FAMILIES = {family.__name__: family for family in SIZES}


def generate(name: str, scale: float = 1, seed: int = 0) -> Sequence:
    family = FAMILIES[name]
    return family(max(round(scale * SIZES[family]), 4), np.random.default_rng(seed))
