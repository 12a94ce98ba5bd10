"""The whole solution, as the costs and the bounds move along a line."""

import numbers
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sqic_py.qp.analysis.optimum import Optimum, Trace
from sqic_py.qp.description import Description
from sqic_py.qp.input.convert import Array
from sqic_py.qp.records import Status
from sqic_py.qp.result import QPResult, solution_to_start_from
from sqic_py.qp.solver import QPSolver, optimum_of

# Where the homotopy cannot go on, a solve this far ahead tells whether the path does. Each miss looks further.
FIRST_LEAP = 1e-9
PAST_THE_END = 1e-6
LEAP_GROWTH = 10.0
ROUNDING = 1e-14
LEGEND_ENTRIES = 10
PARTS = ("c", "lb", "l", "ub", "u")


class Piece(NamedTuple):
    """x and y at both ends, and the working set between them. In old pickles x is followed by Ax, and y follows z."""

    start: float
    end: float
    first: tuple[Array, Array]
    last: tuple[Array, Array]
    sides: NDArray[np.int8]


class Line:
    """The vectors of the problem at each t."""

    def __init__(self, first: dict[str, Array], last: dict[str, Array]) -> None:
        self.first, self.last, self.rates = first, last, {}
        for name in PARTS:
            moves = first[name] != last[name]
            if (appears := moves & np.isinf(abs(first[name]) + abs(last[name]))).any():
                j = int(appears.argmax())
                raise ValueError(
                    f"{name}[{j}] would move from {first[name][j]} to {last[name][j]}, but a path needs a bound to be "
                    "finite at both ends or at neither"
                )
            self.rates[name] = np.subtract(last[name], first[name], np.zeros(moves.size), where=moves)

    def at(self, t: float) -> dict[str, Array]:
        if t == 1:
            return {name: self.last[name] for name in PARTS}
        vectors = {name: self.first[name] + t * self.rates[name] for name in PARTS}
        for lower, upper in (("lb", "ub"), ("l", "u")):
            # Bounds that meet at this t must not cross by rounding.
            noise = ROUNDING * sum(abs(self.first[name]) + abs(self.rates[name]) for name in (lower, upper))
            is_near = vectors[lower] <= vectors[upper] + np.nan_to_num(noise)
            vectors[upper] = np.where(is_near, np.maximum(vectors[lower], vectors[upper]), vectors[upper])
        return vectors

    def within_bounds(self, x: Array, t: float) -> Array:
        return np.clip(x, *(self.first[name] + t * self.rates[name] for name in ("lb", "ub")))


def _x_and_y(trace: Trace, n: int) -> tuple[Array, Array]:
    values, multipliers = trace.point()
    return values[:n].copy(), multipliers[n:].copy()


def _follow(trace: Trace, n: int, t: float, pieces: list[Piece]) -> float:
    """Returns how far it came."""
    point = None
    while t < 1 and trace.turn():
        first = _x_and_y(trace, n) if point is None or any(trace.jumps) else point
        length = trace.advance(1 - t)
        start, t, point = t, 1.0 if t + length >= 1 - ROUNDING else t + length, _x_and_y(trace, n)
        if t > start:
            pieces.append(Piece(start, t, first, point, trace.sides()))
    return t


class Path:
    """The piecewise-linear solution from t = 0, the solver's problem, to t = 1. `QPSolver.path` makes it.

    ``path(t)`` gives the verified `QPResult` at t. Beyond the end, that holds the certificate.

    Attributes
    ----------
    breakpoints : ndarray
        The values of t at which the working set changes, with both ends.
    x : ndarray
        A row for each breakpoint. Where the solution jumps, this is the one from which it goes on.
    status : Status
        ``solved`` if the path reaches t = 1, and else what the problem is beyond the last breakpoint.
    message : str
    """

    def __init__(self, solver: QPSolver, line: Line, description: Description, start: Optimum) -> None:
        self._solver, self._line, self._description = solver, line, description
        self._pieces: list[Piece] = []
        self._sense, self._n = -1 if description.maximize else 1, line.first["c"].size
        self.status = Status.solved
        self._trace(start)
        last = self._pieces[-1]
        pieces = [piece for piece in self._pieces if piece.end > piece.start]
        self.breakpoints = np.array([*(piece.start for piece in pieces), last.end])
        self.x = np.array([*(piece.first[0] for piece in pieces), last.last[0]])
        for x, t in zip(self.x, self.breakpoints, strict=True):
            x[:] = line.within_bounds(x, t)

    def _trace(self, optimum: Optimum) -> None:
        rates, t, leap = self._line.rates, 0.0, FIRST_LEAP
        changes = self._sense * rates["c"], np.r_[rates["lb"], rates["l"]], np.r_[rates["ub"], rates["u"]]
        has_ended = False
        while True:
            trace, count = Trace(optimum, *changes), len(self._pieces)
            reached = _follow(trace, self._n, t, self._pieces)
            if reached > t:
                leap, has_ended = FIRST_LEAP, False
            elif not has_ended or t == 1:
                # Just past a true end the solves still pass, within their tolerance. That adds no piece.
                x, y, sides = optimum.solution()
                self._pieces.append(Piece(t, t, (x, y), (x, y), sides))
            if count and len(self._pieces) > count:
                self._pieces[count] = self._pieces[count]._replace(start=self._pieces[count - 1].end)
            if reached == 1:
                return
            has_ended |= trace.ending != Status.numerical_error
            leap = max(leap, PAST_THE_END * has_ended)
            t, leap = min(reached + leap, 1.0), LEAP_GROWTH * leap
            self.status = self(t).status
            if self.status is not Status.solved:
                return
            optimum = optimum_of(self._solver)

    @property
    def message(self) -> str:
        if self.status is Status.solved:
            return f"The path reaches t = 1 in {len(self.breakpoints) - 1} pieces."
        return f"The path ends at t = {self.breakpoints[-1]:.9g}; beyond that, the status is {self.status}."

    def __call__(self, t: float) -> QPResult:
        if not isinstance(t, numbers.Real):
            raise TypeError(f"t must be a number, not {type(t).__name__}")
        if not 0 <= t <= 1:
            raise ValueError(f"t must lie between 0 and 1, not {t}")
        piece = self._pieces[bisect_right(self._pieces, t, key=lambda piece: piece.start) - 1]
        share = 1.0 if t >= piece.end else (t - piece.start) / (piece.end - piece.start)
        x, y = ((1 - share) * first + share * last for first, last in zip(piece.first, piece.last, strict=True))
        vectors, sides = self._line.at(t), piece.sides[: self._n]
        x, y = x[: self._n], y[y.size - vectors["l"].size :]
        x = np.where(sides < 0, vectors["lb"], np.where(sides > 0, vectors["ub"], x.clip(vectors["lb"], vectors["ub"])))
        self._solver.update(**vectors)
        # A crossover would leave the path where the solution is not unique.
        return self._solver.solve(warm_start=solution_to_start_from(x, self._sense * y, piece.sides), crossover=False)

    def plot(self, axes: Any = None) -> Any:
        """Draw each variable against t, on new Matplotlib axes unless some are given. Returns the axes."""
        if axes is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError("plotting needs Matplotlib: pip install 'sqic-py[plot]'") from error
            axes = pyplot.subplots()[1]
        t = [end for piece in self._pieces for end in (piece.start, piece.end)]
        lines = axes.plot(t, [end[0][: self._n] for piece in self._pieces for end in (piece.first, piece.last)])
        axes.set(xlabel="t", ylabel="x")
        if self._n <= LEGEND_ENTRIES:
            names = self._description.variable_names or [f"x{j}" for j in range(self._n)]
            for text in axes.legend(lines, names).get_texts():
                text.set_parse_math(False)
        return axes

    def __repr__(self) -> str:
        return f"Path(status={str(self.status)!r}, end={self.breakpoints[-1]:.9g}, pieces={len(self.breakpoints) - 1})"
