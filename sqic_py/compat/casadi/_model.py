"""A CasADi model's expressions, and their evaluation into arrays that are allocated once."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np
import scipy.sparse as sp

from sqic_py.compat.casadi._options import FUNCTION_OPTIONS
from sqic_py.qp.input.convert import Array

# A user's own derivatives. They take x and p, and the last of them also the objective's weight and the multipliers.
GIVEN_DERIVATIVES = ("grad_f", "jac_g", "hess_lag")


class Evaluation:
    """Calls a function on arrays in place, which spares the conversions from and to DM.

    Ipopt's users expect a shorter step where an integrator or a rootfinder fails. So unless errors are fatal, one
    fills the outputs with NaN.
    """

    def __init__(self, function: ca.Function, inputs: Sequence[Array], errors_are_fatal: bool) -> None:
        self._buffer, self._run = function.buffer()
        # The buffer holds bare pointers, so the arrays must live as long as it does.
        self._inputs, self.outputs = inputs, [np.zeros(function.nnz_out(k)) for k in range(function.n_out())]
        for k, array in enumerate(inputs):
            self._buffer.set_arg(k, array.data)
        for k, array in enumerate(self.outputs):
            self._buffer.set_res(k, array.data)
        self._can_fail, self._errors_are_fatal = not function.is_a("SXFunction"), errors_are_fatal

    def __call__(self) -> list[Array]:
        try:
            self._run()
            if self._can_fail and self._buffer.ret():
                raise RuntimeError("A function of the model could not be evaluated")
        except RuntimeError as error:
            # CasADi turns Ctrl-C into text.
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            if self._errors_are_fatal:
                raise
            for array in self.outputs:
                array.fill(np.nan)
        return self.outputs


def _as_function(problem: Any) -> ca.Function:
    if isinstance(problem, ca.NlpBuilder):
        problem = {"x": ca.vertcat(*problem.x), "f": problem.f, "g": ca.vertcat(*problem.g)}
    if isinstance(problem, Mapping):
        if unknown := sorted(problem.keys() - {"x", "p", "f", "g"}):
            raise RuntimeError(f"No such field: {unknown[0]}. A problem has 'x', 'p', 'f' and 'g'.")
        return ca.Function("nlp", dict(problem), ["x", "p"], ["f", "g"])
    if not isinstance(problem, ca.Function):
        raise TypeError(f"the problem must be a dict, a Function or an NlpBuilder, not {type(problem).__name__}")
    if (problem.n_in(), problem.n_out()) != (2, 2):
        raise RuntimeError("A problem's function must have the inputs x and p, and the outputs f and g")
    return problem


class Model:
    """`x` and `p` are symbols, and `f` and `g` dense expressions in them. Functions read p from `parameters`."""

    def __init__(self, problem: Any, options: Mapping[str, Any]) -> None:
        self.function = function = _as_function(problem)
        if options.get("expand"):
            function = function.expand()
        given = [options[name] for name in GIVEN_DERIVATIVES if name in options]
        self.kind = ca.SX if all(one.is_a("SXFunction") for one in (function, *given)) else ca.MX
        self.x, self.p = (self.kind.sym(name, function.sparsity_in(k)) for k, name in enumerate("xp"))
        f, g = function.call([self.x, self.p], function.is_a("MXFunction"), False)
        self.f = self.kind(0) if f.is_empty() else ca.densify(f)
        self.g = self.kind(0, 1) if g.is_empty() else ca.densify(g)
        if self.x.is_empty() or not (self.x.is_dense() and self.x.is_vector()):
            raise RuntimeError(f"Expected a dense vector 'x', but got {self.x.dim(True)}.")
        if not self.f.is_scalar():
            raise RuntimeError(f"Expected a scalar 'f', but got {self.f.dim()}.")
        if not self.g.is_vector():
            raise RuntimeError(f"Expected a vector 'g', but got {self.g.dim()}.")
        self.n, self.m, self.parameters = self.x.nnz(), self.g.nnz(), np.zeros(self.p.nnz())
        self._function_options = {name: options[name] for name in FUNCTION_OPTIONS if name in options}
        self._errors_are_fatal = bool(options.get("eval_errors_fatal"))

    def evaluation(self, name: str, outputs: list[Any], *inputs: tuple[Any, Array]) -> Evaluation:
        """Each input but p is a symbol, and the array from which its value is read."""
        symbols, arrays = zip((self.p, self.parameters), *inputs, strict=True)
        return Evaluation(ca.Function(name, symbols, outputs, self._function_options), arrays, self._errors_are_fatal)


def by_rows(transposed: Any, values: Array) -> Any:
    """The CSR matrix that shows `values` as they change. CasADi stores by columns, so it has the transpose."""
    starts, columns = (np.array(indices, np.intc) for indices in transposed.sparsity().get_ccs())
    matrix = sp.csr_array((values, columns, starts), shape=transposed.shape[::-1])
    matrix.data = values
    return matrix


class ModelFunctions:
    """The objective and the chosen rows, with their derivatives."""

    def __init__(self, model: Model, rows: list[int], options: Mapping[str, Any], has_hessian: bool) -> None:
        x, p, f, g = model.x, model.p, model.f, ca.vec(model.g)
        g = g if len(rows) == model.m else g[rows, 0]
        self._x, self._weight, self._multipliers = np.zeros(model.n), np.zeros(1), np.zeros(len(rows))
        self._values = model.evaluation("nlp_fg", [f, g], (x, self._x))

        gradient = options["grad_f"].call([x, p])[-1] if "grad_f" in options else ca.gradient(f, x)
        jacobian = options["jac_g"].call([x, p])[-1] if "jac_g" in options else ca.jacobian(g, x)
        _require_shape("grad_f", ca.vec(gradient), model.n, 1)
        _require_shape("jac_g", jacobian, len(rows), model.n)
        self._derivatives = model.evaluation("nlp_jac_fg", [ca.densify(gradient), jacobian.T], (x, self._x))
        self._first = self._derivatives.outputs[0], by_rows(jacobian.T, self._derivatives.outputs[1])

        self.has_hessian = has_hessian
        if has_hessian:
            weight, multipliers = model.kind.sym("lam_f"), model.kind.sym("lam_g", len(rows))
            if "hess_lag" in options:
                upper = options["hess_lag"].call([x, p, weight, multipliers])[-1]
                _require_shape("hess_lag", upper, model.n, model.n)
                hessian = ca.triu2symm(ca.triu(upper))
            else:
                hessian = ca.hessian(weight * f + ca.dot(multipliers, g), x)[0]
            inputs = (x, self._x), (weight, self._weight), (multipliers, self._multipliers)
            self._hessian = model.evaluation("nlp_hess_l", [hessian], *inputs)
            self._second = by_rows(hessian, self._hessian.outputs[0])

    def values(self, x: Array) -> tuple[float, Array]:
        self._x[:] = x
        f, g = self._values()
        return f.item(), g

    def derivatives(self, x: Array) -> tuple[Array, Any]:
        self._x[:] = x
        self._derivatives()
        return self._first

    def hessian(self, x: Array, weight: float, multipliers: Array) -> Any:
        self._x[:], self._weight[0], self._multipliers[:] = x, weight, multipliers
        self._hessian()
        return self._second


def _require_shape(option: str, expression: Any, rows: int, columns: int) -> None:
    if expression.shape != (rows, columns):
        raise RuntimeError(f"The last output of {option!r} must be {rows}x{columns}, but is {expression.dim()}.")
