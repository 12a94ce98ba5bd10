"""Ipopt's options and statuses, which programs written for CasADi and for cyipopt both use."""

import difflib
import numbers
from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from sqic_py.sqp.driver import Ending


class ReturnStatus(IntEnum):
    """Those of Ipopt's codes that can arise here, under its names."""

    Solve_Succeeded = 0
    Infeasible_Problem_Detected = 2
    Search_Direction_Becomes_Too_Small = 3
    Diverging_Iterates = 4
    User_Requested_Stop = 5
    Maximum_Iterations_Exceeded = -1
    Maximum_CpuTime_Exceeded = -4
    Maximum_WallTime_Exceeded = -5
    Invalid_Problem_Definition = -11
    Invalid_Option = -12
    Invalid_Number_Detected = -13
    Unrecoverable_Exception = -100


STATUSES = {
    Ending.SOLVED: ReturnStatus.Solve_Succeeded,
    Ending.UNDEFINED: ReturnStatus.Invalid_Number_Detected,
    Ending.UNBOUNDED: ReturnStatus.Diverging_Iterates,
    Ending.INFEASIBLE: ReturnStatus.Infeasible_Problem_Detected,
    Ending.STALLED: ReturnStatus.Search_Direction_Becomes_Too_Small,
    Ending.ITERATION_LIMIT: ReturnStatus.Maximum_Iterations_Exceeded,
    Ending.TIME_LIMIT: ReturnStatus.Maximum_WallTime_Exceeded,
    Ending.EVALUATION_LIMIT: ReturnStatus.Maximum_Iterations_Exceeded,
    Ending.NODE_LIMIT: ReturnStatus.Maximum_Iterations_Exceeded,
    Ending.OBJECTIVE_LIMIT: ReturnStatus.User_Requested_Stop,
    Ending.STOPPED: ReturnStatus.User_Requested_Stop,
}

# Ipopt's defaults. The first holds however loose `tol` is.
_VIOLATION_TOLERANCE = 1e-4
_MAX_ITERATIONS = 3000
# The least `print_level` at which Ipopt prints a summary, and a line an iteration.
_PRINT_LEVELS = (3, 5)

_POSITIVE = ("tol", "constr_viol_tol", "max_cpu_time", "max_wall_time")
_COUNTS = ("max_iter", "print_level")
_CHOICES = {
    "hessian_approximation": ("exact", "limited-memory"),
    "jacobian_approximation": ("exact", "finite-difference-values"),
    "gradient_approximation": ("exact", "finite-difference-values"),
    "derivative_test": ("none", "first-order", "second-order", "only-second-order"),
    "nlp_scaling_method": ("none", "user-scaling", "gradient-based", "equilibration-based"),
}
_HEEDED = (*_POSITIVE, *_COUNTS, *_CHOICES, "obj_scaling_factor")

# The other options steer an interior-point method and its linear solvers. Most come in families with one first word.
_FAMILIES = """
    accept acceptable adaptive alpha barrier bound corrector dependency eta expect file filter findiff fixed gamma
    kappa least limited linear ma27 ma28 ma57 ma77 ma86 ma97 mu mumps neg nlp nu pardiso pardisomkl perturb quality
    recalc residual resto s sigma skip slack soft spral theta tiny warm watchdog wsmp
"""
_SINGLES = """
    check_derivatives_for_naninf compl_inf_tol constr_mult_init_max constr_mult_reset_threshold
    constraint_violation_norm_type delta derivative_test_first_index derivative_test_perturbation
    derivative_test_print_all derivative_test_tol diverging_iterates_tol dual_inf_tol evaluate_orig_obj_at_resto_trial
    fast_step_computation first_hessian_perturbation grad_f_constant hessian_approximation_space hessian_constant
    honor_original_bounds hsllib inf_pr_output jac_c_constant jac_d_constant jacobian_regularization_exponent
    jacobian_regularization_value line_search_method max_filter_resets max_hessian_perturbation max_refinement_steps
    max_resto_iter max_soc max_soft_resto_iters mehrotra_algorithm min_hessian_perturbation min_refinement_steps
    num_linear_variables obj_max_inc option_file_name output_file pardisolib point_perturbation_radius
    print_advanced_options print_frequency_iter print_frequency_time print_info_string print_options_documentation
    print_options_mode print_timing_statistics print_user_options replace_bounds required_infeasibility_reduction rho
    sb soc_method start_with_resto suppress_all_output tau_min timing_statistics
"""
_WITHOUT_EFFECT = frozenset(_SINGLES.split()) | {f"{family}_" for family in _FAMILIES.split()}


def did_you_mean(name: str, known: Any) -> str:
    return "".join(f"; did you mean {nearest!r}?" for nearest in difflib.get_close_matches(name, known, 1))


def _complaint(name: str, value: Any) -> str | None:
    is_number = isinstance(value, numbers.Real)
    if name in _CHOICES:
        return None if value in _CHOICES[name] else f"must be one of {', '.join(map(repr, _CHOICES[name]))}"
    if name in _POSITIVE:
        return None if is_number and value > 0 else "must be a positive number"
    if name in _COUNTS:
        return None if is_number and value >= 0 and value % 1 == 0 else "must be a whole number that is not negative"
    return None if is_number or name not in _HEEDED else "must be a number"


class IpoptOptions:
    """Ipopt's options, and what they mean here."""

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.given: dict[str, Any] = {}
        for name, value in (options or {}).items():
            self.add(name, value)

    def add(self, name: str | bytes, value: Any) -> None:
        """Raises TypeError for a name or a value that Ipopt would refuse."""
        name = name.decode() if isinstance(name, bytes) else name
        value = value.decode() if isinstance(value, bytes) else value
        if not isinstance(value, str | numbers.Real):
            raise TypeError(f"the option {name!r} must be a string or a number, not {type(value).__name__}")
        family = name.partition("_")[0] + "_"
        if not name.startswith("resto.") and name not in _HEEDED and _WITHOUT_EFFECT.isdisjoint((name, family)):
            raise TypeError(f"Ipopt has no option {name!r}{did_you_mean(name, _HEEDED)}")
        value = value.lower() if isinstance(value, str) else value
        if complaint := _complaint(name, value):
            raise TypeError(f"the option {name!r} {complaint}, not {value!r}")
        self.given[name] = value

    @property
    def sense(self) -> float:
        """A negative scale on the objective is Ipopt's way to maximize."""
        return -1.0 if self.given.get("obj_scaling_factor", 1) < 0 else 1.0

    @property
    def wants_hessian(self) -> bool:
        return bool(self.given.get("hessian_approximation", "exact") == "exact")

    def for_minimize(self) -> dict[str, Any]:
        given = self.given
        options = {"maxiter": given.get("max_iter", _MAX_ITERATIONS)}
        if "tol" in given:
            options["tol"] = min(given["tol"], given.get("constr_viol_tol", _VIOLATION_TOLERANCE))
        elif "constr_viol_tol" in given:
            # `ftol` tightens the tolerance, and never loosens it.
            options["ftol"] = given["constr_viol_tol"]
        if limits := [given[name] for name in ("max_cpu_time", "max_wall_time") if name in given]:
            options["time_limit"] = min(limits)
        if verbosity := sum(given.get("print_level", 0) >= level for level in _PRINT_LEVELS):
            options["verbose"] = verbosity
        if given.get("derivative_test", "none") != "none":
            options["check_derivatives"] = True
        return options

    def status(self, ending: Ending) -> ReturnStatus:
        cpu_time, wall_time = (self.given.get(name, float("inf")) for name in ("max_cpu_time", "max_wall_time"))
        if ending == Ending.TIME_LIMIT and cpu_time < wall_time:
            return ReturnStatus.Maximum_CpuTime_Exceeded
        return STATUSES[ending]
