"""The entry point for a sequence of nonlinear programs."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from sqic_py.qp.input.convert import integrality_codes
from sqic_py.qp.result import check_version
from sqic_py.sqp.driver import Ending
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.ranges import read_range
from sqic_py.sqp.integers import search_integers
from sqic_py.sqp.interface.inputs import Arguments, Reader, listed_constraints, read_bounds, read_start
from sqic_py.sqp.interface.options import read_settings
from sqic_py.sqp.interface.reporting import make_report, with_ending
from sqic_py.sqp.session import Session, Sides

FORMAT_VERSION = 1
# After these the last iterate is no better a start than the one that led to it.
_FAILURES = (Ending.UNDEFINED, Ending.UNBOUNDED)


def _warm_point(earlier: Any, n: int) -> Any:
    if not isinstance(earlier, dict) or not {"x", "y"} <= earlier.keys():
        raise TypeError("warm_start must be an earlier result of sqic_py.minimize")
    if np.size(earlier["x"]) != n:
        raise ValueError(f"warm_start has {np.size(earlier['x'])} variables, but x0 has {n}")
    return read_start(earlier["x"])


class NLPSolver:
    """Solves a nonlinear program again and again, each time from the last solution.

    It takes the arguments of `minimize`. It keeps the patterns, the scales, the curvature and the working set, but no
    values: the functions may depend on outside state that changes between solves. One thread may use it at a time.

    Examples
    --------
    >>> from sqic_py import NLPSolver
    >>> solver = NLPSolver(lambda x, target: (x[0] - target) ** 2, [0.0], args=(1.0,), bounds=[(None, 2)])
    >>> solver.solve().x.round(6)
    array([1.])
    >>> solver.update(args=(3.0,))
    >>> solver.solve().x
    array([2.])
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        method: Any = None,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        tol: float | None = None,
        callback: Callable[..., Any] | None = None,
        options: dict[str, Any] | None = None,
        **more_options: Any,
    ) -> None:
        if not isinstance(options, Mapping | None):
            raise TypeError(f"options must be a dict, not {type(options).__name__}")
        self._method, self._options = method, {"tol": tol, **(options or {}), **more_options}
        self._settings = read_settings(method, self._options)
        self._x, self._callback = read_start(x0), callback
        self._report = make_report(callback, self._settings)
        self._start = self._options.pop("warm_start", None)
        if self._start is not None:
            self._x = _warm_point(self._start, self._x.size)
        self._given = fun, jac, hess, hessp, listed_constraints(constraints)
        self._arguments = Arguments(args)
        self._session = self._new_session(*read_bounds(bounds, self._x.size))

    def _new_session(self, lb: Vector, ub: Vector) -> Session:
        (fun, jac, hess, hessp, constraints), reader = self._given, Reader(lb, ub, self._settings)
        objective = reader.objective(fun, jac, hess, hessp, self._arguments)
        by_products = hessp is not None and not callable(hess)
        return Session(objective, reader.constraints(constraints), (lb, ub), by_products)

    def update(self, *, args: Any = ..., lb: Any = ..., ub: Any = ..., l: Any = ..., u: Any = ...) -> None:
        """Replace the objective's `args`, the bounds, or the sides `l` and `u` of all constraints in the order given.

        None removes a bound. A rejected update changes nothing.
        """
        if any(side is not ... for side in (lb, ub, l, u)):
            old = self._sides()
            lb, ub, l, u = (kept if new is ... else new for new, kept in zip((lb, ub, l, u), old, strict=True))
            bounds, rows = read_range(lb, ub, old.lb.size, "bounds"), read_range(l, u, old.l.size, "constraints")
            self._session.set_sides(Sides(*bounds, *rows))
        if args is not ...:
            self._arguments.replace(args)

    def _sides(self) -> Sides:
        """Before the first solve, only a call shows how many rows a function has."""
        session = self._session
        if session.sides is not None:
            return session.sides
        x, ranges = np.clip(self._x, session.lb, session.ub), [(np.zeros(0), np.zeros(0))]
        for block in session.blocks:
            ranges.append(read_range(block.lower, block.upper, block.size or block.values(x).size, block.name))
        return Sides(session.lb, session.ub, *(np.concatenate(side) for side in zip(*ranges, strict=True)))

    def solve(self, x0: ArrayLike | None = None, **options: Any) -> OptimizeResult:
        """Solve the problem as it stands, from the last result.

        Parameters
        ----------
        x0 : array_like, optional
            Takes the place of the last point. The multipliers, the scales and the working set are still used.
        **options
            Those of `minimize`, and `callback`, for this solve only. ``maxiter=1`` is a real-time iteration.

        Returns
        -------
        scipy.optimize.OptimizeResult
            As from `minimize`.
        """
        settings, report, x, start = self._settings, self._report, self._x, self._start
        if options:
            callback = options.pop("callback", self._callback)
            settings = read_settings(self._method, self._options | options)
            report = make_report(callback, settings)
            if "warm_start" in options:
                start = options["warm_start"]
                x = x if start is None else _warm_point(start, x.size)
        if x0 is not None:
            x = read_start(x0)
            if x.size != self._x.size:
                raise ValueError(f"x0 has {x.size} entries, but there are {self._x.size} variables")
        settings = settings._replace(warm_start=start)
        if (codes := integrality_codes(settings.integrality, x.size)) is None:
            result = self._session.solve(x, settings, report)
        else:
            result = search_integers(self._session, self._sides(), codes, x, settings, report)
            if result["success"] and result["fun"] > settings.objective_limit:
                # Nodes above the limit were dropped unseen, so a point above it is not known to be the best.
                result = with_ending(result, Ending.OBJECTIVE_LIMIT)
        if result["status"] not in _FAILURES:
            # The multipliers of a point of least violation are not those of the objective.
            is_warm = result["status"] != Ending.INFEASIBLE
            self._x = result["x"].copy()
            self._start = {key: copy.copy(result[key]) for key in ("y", "working_set", "x_scale")} if is_warm else None
        return result

    def copy(self) -> Self:
        """An independent solver that calls the same functions, and goes on from the same point."""
        return copy.copy(self)

    def __repr__(self) -> str:
        return f"NLPSolver(n={self._x.size})"

    def __getstate__(self) -> dict[str, Any]:
        session = self._session
        state = {"version": FORMAT_VERSION, "functions": self._given, "args": self._arguments.values, "x": self._x}
        state |= {"method": self._method, "options": self._options, "callback": self._callback, "start": self._start}
        sides = [(block.lower, block.upper) for block in session.blocks]
        return state | {"lb": session.lb, "ub": session.ub, "sides": sides}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state, "NLPSolver", FORMAT_VERSION)
        self._method, self._options, self._callback = state["method"], state["options"], state["callback"]
        self._given, self._arguments = state["functions"], Arguments(state["args"])
        self._x, self._start = state["x"], state["start"]
        self._settings = read_settings(self._method, self._options)
        self._report = make_report(self._callback, self._settings)
        self._session = self._new_session(state["lb"], state["ub"])
        for block, (lower, upper) in zip(self._session.blocks, state["sides"], strict=True):
            block.lower, block.upper = lower, upper
