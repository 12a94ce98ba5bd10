from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

def damped(s: _Array, change: _Array, Bs: _Array) -> tuple[_Array, float, float]: ...
def update_factor(G: _Array, old: Any, new: Any, y: _Array, weight: float) -> bool: ...
