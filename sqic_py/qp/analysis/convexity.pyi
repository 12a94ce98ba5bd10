from typing import Literal

from numpy.typing import ArrayLike

from sqic_py.qp.input.data import _Bound, _Matrix

def convexity(
    H: _Matrix, c: ArrayLike, A: _Matrix, l: _Bound, u: _Bound, lb: _Bound, ub: _Bound
) -> Literal["convex", "convex_on_equalities", "nonconvex"]: ...
