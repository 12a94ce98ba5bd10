"""OSQP's settings, and the options that they stand for."""

import dataclasses
import numbers
import warnings
from typing import Any

from sqic_py.compat._convex import tolerance
from sqic_py.compat.osqp._codes import OSQPException, SolverError

OLD_NAMES = {"polish": "polishing", "warm_start": "warm_starting"}


@dataclasses.dataclass(frozen=True)
class Settings:
    """OSQP's defaults, except that there is no log and no iteration limit unless one is asked for."""

    verbose: bool = False
    warm_starting: bool = True
    max_iter: int | None = None
    time_limit: float = 1e10
    eps_abs: float = 1e-3
    eps_rel: float = 1e-3
    polishing: bool = False

    # The rest concern only ADMM and its linear algebra.
    adaptive_rho: int = 1
    adaptive_rho_fraction: float = 0.4
    adaptive_rho_interval: int = 50
    adaptive_rho_tolerance: float = 5.0
    alpha: float = 1.6
    cg_max_iter: int = 20
    cg_precond: object = 1
    cg_preconditioner: str | None = "diagonal"
    cg_tol_fraction: float = 0.15
    cg_tol_reduction: int = 10
    check_dualgap: bool = True
    check_termination: int = 25
    delta: float = 1e-6
    device: int = 0
    eps_dual_inf: float = 1e-4
    eps_prim_inf: float = 1e-4
    linsys_solver: object = 1
    polish_refine_iter: int = 3
    rho: float = 0.1
    rho_is_vec: bool = True
    scaled_termination: bool = False
    scaling: int = 10
    sigma: float = 1e-6
    solver_type: str = "direct"

    def __post_init__(self) -> None:
        limit = 1 if self.max_iter is None else self.max_iter
        for name, value, kind in (
            ("max_iter", limit, numbers.Integral),
            ("time_limit", self.time_limit, numbers.Real),
            ("eps_abs", self.eps_abs, numbers.Real),
            ("eps_rel", self.eps_rel, numbers.Real),
        ):
            if not isinstance(value, kind):
                raise TypeError(f"{name} must be {kind.__name__.lower()}, not {value!r}")
        for holds, rule in (
            (limit > 0, "max_iter must be positive"),
            (self.time_limit > 0, "time_limit must be positive"),
            (self.eps_abs >= 0 and self.eps_rel >= 0, "eps_abs and eps_rel must not be negative"),
            (self.accuracy > 0, "eps_abs or eps_rel must be positive"),
            (self.verbose in (0, 1), "verbose must be True or False"),
            (self.warm_starting in (0, 1), "warm_starting must be True or False"),
            (self.polishing in (0, 1), "polishing must be True or False"),
        ):
            if not holds:
                raise OSQPException(SolverError.OSQP_SETTINGS_VALIDATION_ERROR, rule)

    @property
    def accuracy(self) -> float:
        return max(self.eps_abs, self.eps_rel)

    def changed(self, changes: dict[str, Any]) -> "Settings":
        for old in sorted(OLD_NAMES.keys() & changes.keys()):
            warnings.warn(f'"{old}" is deprecated: use "{OLD_NAMES[old]}"', DeprecationWarning, stacklevel=3)
        changes = {OLD_NAMES.get(name, name): value for name, value in changes.items()}
        unknown = [name for name in changes if name not in self.__dataclass_fields__]
        if unknown:
            raise ValueError(f"Unrecognized settings {unknown}")
        return dataclasses.replace(self, **changes)

    def options(self) -> dict[str, Any]:
        """The options of `QPSolver.solve`."""
        accuracy = tolerance(self.accuracy)
        return {
            "verbose": bool(self.verbose),
            "max_iter": self.max_iter,
            "time_limit": self.time_limit,
            "feasibility_tol": accuracy,
            "optimality_tol": accuracy,
        }
