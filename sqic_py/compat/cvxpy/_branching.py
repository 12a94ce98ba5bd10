"""Depth-first branch and bound over `minimize`. Its answer is a global one only if the relaxation is convex."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, OptimizeResult

from sqic_py.qp.input.convert import Array
from sqic_py.sqp.driver import Ending

# Integers without bounds can make the tree endless.
MAX_NODES = 10_000


def minimize_over_integers(
    solve: Callable[..., OptimizeResult],
    x0: Array,
    lb: Array,
    ub: Array,
    is_integer: NDArray[np.bool_],
    options: dict[str, Any],
) -> OptimizeResult:
    """`solve` takes a start, `bounds` and `options`. A node that it cannot settle ends the search, with its status."""
    limit = options.get("time_limit")
    deadline = time.perf_counter() + (math.inf if limit is None else limit)
    nodes = [(x0, np.where(is_integer, np.ceil(lb), lb), np.where(is_integer, np.floor(ub), ub))]
    best = OptimizeResult()
    best.update(x=x0, fun=math.inf, status=Ending.INFEASIBLE, message="No point with whole numbers was found.")
    iterations = solves = 0
    while nodes:
        start, lower, upper = nodes.pop()
        if np.any(lower > upper):
            continue
        remaining = {"time_limit": max(deadline - time.perf_counter(), 0.0)}
        result = solve(np.clip(start, lower, upper), bounds=Bounds(lower, upper), options=options | remaining)
        iterations, solves = iterations + result["nit"], solves + 1
        if solves == MAX_NODES:
            result.update(status=Ending.ITERATION_LIMIT, message=f"The search stopped after {MAX_NODES} nodes.")
        if result["status"] not in (Ending.SOLVED, Ending.INFEASIBLE):
            best = best if best["fun"] < math.inf else result
            best.update(status=result["status"], message=result["message"])
            break
        if result["status"] == Ending.SOLVED and result["fun"] < best["fun"]:
            x = np.clip(result["x"], lower, upper)
            distance = np.where(is_integer, np.abs(x - x.round()), 0.0)
            if distance.any():
                nodes += _children(x, lower, upper, int(distance.argmax()))
            else:
                best = result
                best["x"] = x
    best.update(success=best["status"] == Ending.SOLVED, nit=iterations)
    return best


def _children(x: Array, lower: Array, upper: Array, j: int) -> list[tuple[Array, Array, Array]]:
    """The nearer side comes last, so that it is explored first."""
    raised, lowered = lower.copy(), upper.copy()
    raised[j], lowered[j] = math.ceil(x[j]), math.floor(x[j])
    children = [(x, lower, lowered), (x, raised, upper)]
    return children if x[j] - lowered[j] > 0.5 else children[::-1]
