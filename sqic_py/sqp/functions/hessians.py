"""Models of the Hessian of the Lagrangian weight·f − yᵀc."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import scipy.sparse as sp

from sqic_py.sqp.functions.arrays import Matrix, Vector, with_values
from sqic_py.sqp.functions.bfgs import damped, update_factor
from sqic_py.sqp.functions.program import Point, Program

MEMORY = 8
# The share of all directions up to which a full BFGS matrix is rebuilt on the latest curvature.
EXPLORED = 0.1


class Quadratic(NamedTuple):
    """(d; t)ᵀH(d; t) with t = links·d. Without links there is no t."""

    H: Matrix
    links: Matrix = None

    def curvature(self, d: Vector) -> float:
        v = d if self.links is None else np.concatenate([d, self.links @ d])
        return float(v.dot(self.H.dot(v)))


class HessianModel(Protocol):
    convex: bool

    def at(self, point: Point, y: Vector) -> Quadratic: ...

    def learn(self, old: Point, new: Point, y: Vector) -> None: ...

    def forget(self) -> bool:
        """Starts afresh. False if there was nothing to forget."""


class ExactHessian:
    convex = False

    def __init__(self, program: Program, weight: float) -> None:
        self.program, self.weight = program, weight

    def at(self, point: Point, y: Vector) -> Quadratic:
        return Quadratic(self.program.hessian(point.x, y, self.weight))

    def learn(self, old: Point, new: Point, y: Vector) -> None:
        pass

    def forget(self) -> bool:
        return False


def secant_pair(old: Point, new: Point, y: Vector, weight: float) -> tuple[Vector, Vector]:
    change = new.g - old.g if weight == 1 else weight * (new.g - old.g)
    return new.x - old.x, change - y @ (new.J - old.J) if y.size else change


class BFGS:
    """Damped BFGS on a factor, B = GᵀG, so that rounding cannot make it indefinite."""

    convex = True

    def __init__(self, n: int, weight: float) -> None:
        self.weight, self.G, self.updates = weight, np.eye(n), 0
        self.first_steps: list[tuple[Point, Point, Vector]] = []

    def at(self, point: Point, y: Vector) -> Quadratic:
        return Quadratic(self.G.T.dot(self.G))

    def learn(self, old: Point, new: Point, y: Vector) -> None:
        if self.updates == len(self.first_steps) < EXPLORED * len(self.G) - 1:
            self._start_from_curvature(*secant_pair(old, new, y, self.weight))
            self.first_steps.append((old, new, y))
        self.updates += update_factor(self.G, old, new, y, self.weight)

    def _start_from_curvature(self, s: Vector, change: Vector) -> None:
        """While the steps span few directions, the first matrix makes most of the model, and must be about right."""
        if s @ change > 0:
            self.G = np.eye(len(s)) * math.sqrt(min(max(float(s @ change / (s @ s)), 1e-8), 1e10))
            for step in self.first_steps:
                update_factor(self.G, *step, self.weight)

    def multiply(self, factor: float) -> None:
        self.G *= math.sqrt(factor)
        self.first_steps = []

    def forget(self) -> bool:
        learnt = self.updates > 0
        self.G, self.updates, self.first_steps = np.eye(len(self.G)), 0, []
        return learnt


class LimitedMemoryBFGS:
    """B = GᵀG with G = σI + PQᵀ. With t = Qᵀd as variables, the QP has 2·MEMORY dense lines and no more."""

    convex = True

    def __init__(self, n: int, weight: float) -> None:
        self.n, self.weight = n, weight
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=MEMORY)
        ones = np.ones((MEMORY, n))
        blocks: Matrix = [[sp.eye_array(n), ones.T], [ones, np.ones((MEMORY, MEMORY))]]
        self.arrow = sp.block_array(blocks).tocsr().sorted_indices()  # the pattern of H
        self._rebuild(1.0)

    def _rebuild(self, sigma: float) -> None:
        self.sigma, self.P, self.Q = sigma, np.zeros((MEMORY, self.n)), np.zeros((MEMORY, self.n))
        for k, (s, change) in enumerate(self.pairs):
            Gs, Bs = self._products(s)
            q = change / math.sqrt(s @ change) - Bs / math.sqrt(Gs @ Gs)
            length = math.sqrt(q @ q) or 1.0
            self.P[k], self.Q[k] = Gs * (length / math.sqrt(Gs @ Gs)), q / length

    def _products(self, s: Vector) -> tuple[Vector, Vector]:
        Gs = self.sigma * s + (self.Q @ s) @ self.P
        return Gs, self.sigma * Gs + (self.P @ Gs) @ self.Q

    def at(self, point: Point, y: Vector) -> Quadratic:
        cross, corner = self.sigma * self.P, self.P @ self.P.T
        # The slight excess keeps the matrix convex in spite of the rounding in these long sums.
        corner += np.diag(1e-9 * corner.diagonal())
        upper, lower = np.column_stack([np.full(self.n, self.sigma**2), cross.T]), np.hstack([cross, corner])
        H = with_values(self.arrow, np.concatenate([upper.ravel(), lower.ravel()]))
        return Quadratic(H, self.Q)

    def learn(self, old: Point, new: Point, y: Vector) -> None:
        s, change = secant_pair(old, new, y, self.weight)
        change, wanted, present = damped(s, change, self._products(s)[1])
        if 1e-200 < present < 1e200 and wanted < 1e200:
            self.pairs.append((s, change))
            self._rebuild(math.sqrt(min(max(math.sqrt(change @ change / (s @ s)), 1e-8), 1e10)))

    def multiply(self, factor: float) -> None:
        self.pairs = deque(((s, factor * change) for s, change in self.pairs), MEMORY)
        self._rebuild(self.sigma * math.sqrt(factor))

    def forget(self) -> bool:
        learnt = bool(self.pairs)
        self.pairs.clear()
        self._rebuild(1.0)
        return learnt


class Scalable(Protocol):
    def multiply(self, factor: float) -> None: ...


Model = TypeVar("Model", bound=Scalable)


class Curvature(NamedTuple):
    """A quasi-Newton model of the Lagrangian, with the scales that it was learnt in."""

    model: Scalable
    x_scale: Vector
    objective_scale: float


def inherited(program: Program, kind: type[Model], make: Callable[[], Model]) -> Model:
    """The first model of a solve is that of the last solve, if that is of this kind and in the same variables."""
    kept: Curvature | None = program.inherited_curvature
    if kept is not None and isinstance(kept.model, kind) and (kept.x_scale == program.x_scale).all():
        model = kept.model
        model.multiply(program.objective_scale / kept.objective_scale)
    else:
        model = make()
    program.inherited_curvature, program.curvature = None, Curvature(model, program.x_scale, program.objective_scale)
    return model


def quasi_newton(program: Program, weight: float = 1.0) -> HessianModel:
    kind: Any = BFGS if program.dense else LimitedMemoryBFGS
    model: HessianModel = (
        inherited(program, kind, lambda: kind(program.n, 1.0)) if weight == 1 else kind(program.n, weight)
    )
    return model


def best_model(program: Program, weight: float = 1.0) -> HessianModel:
    return ExactHessian(program, weight) if program.has_hessian_matrix() else quasi_newton(program, weight)
