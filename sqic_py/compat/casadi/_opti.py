"""Solves an Opti, and stores the answer in it as its own `solve` would."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from sqic_py.compat.casadi._function import Engine, make_solver
from sqic_py.compat.casadi._nonlinear import NonlinearEngine
from sqic_py.compat.casadi._quadratic import QuadraticEngine

_ATTRIBUTE = "_kept_by_sqic"


class OptiSol:
    """What `solve` returns. Later changes to the model leave it as it is.

    Attributes
    ----------
    opti : casadi.Opti
        A copy of the model, as it was solved.

    Examples
    --------
    >>> import casadi as ca
    >>> from sqic_py.compat.casadi import solve
    >>> opti = ca.Opti()
    >>> x = opti.variable()
    >>> floor = x >= 3
    >>> opti.minimize(x**2)
    >>> opti.subject_to(floor)
    >>> solution = solve(opti)
    >>> print(solution.value(2 * x), round(solution.value(opti.dual(floor)), 6), solution.stats()["return_status"])
    6.0 6.0 Solve_Succeeded
    >>> opti.set_initial(solution.value_variables())
    """

    def __init__(self, opti: ca.Opti, stats: dict[str, Any]) -> None:
        self.opti, self._stats = opti, stats

    def value(self, expression: Any, values: Any = ()) -> Any:
        """The expression at the solution. `values`, a list such as ``[x == 1]``, overrides some of its symbols."""
        return self.opti.value(expression, list(values))

    def value_variables(self) -> Any:
        """The solution, in the form that ``opti.set_initial`` takes."""
        return self.opti.value_variables()

    def value_parameters(self) -> Any:
        """The parameters, in the form that ``opti.set_value`` takes."""
        return self.opti.value_parameters()

    def stats(self) -> dict[str, Any]:
        """How the solve ended, as the ``stats()`` of `nlpsol` or `qpsol` tell it."""
        return dict(self._stats)


class _Stack:
    """An Opti's problem in the user's units, as it stands. The solver finds scales for the functions itself."""

    def __init__(self, opti: ca.Opti) -> None:
        # Unlike `opti.advanced`, this is no copy.
        self.view = view = ca.OptiAdvanced(opti)
        if view.problem_dirty():
            view.bake()
        self.problem = {"x": view.x, "p": view.p, "f": view.f, "g": view.g}
        if self.problem["x"].is_empty():
            raise RuntimeError("The Opti has no variable in its objective or its constraints.")
        self.x_scale, self.x_offset = view.x_linear_scale, view.x_linear_scale_offset
        variables = [(symbol.nnz(), view.get_meta(symbol).domain) for symbol in view.active_symvar(ca.OPTI_VAR)]
        self.discrete = [domain == ca.OPTI_DOMAIN_INTEGER for size, domain in variables for _ in range(size)]
        self.sides = [view.lbg, view.ubg]

    def fingerprint(self) -> list[Any]:
        """An expression's hash is its address, which no other can get while this object holds it."""
        scales = self.x_scale.nonzeros(), self.x_offset.nonzeros()
        return [*map(hash, (*self.problem.values(), *self.sides)), self.discrete, *scales]

    def engine(self) -> type[Engine]:
        kinds = {self.view.get_meta_con(constraint).type for constraint in self.view.constraints()}
        if ca.OPTI_PSD in kinds:
            raise RuntimeError("Matrix inequalities and cones are not supported. For elementwise ones, use vec().")
        if ca.OPTI_UNKNOWN in kinds:
            raise RuntimeError("Constraint type unknown. Use ==, >= or <=.")
        # An Opti does not tell its type, but only a conic one takes a plain bound for a general inequality.
        is_conic = self.view.canon_expr(self.problem["x"][0] <= 0).type == ca.OPTI_GENERIC_INEQUALITY
        return QuadraticEngine if is_conic else NonlinearEngine

    def initial(self, kind: int) -> ca.DM:
        return ca.veccat(*self.view.active_values(kind))

    def parameters(self) -> ca.DM:
        values = self.initial(ca.OPTI_PAR)
        if not values.is_regular():
            pairs = zip(self.view.active_symvar(ca.OPTI_PAR), self.view.active_values(ca.OPTI_PAR), strict=True)
            unset = next(symbol for symbol, value in pairs if not value.is_regular())
            raise RuntimeError(f"A parameter has no finite value. Call set_value for:\n{self.view.describe(unset)}")
        return values

    def store(self, x: ca.DM, lam_g: ca.DM) -> None:
        """The Opti expects the answer of its scaled problem."""
        scaled = lam_g * self.view.g_linear_scale / self.view.f_linear_scale if lam_g.numel() else lam_g
        self.view.res({"x": (x - self.x_offset) / self.x_scale, "lam_g": scaled})


class _Relay(ca.Callback):  # type: ignore[misc]
    """Calls the function that was given to `opti.callback`, once the iterate is stored for `opti.debug.value`."""

    def __init__(self, stack: _Stack, function: Any) -> None:
        super().__init__()
        self._stack, self._function, self.count = stack, function, 0
        self.construct("opti_callback", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        part = {"x": "x", "lam_g": "g"}.get(ca.nlpsol_out(index))
        return ca.Sparsity(0, 0) if part is None else self._stack.problem[part].sparsity()

    def eval(self, outputs: list[ca.DM]) -> list[int]:
        named = dict(zip(ca.nlpsol_out(), outputs, strict=True))
        self._stack.store(named["x"], named["lam_g"])
        self._function(self.count)
        self.count += 1
        return [0]


class _Kept:
    """The solver for an Opti, and what it was made from."""

    def __init__(self, stack: _Stack, opts: Mapping[str, Any], callback: Any) -> None:
        self._stack, self._callback, engine = stack, callback, stack.engine()
        self._opts = _snapshot(opts)
        options: dict[str, Any] = {"discrete": stack.discrete}
        self._relay: _Relay | None = None
        if engine is NonlinearEngine:
            options |= {"detect_simple_bounds": True, "calc_lam_p": False}
            if np.any((sizes := np.abs(stack.x_scale.nonzeros())) != 1):
                options["sqic.x_scale"] = sizes
            if callback is not None:
                self._relay = options["iteration_callback"] = _Relay(stack, callback)
        self._solver = make_solver(engine, "solver", "sqic", stack.problem, {**options, **opts, "error_on_fail": False})
        self._sides = ca.Function("sides", [stack.problem["p"]], stack.sides)

    def serves(self, stack: _Stack, opts: Mapping[str, Any], callback: Any) -> bool:
        is_same_problem = stack.fingerprint() == self._stack.fingerprint()
        return is_same_problem and callback is self._callback and _snapshot(opts) == self._opts

    def solve(self) -> dict[str, Any]:
        stack, p = self._stack, self._stack.parameters()
        if self._relay is not None:
            self._relay.count = 0
        (lbg, ubg), x0, lam_g0 = self._sides(p), stack.initial(ca.OPTI_VAR), stack.initial(ca.OPTI_DUAL_G)
        answer = self._solver(x0=x0, p=p, lbg=lbg, ubg=ubg, lam_g0=lam_g0)
        stack.store(answer["x"], answer["lam_g"])
        return self._solver.stats()


def _snapshot(option: Any) -> Any:
    """A copy that `==` can compare. The user may change a dict or an array in place, and pass it again."""
    if isinstance(option, Mapping):
        return {name: _snapshot(value) for name, value in option.items()}
    return np.asarray(option).tolist() if isinstance(option, list | np.ndarray | ca.DM) else option


def solve_opti(opti: ca.Opti, opts: dict[str, Any]) -> OptiSol:
    if not isinstance(opti, ca.Opti):
        raise TypeError(f"opti must be a casadi.Opti, not {type(opti).__name__}")
    raises = opts.pop("error_on_fail", True)
    stack, kept = _Stack(opti), getattr(opti, _ATTRIBUTE, None)
    # Where `opti.callback` leaves its function.
    callback = getattr(opti, "_fh", None)
    if kept is None or not kept.serves(stack, opts, callback):
        kept = _Kept(stack, opts, callback)
        setattr(opti, _ATTRIBUTE, kept)
    stats = kept.solve()
    if raises and not stats["success"]:
        raise RuntimeError(
            f"Solver failed: return_status is '{stats['return_status']}'. {stats['message']} "
            "opti.debug.value gives the last iterate."
        )
    return OptiSol(opti.copy(), stats)
