"""The option `workers`: finite differences in parallel."""

import numbers
import pickle
from concurrent import futures
from contextlib import ExitStack
from typing import Any

from scipy.optimize import OptimizeWarning

from sqic_py.qp.input.mistakes import warn
from sqic_py.sqp.functions.differences import Differences
from sqic_py.sqp.functions.functions import Function


def _can_travel(function: Function) -> bool:
    try:
        pickle.dumps(function.fun)
    except (pickle.PicklingError, AttributeError, TypeError):
        message = f"workers is ignored for {function.name}, which cannot be pickled; define it at the top of a module"
        warn(message, OptimizeWarning)
        return False
    return True


def assign_workers(workers: Any, functions: list[Function], cleanup: ExitStack) -> None:
    is_count = isinstance(workers, numbers.Integral)
    if not (workers is None or callable(workers) or is_count):
        raise TypeError(f"workers must be a count or a function like map, not {type(workers).__name__}")
    if is_count and workers < 1 and workers != -1:
        raise ValueError(f"workers must be positive, or -1 for every core, not {workers}")
    if workers is None or is_count and workers == 1:
        return
    estimated = [function for function in functions if isinstance(function.jac, Differences)]
    if is_count:
        estimated = list(filter(_can_travel, estimated))
        workers = cleanup.enter_context(futures.ProcessPoolExecutor(None if workers == -1 else int(workers))).map
    for function in estimated:
        function.workers = workers
