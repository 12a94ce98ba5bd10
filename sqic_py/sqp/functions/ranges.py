"""The bounds on variables and on the values of a constraint."""

from typing import Any

import numpy as np

from sqic_py.qp.input.convert import ABSENT, real_array
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.functions.kernels import as_range


def _is_plain(side: Any) -> bool:
    return type(side) is float and side == side or isinstance(side, np.ndarray) and side.dtype == float


def read_range(lower: Any, upper: Any, size: int, name: str) -> tuple[Vector, Vector]:
    sides = [
        side if _is_plain(side) else real_array(side, name, none) for side, none in ((lower, -np.inf), (upper, np.inf))
    ]
    for side, word in zip(sides, ("lower", "upper"), strict=True):
        if not isinstance(side, float) and side.size not in (1, size):
            raise ValueError(f"{name} has {side.size} {word} bounds for {size} values")
    below, above, j = as_range(sides[0], sides[1], size, ABSENT)
    if j >= 0:
        raise ValueError(f"{name}: no value lies between the bounds {below[j]} and {above[j]} of entry {j}")
    return below, above
