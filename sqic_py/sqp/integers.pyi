from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from sqic_py.sqp.driver import Driver
from sqic_py.sqp.functions.arrays import Vector
from sqic_py.sqp.interface.options import Settings
from sqic_py.sqp.session import Session

CONVEXITY_NOTE: str
NO_WHOLE_POINT: str

def search_integers(
    session: Session, sides: Any, codes: Any, x: Vector, settings: Settings, report: Callable[[Driver], bool] | None
) -> OptimizeResult: ...
