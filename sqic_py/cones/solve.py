"""The entry point for a problem with cones."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sqic_py.cones.cone import Cone, Stack
from sqic_py.cones.integers import search_integers
from sqic_py.cones.method import Method
from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.core.threads import blas_threads
from sqic_py.qp.input.convert import integrality_codes, real_vector
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.labels import align_labels, aligned_vector
from sqic_py.qp.input.options import check_options
from sqic_py.qp.result import QPResult

OPTIONS = frozenset(
    {"feasibility_tol", "optimality_tol", "max_iter", "time_limit", "verbose", "threads", "triangle"}
    | {"mip_rel_gap", "mip_abs_gap", "node_limit"}
)


def solve_with(method: Method, codes: Any, x0: Any, warm_start: QPResult | None, options: dict[str, Any]) -> ConeResult:
    """`codes` are those of the integer variables, or None."""
    check_options(options)
    if others := options.keys() - OPTIONS:
        raise TypeError(f"the option {min(others)!r} does not apply to a problem with cones")

    def run() -> ConeResult:
        if codes is None:
            return method.solve(options, warm_start)
        start = warm_start.x if x0 is None and warm_start is not None and warm_start.success else x0
        return search_integers(method.problem(), codes, start, options)

    if not options.get("threads"):
        return run()
    with blas_threads(options["threads"]):
        return run()


def solve_socp(
    H: Any,
    c: ArrayLike,
    A: Any = None,
    l: Any = None,
    u: Any = None,
    *,
    cones: Iterable[Cone],
    lb: Any = None,
    ub: Any = None,
    integrality: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    warm_start: QPResult | None = None,
    **options: Any,
) -> ConeResult:
    """Minimize a convex quadratic objective subject to linear constraints and second-order cones.

    Parameters
    ----------
    H, c, A, l, u, lb, ub, integrality
        As for `solve_qp`. H must be positive semidefinite.
    x0 : (n,) array_like, optional
        With integer variables, its whole numbers are tried first. Without them it is not needed, and not used.
    cones : iterable of Cone
    warm_start : result, optional
        Of an earlier problem with cones of the same sizes. Its point, its working set and its apexes are used.
    **options
        `feasibility_tol`, `optimality_tol`, `max_iter`, `time_limit`, `verbose`, `threads`, `triangle`,
        `mip_rel_gap`, `mip_abs_gap` and `node_limit`.

    Returns
    -------
    QPResult
        With the further attribute `w`, a dual vector for each cone: ``Hx + c = A.T @ y + z + sum(F.T @ w)``.

    Examples
    --------
    >>> from sqic_py import Cone, solve_socp
    >>> disk = Cone([[0, 0], [1, 0], [0, 1]], [5, 0, 0])
    >>> result = solve_socp(None, [-3, -4], cones=[disk])
    >>> print(result.status, result.x.round(6), result.w[0].round(6))
    solved [3. 4.] [ 5. -3. -4.]
    """
    check_options(options)
    H, c, A, l, u, lb, ub, x0, names, _ = align_labels(H, c, A, l, u, lb, ub, x0)
    integrality = aligned_vector(integrality, "integrality", names)
    parts = canonical_form(H, c, A, l, u, lb, ub, options.get("triangle"))
    n = parts["c"].size
    if warm_start is not None and not (isinstance(warm_start, QPResult) and warm_start.x.size == n):
        raise ValueError(f"warm_start must be an earlier result with {n} variables")
    if x0 is not None and not ((x0 := np.atleast_1d(real_vector(x0, "x0"))).size == n and np.isfinite(x0).all()):
        raise ValueError(f"x0 must hold {n} finite numbers")
    method = Method(Problem(**parts, cones=Stack.of(cones, n, names)).session())
    return solve_with(method, integrality_codes(integrality, n), x0, warm_start, options)
