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

DENSE: tuple[str]
FORMAT_VERSION: int
DESCRIBED_FORMAT_VERSION: int

def resolve(solver: QPSolver, *, x0: Any, warm_start: Any, **options: Any) -> QPResult: ...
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
        c: ArrayLike = ...,
        A: _Matrix = ...,
        l: _Bound = ...,
        u: _Bound = ...,
        lb: _Bound = ...,
        ub: _Bound = ...,
        soft: ArrayLike | None = ...,
    ) -> None: ...
    def add_constraints(self, A: _Matrix, l: _Bound = None, u: _Bound = None) -> None: ...
    def remove_constraints(self, rows: ArrayLike) -> None: ...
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
