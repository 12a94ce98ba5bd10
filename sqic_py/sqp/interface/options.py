"""The options of `minimize`, with those of SciPy's methods."""

import difflib
import math
import numbers
from typing import Any, NamedTuple

from scipy.optimize import OptimizeWarning

from sqic_py.qp.input.mistakes import warn

ALGORITHMS = (
    *("auto", "line_search", "augmented_lagrangian", "line_search_filter", "sqp_plus"),
    *("filter", "sl1qp", "slqp", "stabilized", "composite_step"),
)
SCIPY_METHODS = frozenset(
    {"slsqp", "trust-constr", "cobyla", "cobyqa", "l-bfgs-b", "tnc", "bfgs", "cg", "newton-cg", "nelder-mead"}
    | {"powell", "dogleg", "trust-ncg", "trust-krylov", "trust-exact"}
)
UNDERSTOOD = frozenset(
    {"algorithm", "maxiter", "tol", "ftol", "gtol", "disp", "verbose", "iprint", "eps", "finite_diff_rel_step"}
    | {"initial_tr_radius", "warm_start", "check_derivatives", "x_scale", "time_limit", "maxfev", "workers"}
    | {"hess_sparsity", "objective_limit", "integrality", "mip_rel_gap", "mip_abs_gap", "node_limit"}
)
# These steer parts of SciPy's methods that have no counterpart here.
WITHOUT_EFFECT = frozenset(
    {"xtol", "barrier_tol", "sparse_jacobian", "initial_constr_penalty", "initial_barrier_parameter"}
    | {"initial_barrier_tolerance", "factorization_method", "maxcor", "maxls"}
)
DEFAULT_TOLERANCE = 1e-7
DEFAULT_ITERATIONS = 1000
DEFAULT_GAP = 1e-6


class Settings(NamedTuple):
    algorithm: str
    max_iterations: int
    tolerance: float
    verbosity: int  # 1 for a summary, 2 for a line an iteration
    absolute_step: Any
    relative_step: Any
    radius: float | None
    warm_start: Any
    check_derivatives: bool
    as_trust_constr: bool  # its callback and result differ from those of SciPy's other methods
    x_scale: Any
    time_limit: float
    max_evaluations: float
    workers: Any
    hess_sparsity: Any
    objective_limit: float
    integrality: Any
    gaps: tuple[float, float]  # relative and absolute
    node_limit: float


def _number(options: dict[str, Any], name: str) -> Any:
    value = options.get(name)
    if value is not None and not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if value is not None and not float(value) >= 0:
        raise ValueError(f"{name} must not be negative, but is {value}")
    return value


def _limit(options: dict[str, Any], name: str) -> float:
    value = _number(options, name)
    return math.inf if value is None else float(value)


def read_settings(method: Any, options: dict[str, Any]) -> Settings:
    algorithm = options.get("algorithm", "auto")
    if method is not None and str(method).lower() not in SCIPY_METHODS:
        raise ValueError(f"unknown method {method!r}; leave it out, and choose with options['algorithm']")
    if algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(map(repr, ALGORITHMS))}, not {algorithm!r}")
    for name in sorted(map(str, options.keys() - UNDERSTOOD - WITHOUT_EFFECT)):
        hint = "".join(f"; did you mean {nearest!r}?" for nearest in difflib.get_close_matches(name, UNDERSTOOD, 1))
        warn(f"Unknown solver option {name!r} is ignored{hint}", OptimizeWarning)
    tolerance, ftol, maxiter = _number(options, "gtol"), _number(options, "ftol"), _number(options, "maxiter")
    if tolerance is None:
        tolerance = _number(options, "tol")
    if tolerance is None:
        # A change of the objective is a weaker test than ours, so ftol can only tighten it.
        tolerance = DEFAULT_TOLERANCE if ftol is None else min(DEFAULT_TOLERANCE, max(ftol, 1e-10))
    verbosity = _number(options, "verbose") or 0
    if options.get("disp"):
        iprint = options.get("iprint")
        verbosity = max(verbosity, 1 if iprint is None else iprint)
    objective_limit, relative_gap = options.get("objective_limit"), _number(options, "mip_rel_gap")
    if objective_limit is not None and (not isinstance(objective_limit, numbers.Real) or math.isnan(objective_limit)):
        raise TypeError(f"objective_limit must be a number, not {objective_limit!r}")
    return Settings(
        algorithm,
        DEFAULT_ITERATIONS if maxiter is None else int(min(maxiter, 2**62)),
        float(tolerance),
        int(verbosity),
        options.get("eps"),
        options.get("finite_diff_rel_step"),
        _number(options, "initial_tr_radius") or None,
        options.get("warm_start"),
        bool(options.get("check_derivatives")),
        str(method).lower() == "trust-constr",
        options.get("x_scale"),
        _limit(options, "time_limit"),
        _limit(options, "maxfev"),
        options.get("workers"),
        options.get("hess_sparsity"),
        math.inf if objective_limit is None else float(objective_limit),
        options.get("integrality"),
        (DEFAULT_GAP if relative_gap is None else float(relative_gap), float(_number(options, "mip_abs_gap") or 0)),
        _limit(options, "node_limit"),
    )
