from collections.abc import Iterable
from typing import Any, Self, Unpack, overload

from numpy.typing import ArrayLike
from typing_extensions import disjoint_base

from sqic_py.qp.analysis.conflict import Conflict
from sqic_py.qp.analysis.derivatives import Derivative, Gradients
from sqic_py.qp.analysis.optimum import Optimum
from sqic_py.qp.analysis.path import Path
from sqic_py.qp.input.data import _Bound, _Matrix
from sqic_py.qp.input.options import OptionKeywords
from sqic_py.qp.problem import QP
from sqic_py.qp.result import QPResult

_Entries = dict[int, Any] | dict[str, Any] | dict[int | str, Any]
_Names = str | Iterable[str] | None
_Selection = ArrayLike | slice | Iterable[int | str]

def optimum_of(solver: QPSolver) -> Optimum: ...

@disjoint_base
class QPSolver:
    @overload
    def __init__(self, H: QP, **options: Unpack[OptionKeywords]) -> None: ...
    @overload
    def __init__(
        self,
        H: _Matrix,
        c: ArrayLike,
        A: _Matrix = None,
        l: _Bound = None,
        u: _Bound = None,
        *,
        lb: _Bound = None,
        ub: _Bound = None,
        integrality: ArrayLike | None = None,
        **options: Unpack[OptionKeywords],
    ) -> None: ...
    @property
    def problem(self) -> QP: ...
    def solve(
        self,
        *,
        x0: ArrayLike | None = None,
        warm_start: QPResult | ArrayLike | None = None,
        **options: Unpack[OptionKeywords],
    ) -> QPResult: ...
    def update(
        self,
        *,
        H: _Matrix = ...,
        c: ArrayLike | _Entries = ...,
        A: _Matrix = ...,
        l: _Bound | _Entries = ...,
        u: _Bound | _Entries = ...,
        lb: _Bound | _Entries = ...,
        ub: _Bound | _Entries = ...,
        integrality: ArrayLike | _Entries | None = ...,
        soft: ArrayLike | _Entries | None = ...,
    ) -> None: ...
    def add_constraints(self, A: _Matrix, l: _Bound = None, u: _Bound = None, *, names: _Names = None) -> None: ...
    def add_variables(
        self,
        c: ArrayLike,
        A: _Matrix = None,
        *,
        H: _Matrix = None,
        lb: _Bound = None,
        ub: _Bound = None,
        integrality: ArrayLike | None = None,
        names: _Names = None,
    ) -> None: ...
    def remove_constraints(self, rows: _Selection) -> None: ...
    def remove_variables(self, columns: _Selection) -> None: ...
    def copy(self) -> Self: ...
    def conflict(self, **options: Unpack[OptionKeywords]) -> Conflict | None: ...
    def derivative(
        self,
        *,
        H: _Matrix = None,
        c: ArrayLike | None = None,
        A: _Matrix = None,
        l: _Bound = None,
        u: _Bound = None,
        lb: _Bound = None,
        ub: _Bound = None,
    ) -> Derivative: ...
    def adjoint(
        self, *, x: ArrayLike | None = None, y: ArrayLike | None = None, z: ArrayLike | None = None
    ) -> Gradients: ...
    def path(
        self, *, c: ArrayLike | None = None, l: _Bound = None, u: _Bound = None, lb: _Bound = None, ub: _Bound = None
    ) -> Path: ...
