from typing import Unpack

from numpy.typing import ArrayLike

from sqic_py.qp.input.data import _Bound, _Matrix
from sqic_py.qp.input.options import OptionKeywords
from sqic_py.qp.result import QPResult

def solve_qp(
    H: _Matrix,
    c: ArrayLike,
    A: _Matrix = None,
    l: _Bound = None,
    u: _Bound = None,
    *,
    lb: _Bound = None,
    ub: _Bound = None,
    integrality: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    warm_start: QPResult | ArrayLike | None = None,
    **options: Unpack[OptionKeywords],
) -> QPResult: ...
