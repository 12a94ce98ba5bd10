from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict, type_check_only

from numpy.typing import ArrayLike

from sqic_py.backends import Backend
from sqic_py.qp.records import Progress

DEFAULTS: dict[str, Any]
METHODS: tuple[str, ...]
KKT_MODES: tuple[str, ...]

@type_check_only
class OptionKeywords(TypedDict, total=False):
    method: Literal["auto", "primal", "dual", "interior", "gradient_projection"]
    kkt: Literal["auto", "variable_reduction", "block_lu"]
    backend: Literal["auto", "supernodal", "qdldl", "umfpack", "superlu"] | Backend
    feasibility_tol: float
    optimality_tol: float
    phase3: bool
    mip_rel_gap: float
    mip_abs_gap: float
    node_limit: int | None
    crossover: bool | None
    triangle: Literal["upper", "lower"] | None
    max_iter: int | None
    time_limit: float | None
    objective_limit: float | None
    verbose: bool
    callback: Callable[[Progress], object] | None
    threads: int | None
    restarts: int
    seed: int
    soft: ArrayLike | None

def check_options(options: Mapping[str, object]) -> None: ...
