"""What stands behind `nlpsol`."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import casadi as ca
import numpy as np

from sqic_py.compat._ipopt import IpoptOptions
from sqic_py.compat._nonlinear import LIMITS, Iterate, KeptProgram, Sides, unsolved
from sqic_py.compat.casadi._function import output_patterns
from sqic_py.compat.casadi._model import GIVEN_DERIVATIVES, Model, ModelFunctions
from sqic_py.compat.casadi._options import read_discrete
from sqic_py.compat.casadi._simple_bounds import SimpleBounds
from sqic_py.qp.input.convert import Array
from sqic_py.sqp.driver import Ending

_UNIFIED_STATUSES = {
    Ending.SOLVED: "SOLVER_RET_SUCCESS",
    Ending.UNDEFINED: "SOLVER_RET_NAN",
    Ending.INFEASIBLE: "SOLVER_RET_INFEASIBLE",
    **dict.fromkeys(LIMITS, "SOLVER_RET_LIMITED"),
}
# CasADi's own SQP method has these two outside any dict, with Ipopt's names and values.
_ALSO_IPOPTS = ("max_iter", "hessian_approximation")


class NonlinearEngine:
    OPTIONS: ClassVar[frozenset[str]] = frozenset(
        {"ipopt", "calc_lam_p", "detect_simple_bounds", "eval_errors_fatal", *_ALSO_IPOPTS, *GIVEN_DERIVATIVES}
        | {"iteration_callback", "iteration_callback_step", "iteration_callback_ignore_errors"}
    )
    ERROR_ON_FAIL: ClassVar[bool] = False

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None:
        outer = {name: options[name] for name in _ALSO_IPOPTS if name in options}
        try:
            self._ipopt = IpoptOptions(outer | options.get("ipopt", {}))
        except TypeError as error:
            raise RuntimeError(str(error)) from None
        # Derivatives that the user gives are those of all the rows.
        finds_bounds = options.get("detect_simple_bounds") and options.keys().isdisjoint(GIVEN_DERIVATIVES)
        self._bounds = SimpleBounds(model) if finds_bounds and model.m else None
        rows = list(range(model.m)) if self._bounds is None else self._bounds.other_rows.tolist()
        self._watcher = _Watcher(model, options) if options.get("iteration_callback") is not None else None
        self._program = KeptProgram(
            ModelFunctions(model, rows, options, self._ipopt.wants_hessian),
            self._ipopt.for_minimize() | {"integrality": read_discrete(options, model.n)} | options.get("sqic", {}),
            self._ipopt.sense,
            None if self._watcher is None else self._observe,
        )
        self._prices = _ParameterPrices(model) if options.get("calc_lam_p", True) and model.parameters.size else None

    def solve(self, x0: Array, sides: Sides, lam_g0: Array) -> tuple[Any, ...]:
        if self._bounds is None:
            answer = self._program.solve(x0, sides, lam_g0)
        elif (tight := self._bounds.tighten(sides)).are_crossed():
            answer = unsolved(x0, lam_g0.size, Ending.INFEASIBLE, "The bounds on one variable contradict each other.")
        else:
            answer = self._bounds.restore(self._program.solve(x0, tight, lam_g0[self._bounds.other_rows]))
        self._result = answer.result
        return *answer[:5], np.nan if self._prices is None else self._prices(answer)

    def _observe(self, iterate: Iterate) -> bool:
        assert self._watcher is not None
        return self._watcher.asks_to_stop(iterate if self._bounds is None else self._bounds.restore(iterate))

    def stats(self) -> dict[str, Any]:
        result = self._result
        return {
            "success": result["success"],
            "return_status": self._ipopt.status(result["status"]).name,
            "unified_return_status": _UNIFIED_STATUSES.get(result["status"], "SOLVER_RET_UNKNOWN"),
            "iter_count": result["nit"],
            "n_call_nlp_f": result["nfev"],
            "n_call_nlp_g": result["nfev"],
            "n_call_nlp_grad_f": result["njev"],
            "n_call_nlp_jac_g": result["njev"],
            "n_call_nlp_hess_l": result["nhev"],
            "message": result["message"],
            "result": result,
        }


class _ParameterPrices:
    """lam_p, which is minus the gradient of the Lagrangian with respect to p."""

    def __init__(self, model: Model) -> None:
        self._x, self._lam_g = np.zeros(model.n), np.zeros(model.m)
        lam_g = model.kind.sym("lam_g", model.m)
        gradient = ca.project(ca.gradient(model.f + ca.dot(lam_g, ca.vec(model.g)), model.p), model.p.sparsity())
        self._evaluate = model.evaluation("nlp_grad_p", [-gradient], (model.x, self._x), (lam_g, self._lam_g))

    def __call__(self, answer: Iterate) -> Array:
        self._x[:], self._lam_g[:] = answer.x, answer.lam_g
        return self._evaluate()[0]


class _Watcher:
    """The `iteration_callback`: a function of the solver's outputs, any of which it may declare empty."""

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None:
        self._function, self._patterns = options["iteration_callback"], output_patterns(model)
        self._step = options.get("iteration_callback_step", 1)
        self._ignores_errors = options.get("iteration_callback_ignore_errors", False)
        function = self._function
        if not isinstance(function, ca.Function) or (function.n_in(), function.numel_out()) != (len(self._patterns), 1):
            raise RuntimeError("The iteration_callback must be a function from the solver's outputs to one number.")
        if self._step < 1:
            raise RuntimeError(f"The iteration_callback_step must be at least 1, not {self._step}.")
        self._is_read = [function.numel_in(k) * pattern.nnz() > 0 for k, pattern in enumerate(self._patterns)]

    def asks_to_stop(self, iterate: Iterate) -> bool:
        if iterate.result["nit"] % self._step:
            return False
        parts = zip(self._is_read, self._patterns, (*iterate[:5], np.nan), strict=True)
        inputs = [ca.DM(pattern, values) if is_read else ca.DM() for is_read, pattern, values in parts]
        try:
            return bool(self._function.call(inputs)[0])
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            warnings.warn(f"The iteration_callback failed: {error}", stacklevel=1)
            return not self._ignores_errors
