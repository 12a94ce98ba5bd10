"""cyipopt's `Problem`."""

import logging
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sqic_py.compat._inputs import read_vector
from sqic_py.compat._ipopt import IpoptOptions, ReturnStatus
from sqic_py.compat._nonlinear import Iterate, KeptProgram, Sides, unsolved
from sqic_py.compat.cyipopt._callbacks import Callbacks, Malformed
from sqic_py.qp.input.convert import Array

# From this magnitude on, Ipopt takes a bound for absent.
INF = 10**19


def read_side(given: Any, name: str, size: int, absent: float) -> Array:
    if given is None or size == 0:
        return np.full(size, absent)
    side = read_vector(given, name, size, finite=False)
    return np.where(np.sign(absent) * side >= INF, absent, side)


def _multipliers(iterate: Iterate, sense: float) -> dict[str, Array]:
    """Those of the bounds are not negative, unless the objective is maximized."""
    at_lower = sense * iterate.lam_x < 0
    lower, upper = np.where(at_lower, -iterate.lam_x, 0.0), np.where(at_lower, 0.0, iterate.lam_x)
    return {"mult_g": iterate.lam_g.copy(), "mult_x_L": lower, "mult_x_U": upper}


def as_info(answer: Iterate, status: ReturnStatus, sense: float) -> dict[str, Any]:
    ending = {"status": int(status), "status_msg": answer.result["message"].encode()}
    return {"x": answer.x, "g": answer.g, "obj_val": float(answer.f), **_multipliers(answer, sense), **ending}


class _Session:
    """All the state of a `Problem`. Programs subclass that, and so must find its attribute names free."""

    def __init__(self, source: Any, sides: Sides) -> None:
        self.source, self.sides, self.options = source, sides, IpoptOptions()
        self.objective_factor = 1.0
        self.x_factors: Array | None = None
        self.program: KeptProgram | None = None
        self.current: Iterate | None = None
        self.is_solving = False

    def solve(self, x0: Array, lam_g0: Array) -> dict[str, Any]:
        self._previous_x: Array | None = None
        self.is_solving = True
        try:
            if self.sides.are_crossed():
                raise Malformed(ReturnStatus.Invalid_Problem_Definition, "A lower bound lies above its upper bound.")
            self.program = self.program or self._new_program()
            answer = self.program.solve(x0, self.sides, lam_g0)
            return as_info(answer, self.options.status(answer.result["status"]), self.sense)
        except Malformed as mistake:
            logging.getLogger("cyipopt").error("%s", mistake)
            return as_info(unsolved(x0, lam_g0.size, mistake.status, str(mistake)), mistake.status, 1.0)
        finally:
            self.is_solving, self.current = False, None

    def _new_program(self) -> KeptProgram:
        given, options, self.sense = self.options.given, self.options.for_minimize(), self.options.sense
        for name in ("gradient_approximation", "jacobian_approximation"):
            if given.get(name, "exact") != "exact":
                raise Malformed(ReturnStatus.Invalid_Option, f"{name} must be 'exact'. minimize_ipopt has differences.")
        if given.get("nlp_scaling_method") == "user-scaling":
            self.sense *= -1.0 if self.objective_factor < 0 else 1.0
            if self.x_factors is not None:
                options["x_scale"] = 1 / self.x_factors
        self.functions = Callbacks(self.source, self.sides.lb.size, self.sides.l.size, self.options.wants_hessian)
        is_watched = getattr(self.source, "intermediate", None) is not None
        return KeptProgram(self.functions, options, self.sense, self._observe if is_watched else None)

    def _observe(self, iterate: Iterate) -> bool:
        result, previous = iterate.result, self._previous_x
        step = 0.0 if previous is None else float(np.abs(iterate.x - previous).max())
        # The step is the one that was taken, so both of its lengths count as one.
        length = 0.0 if previous is None else 1.0
        errors = float(result["constr_violation"]), float(result["optimality"])
        self.current, self._previous_x = iterate, iterate.x
        report = 0, result["nit"], float(iterate.f), *errors, 0.0, step, 0.0, length, length, 0
        goes_on = self.source.intermediate(*report)
        self.current = None
        return goes_on is not None and not goes_on

    def iterate(self, method: str) -> Iterate | None:
        if not self.is_solving:
            raise RuntimeError(f"{method} can only be called during a call to solve, from the intermediate callback.")
        return self.current

    def violations(self, iterate: Iterate) -> dict[str, Array]:
        (lb, ub, l, u), x, g = self.sides, iterate.x, iterate.g
        multipliers, (gradient, jacobian) = _multipliers(iterate, self.sense), self.functions.derivatives(x)
        slack = np.where(self.sense * iterate.lam_g < 0, g - l, u - g)
        return {
            "x_L_violation": np.maximum(lb - x, 0),
            "x_U_violation": np.maximum(x - ub, 0),
            "compl_x_L": multipliers["mult_x_L"] * np.where(lb > -np.inf, x - lb, 0),
            "compl_x_U": multipliers["mult_x_U"] * np.where(ub < np.inf, ub - x, 0),
            "grad_lag_x": gradient + jacobian.T @ iterate.lam_g + iterate.lam_x,
            "g_violation": np.maximum(np.maximum(l - g, g - u), 0),
            "compl_g": np.abs(iterate.lam_g) * np.where(slack < np.inf, slack, 0),
        }


class Problem:
    """Minimize f(x) subject to ``cl <= g(x) <= cu`` and ``lb <= x <= ub``, with cyipopt's callbacks.

    Parameters
    ----------
    n, m : int
        The numbers of variables and of constraints.
    problem_obj : object, optional
        By default the `Problem` itself, for a subclass. It has the methods ``objective(x)`` and ``gradient(x)``, and
        with constraints also ``constraints(x)`` and ``jacobian(x)``. It may have ``hessian(x, lagrange, obj_factor)``,
        ``jacobianstructure()``, ``hessianstructure()`` and ``intermediate(...)``. Without its structure, the Jacobian
        is dense and the Hessian a whole lower triangle, both row by row.
    lb, ub, cl, cu : array_like, optional
        A magnitude of 1e19 or more is no bound. Constraints need `cl`, `cu` or both.

    Examples
    --------
    >>> from sqic_py.compat import cyipopt
    >>> class Nearest:
    ...     def objective(self, x): return (x - [3, 4]) @ (x - [3, 4])
    ...     def gradient(self, x): return 2 * (x - [3, 4])
    ...     def constraints(self, x): return [x @ x]
    ...     def jacobian(self, x): return 2 * x
    >>> problem = cyipopt.Problem(n=2, m=1, problem_obj=Nearest(), cu=[1])
    >>> problem.add_option("tol", 1e-9)
    >>> x, info = problem.solve([0, 0])
    >>> print(x.round(6), info["mult_g"].round(6), info["status"])
    [0.6 0.8] [4.] 0
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: Any = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
    ) -> None:
        for name, count, least in (("n", n, 1), ("m", m, 0)):
            if not isinstance(count, numbers.Integral) or count < least:
                raise TypeError(f"{name} must be an integer of at least {least}, not {count!r}")
        if m and cl is None and cu is None:
            raise ValueError("constraints need cl, cu or both")
        bounds = read_side(lb, "lb", n, -np.inf), read_side(ub, "ub", n, np.inf)
        sides = Sides(*bounds, read_side(cl, "cl", m, -np.inf), read_side(cu, "cu", m, np.inf))
        source = self if problem_obj is None else problem_obj
        for name in ("objective", "gradient", *(("constraints", "jacobian") if m else ())):
            if getattr(source, name, None) is None:
                raise ValueError(f"the callback {name!r} must be defined")
        self.__session = _Session(source, sides)

    def add_option(self, keyword: str | bytes, val: str | bytes | float) -> None:
        """Set one of Ipopt's options. Most steer only its own method, and have no effect.

        Parameters
        ----------
        keyword : str
            Its name.
        val : str, int or float
            Its value.

        Raises
        ------
        TypeError
            For an unknown name, or a wrong value of an option that has an effect.
        """
        options = self.__session.options
        before = dict(options.given)
        options.add(keyword, val)
        if options.given != before:
            self.__session.program = None

    def set_problem_scaling(
        self, obj_scaling: float = 1.0, x_scaling: ArrayLike | None = None, g_scaling: ArrayLike | None = None
    ) -> None:
        """Give factors, which count if the option `nlp_scaling_method` is ``"user-scaling"``.

        Parameters
        ----------
        obj_scaling : float
            A negative one maximizes the objective. Its size has no effect.
        x_scaling : array_like, optional
            Positive factors that bring the variables to a size of about one.
        g_scaling : array_like, optional
            Without effect: the constraints are scaled by their gradients.
        """
        session = self.__session
        objective_factor = read_vector(obj_scaling, "obj_scaling", 1).item()
        x_factors = None if x_scaling is None else read_vector(x_scaling, "x_scaling", session.sides.lb.size)
        if x_factors is not None and x_factors.min() <= 0:
            raise ValueError(f"x_scaling[{x_factors.argmin()}] must be positive")
        if g_scaling is not None:
            read_vector(g_scaling, "g_scaling", session.sides.l.size)
        session.objective_factor, session.x_factors, session.program = objective_factor, x_factors, None

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Array, dict[str, Any]]:
        """Solve from a starting point.

        Parameters
        ----------
        x : array_like
            The start.
        lagrange : array_like, optional
            A guess at the multipliers of the constraints, such as ``info["mult_g"]`` of an earlier solve.
        zl, zu : array_like, optional
            Those of the bounds. They are not needed, since they follow from the others.

        Returns
        -------
        x : numpy.ndarray
            The last iterate.
        info : dict
            `x`, `g`, `obj_val`, `mult_g`, `mult_x_L`, `mult_x_U`, Ipopt's code as `status`, and `status_msg` in bytes.
        """
        n, m = self.__session.sides.lb.size, self.__session.sides.l.size
        x0 = np.array(x, np.float64).ravel()
        if x0.size != n:
            raise ValueError(f"x must have length {n}, not {x0.size}")
        for name, given in (("zl", zl), ("zu", zu)):
            if np.size(given):
                read_vector(given, name, n)
        info = self.__session.solve(x0, read_vector(lagrange, "lagrange", m) if np.size(lagrange) else np.zeros(m))
        return info["x"], info

    def get_current_iterate(self, scaled: bool = False) -> dict[str, Array] | None:
        """The iterate, for the `intermediate` callback. Any other callback gets None.

        Parameters
        ----------
        scaled : bool
            Without effect: the values are in the problem's own units.

        Returns
        -------
        dict
            `x`, `g`, `mult_g`, `mult_x_L` and `mult_x_U`.
        """
        if (iterate := self.__session.iterate("get_current_iterate")) is None:
            return None
        return {"x": iterate.x.copy(), "g": iterate.g.copy(), **_multipliers(iterate, self.__session.sense)}

    def get_current_violations(self, scaled: bool = False) -> dict[str, Array] | None:
        """The errors in the optimality conditions, for the `intermediate` callback. Any other callback gets None.

        Parameters
        ----------
        scaled : bool
            Without effect: the values are in the problem's own units.

        Returns
        -------
        dict
            `x_L_violation`, `x_U_violation`, `g_violation`, `compl_x_L`, `compl_x_U`, `compl_g` and `grad_lag_x`.
        """
        iterate = self.__session.iterate("get_current_violations")
        return None if iterate is None else self.__session.violations(iterate)

    def close(self) -> None:
        """Free what is kept between solves."""
        self.__session.program = None
