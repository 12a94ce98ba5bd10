"""Reads the options of `nlpsol` and `qpsol`. As in CasADi, a mistake in them is a RuntimeError."""

from collections.abc import Mapping
from typing import Any

from sqic_py.compat._ipopt import did_you_mean

# For the model's functions.
FUNCTION_OPTIONS = ("jit", "compiler", "jit_options", "jit_cleanup", "jit_temp_suffix", "max_num_dir", "ad_weight")
_SHARED = frozenset({*FUNCTION_OPTIONS, "sqic", "error_on_fail", "expand", "print_time", "discrete", "max_iter"})
# Options of every function, and those that steer CasADi's own solvers.
_WITHOUT_EFFECT = """
    ad_weight_sp cache common_options equality gather_stats inputs_check jit_name jit_serialize monitor oracle_options
    postpone_expand record_time regularity_check show_eval_warnings specific_options verbose verbose_init

    bound_consistency calc_f calc_g calc_lam_x calc_multipliers ignore_check_vec min_lam no_nlp_grad sens_linsol
    sens_linsol_options warn_initial_bounds

    clip_inactive_lam convexify_margin convexify_strategy inactive_lam_strategy inactive_lam_value max_iter_eig
    nonlinear_variables pass_nonlinear_variables

    beta c1 elastic_mode init_feasible lbfgs_memory max_iter_ls merit_memory min_iter min_step_size print_header
    print_iteration print_status qpsol qpsol_options second_order_corrections tol_du tol_pr

    debug fatrop structure_detection

    constr_viol_tol daqp dual_inf_tol highs nWSR osqp printLevel print_info print_iter print_problem proxqp sparse
    warm_start_dual warm_start_primal
"""


def read_options(opts: Mapping[str, Any] | None, own: frozenset[str]) -> dict[str, Any]:
    """`own` holds what only one kind of solver heeds. A name such as "ipopt.tol" becomes an entry of a dict."""
    if not isinstance(opts, Mapping | None):
        raise TypeError(f"opts must be a dict, not {type(opts).__name__}")
    options: dict[str, Any] = {}
    for dotted, value in (opts or {}).items():
        name, _, entry = dotted.partition(".")
        if name not in _SHARED | own and name not in _WITHOUT_EFFECT.split():
            raise RuntimeError(f"Unknown option: {name}{did_you_mean(name, _SHARED | own)}")
        if entry or isinstance(value, Mapping):
            options[name] = {**options.get(name, {}), **({entry: value} if entry else value)}
        elif name in ("sqic", "ipopt"):
            raise RuntimeError(f"The option {name!r} must be a dict, not {type(value).__name__}")
        else:
            options[name] = value
    return options


def read_discrete(options: Mapping[str, Any], n: int) -> list[bool] | None:
    """None if every variable is continuous."""
    discrete = [bool(entry) for entry in options.get("discrete", ())]
    if len(discrete) not in (0, n):
        raise RuntimeError(f"The option 'discrete' has {len(discrete)} entries for {n} variables")
    return discrete if any(discrete) else None
