"""A problem as a value, with the names, objective constant and sense that problem files carry."""

import copy
import functools
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from sqic_py.qp.analysis.conflict import Conflict, Constraints, find_conflict
from sqic_py.qp.description import Description
from sqic_py.qp.input.convert import integrality_codes
from sqic_py.qp.input.data import canonical_form
from sqic_py.qp.input.labels import align_labels, aligned_vector, checked_names
from sqic_py.qp.input.mistakes import refusing_foreign_arguments
from sqic_py.qp.input.options import check_options
from sqic_py.qp.result import QPResult
from sqic_py.qp.single import solve_qp
from sqic_py.qp.solver import QPSolver


@dataclass(frozen=True, init=False, repr=False, eq=False)
class QP:
    """Minimize or maximize ``x @ H @ x / 2 + c @ x + offset`` with ``l <= A @ x <= u`` and ``lb <= x <= ub``.

    The data is checked and copied. It is kept in attributes of the same names: `H` (both triangles) and `A`
    as CSC matrices, the vectors as float64 arrays, absent bounds as infinities. Problems compare by value,
    can be pickled, and are varied with `dataclasses.replace`.

    Parameters
    ----------
    H, c, A, l, u, lb, ub, integrality
        As for `solve_qp`.
    offset : float
        The objective's constant term.
    maximize : bool
    name : str
    variable_names, row_names : sequence of str, optional
        Distinct names. The default is the labels of pandas arguments, which are aligned in the order of the first.
        Without either, files and the command line use ``x0, x1, ...`` and ``r0, r1, ...``.
    triangle : {"upper", "lower"}, optional
        Read only that triangle of `H`.

    Examples
    --------
    >>> from sqic_py import QP
    >>> profit = QP([[-2]], [6], ub=2, offset=1, maximize=True, variable_names=["output"])
    >>> result = profit.solve()
    >>> print(result.x, result.objective, result.z)
    [2.] 9.0 [2.]
    """

    H: "sp.csc_matrix[np.float64]"
    c: NDArray[np.float64]
    A: "sp.csc_matrix[np.float64]"
    l: NDArray[np.float64]
    u: NDArray[np.float64]
    lb: NDArray[np.float64]
    ub: NDArray[np.float64]
    offset: float
    maximize: bool
    name: str
    variable_names: tuple[str, ...] | None
    row_names: tuple[str, ...] | None
    # A pickle from before there were integers has no such attribute.
    integrality: NDArray[np.int8] | None = None

    @refusing_foreign_arguments
    def __init__(
        self,
        H: Any,
        c: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        *,
        lb: Any = None,
        ub: Any = None,
        integrality: Any = None,
        offset: float = 0.0,
        maximize: bool = False,
        name: str = "",
        variable_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        triangle: Literal["upper", "lower"] | None = None,
    ) -> None:
        check_options({"triangle": triangle})
        if not isinstance(offset, numbers.Real):
            raise TypeError(f"offset must be a real number, not {type(offset).__name__}")
        if not math.isfinite(offset):
            raise ValueError(f"offset is {offset}, but must be finite")
        if not isinstance(maximize, int | np.bool_):
            raise TypeError(f"maximize must be True or False, not {maximize!r}")
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {type(name).__name__}")
        variables, rows = checked_names(variable_names, "variable_names"), checked_names(row_names, "row_names")
        H, c, A, l, u, lb, ub, _, variables, rows = align_labels(
            H, c, A, l, u, lb, ub, variable_names=variables, row_names=rows, may_rename=True, triangle=triangle
        )
        data = canonical_form(H, c, A, l, u, lb, ub, triangle)
        m, n = data["A"].shape
        for argument, names, count in (("variable_names", variables, n), ("row_names", rows, m)):
            if names is not None and len(names) != count:
                raise ValueError(f"{argument} has length {len(names)}, but must have {count} entries")
        codes = integrality_codes(aligned_vector(integrality, "integrality", variables), n)
        vars(self).update(
            data,
            integrality=None if codes is None else codes.copy(),
            offset=float(offset),
            maximize=bool(maximize),
            name=name,
            variable_names=variables,
            row_names=rows,
        )

    def solve(
        self, *, x0: ArrayLike | None = None, warm_start: QPResult | ArrayLike | None = None, **options: Any
    ) -> QPResult:
        """Solve the problem.

        Every objective value, in the result, the callback, the log and `objective_limit`, is this problem's:
        it includes `offset` and is not negated. ``Hx + c = A.T @ y + z`` holds for either sense, so a
        multiplier that is unique is the optimum's rate of change with its bound. When maximizing it is therefore
        positive at an upper bound, and `objective_limit` stops a solve whose optimum lies below it.

        Parameters
        ----------
        x0, warm_start, **options
            As for `solve_qp`.

        Returns
        -------
        QPResult

        Examples
        --------
        >>> from sqic_py import QP
        >>> QP([[2]], [-2], offset=5).solve(max_iter=100).objective
        4.0
        """
        if self.integrality is not None:
            return QPSolver(self, **options).solve(x0=x0, warm_start=warm_start)
        H, c = minimized_objective(self)
        if not (self.maximize or self.offset or self.variable_names or self.row_names):
            return solve_qp(
                H, c, self.A, self.l, self.u, lb=self.lb, ub=self.ub, x0=x0, warm_start=warm_start, **options
            )
        minimize = functools.partial(solve_qp, H, c, self.A, self.l, self.u, lb=self.lb, ub=self.ub)
        sizes = len(self.c), len(self.l), self.H.nnz, self.A.nnz
        return Description.of(self).solve(minimize, sizes, options | {"x0": x0, "warm_start": warm_start})

    def relaxed(self) -> "QP":
        """A copy in which all variables are continuous. The bounds of one that may be zero widen to include that.

        Examples
        --------
        >>> from sqic_py import QP
        >>> lots = QP(None, [-1], [[2]], u=7, integrality=1)
        >>> lots.solve().x, lots.relaxed().solve().x
        (array([3.]), array([3.5]))
        """
        twin = copy.deepcopy(self)
        if self.integrality is not None:
            is_semi = self.integrality >= 2
            twin.lb[is_semi], twin.ub[is_semi] = np.minimum(self.lb[is_semi], 0), np.maximum(self.ub[is_semi], 0)
        vars(twin)["integrality"] = None
        return twin

    def conflict(self, **options: Any) -> Conflict | None:
        """Find bounds and rows that cannot all hold, and of which none can be left out.

        Parameters
        ----------
        **options
            `feasibility_tol`, `kkt`, `backend`, `threads` and `soft`, as for `solve_qp`. Under `time_limit` the
            set may be larger than it need be; the one solve that proves infeasibility always runs to its end.

        Returns
        -------
        Conflict or None
            None if the problem is feasible. With integer variables it is a conflict of the relaxed problem.

        Raises
        ------
        ValueError
            If only the integrality makes the problem infeasible.

        Examples
        --------
        >>> from sqic_py import QP
        >>> plan = QP(None, [1, 1], [[1, 1]], l=40, lb=0, ub=[10, 20], variable_names=["gas", "wind"],
        ...           row_names=["demand"])
        >>> print(plan.conflict())
        gas ≤ 10
        wind ≤ 20
        demand ≥ 40
        """
        if self.integrality is not None:
            return _conflict_with_integers(self, options)
        lower, upper = np.r_[self.lb, self.l], np.r_[self.ub, self.u]
        return find_conflict(Constraints(self.A, lower, upper, self.variable_names, self.row_names), options)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, QP):
            return NotImplemented
        return (
            (self.name, self.offset, self.maximize) == (other.name, other.offset, other.maximize)
            and all(np.array_equal(getattr(self, key), getattr(other, key)) for key in ("c", "l", "u", "lb", "ub"))
            and np.array_equal(self.integrality, other.integrality)  # type: ignore[arg-type]
            and not any((getattr(self, key) != getattr(other, key)).nnz for key in ("H", "A"))
            and labels(self) == labels(other)
        )

    def __repr__(self) -> str:
        name = f"name={self.name!r}, " if self.name else ""
        return f"QP({name}n={len(self.c)}, m={len(self.l)}{', maximize=True' if self.maximize else ''})"


def _conflict_with_integers(qp: QP, options: dict[str, Any]) -> Conflict | None:
    found = qp.relaxed().conflict(**options)
    if found is None:
        costs = np.zeros(len(qp.c))
        result = solve_qp(None, costs, qp.A, qp.l, qp.u, lb=qp.lb, ub=qp.ub, integrality=qp.integrality, **options)
        if not result.success:
            raise ValueError(
                "the relaxed problem is feasible, and conflict() cannot explain what the integrality rules out; "
                f"the search for a feasible point ended with the status {result.status}"
            )
    return found


def from_checked_parts(parts: Mapping[str, Any], description: Description) -> QP:
    """Takes over the arrays of a canonical form, which may have no variables."""
    qp = QP.__new__(QP)
    vars(qp).update(parts, **description._asdict())
    return qp


def labels(qp: QP) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the variables and of the rows, numbered where the problem has none."""
    return (
        qp.variable_names or tuple(f"x{j}" for j in range(len(qp.c))),
        qp.row_names or tuple(f"r{i}" for i in range(len(qp.l))),
    )


def minimized_objective(qp: QP) -> "tuple[sp.csc_matrix[np.float64], NDArray[np.float64]]":
    """H and c of the minimization with the same solutions."""
    return (-qp.H, -qp.c) if qp.maximize else (qp.H, qp.c)


def check_solve_options(options: Mapping[str, Any]) -> None:
    """Raises what `QP.solve` would for any problem. A start can only be checked against a particular one."""
    check_options({name: value for name, value in options.items() if name not in ("x0", "warm_start")})
