"""OSQP's status codes, error codes, exception and algebras."""

from enum import IntEnum

INFINITY = 1e30


class SolverStatus(IntEnum):
    """The values of ``results.info.status_val``."""

    OSQP_SOLVED = 1
    OSQP_SOLVED_INACCURATE = 2
    OSQP_PRIMAL_INFEASIBLE = 3
    OSQP_PRIMAL_INFEASIBLE_INACCURATE = 4
    OSQP_DUAL_INFEASIBLE = 5
    OSQP_DUAL_INFEASIBLE_INACCURATE = 6
    OSQP_MAX_ITER_REACHED = 7
    OSQP_TIME_LIMIT_REACHED = 8
    OSQP_NON_CVX = 9
    OSQP_SIGINT = 10
    OSQP_UNSOLVED = 11


class SolverError(IntEnum):
    """The codes of an `OSQPException` that does not come from a solve."""

    OSQP_NO_ERROR = 0
    OSQP_DATA_VALIDATION_ERROR = 1
    OSQP_SETTINGS_VALIDATION_ERROR = 2
    OSQP_LINSYS_SOLVER_INIT_ERROR = 3
    OSQP_NONCVX_ERROR = 4
    OSQP_MEM_ALLOC_ERROR = 5
    OSQP_WORKSPACE_NOT_INIT_ERROR = 6
    OSQP_ALGEBRA_LOAD_ERROR = 7
    OSQP_CODEGEN_DEFINES_ERROR = 9
    OSQP_DATA_NOT_INITIALIZED = 10
    OSQP_FUNC_NOT_IMPLEMENTED = 11


class OSQPException(ValueError):
    """Holds a `SolverError`, or a solve's `SolverStatus`, in ``args[0]``, and compares equal to it.

    It is a `ValueError`, which is what programs written for OSQP 0.6 catch.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> try:
    ...     osqp.OSQP().setup([[1]], [0], [[1]], [2], [1])
    ... except osqp.OSQPException as error:
    ...     print(error == osqp.SolverError.OSQP_DATA_VALIDATION_ERROR, error)
    True l[0] is 2, above u[0], which is 1
    """

    def __init__(self, error_code: int | None = None, cause: str = "") -> None:
        super().__init__(*([int(error_code)] if error_code else []))
        self._cause = cause

    def __str__(self) -> str:
        return self._cause or super().__str__()

    def __eq__(self, other: object) -> bool:
        return other is self or self.args == (other,)

    def __hash__(self) -> int:
        return hash(self.args[0] if self.args else None)


def algebra_available(algebra: str) -> bool:
    """Whether `algebra` is ``"builtin"``, the only one.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> osqp.algebra_available("cuda")
    False
    """
    return algebra in algebras_available()


def algebras_available() -> list[str]:
    """The names of the algebras.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> osqp.algebras_available()
    ['builtin']
    """
    return [default_algebra()]


def default_algebra() -> str:
    """The name of the algebra that every model uses.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> osqp.default_algebra()
    'builtin'
    """
    return "builtin"


def constant(which: str, algebra: str = "builtin") -> float:
    """The value of ``"OSQP_INFTY"``, of ``"OSQP_NAN"`` or of a status, by name. `algebra` has no effect.

    Examples
    --------
    >>> from sqic_py.compat import osqp
    >>> osqp.constant("OSQP_SOLVED")
    1
    """
    values = {"OSQP_INFTY": INFINITY, "OSQP_NAN": float("nan")} | {status.name: status.value for status in SolverStatus}
    if which not in values:
        raise RuntimeError(f"Unknown constant {which}")
    return values[which]
