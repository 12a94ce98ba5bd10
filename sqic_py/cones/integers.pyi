from typing import Any

from sqic_py.cones.problem import Problem
from sqic_py.cones.result import ConeResult
from sqic_py.qp.input.convert import Array

def search_integers(problem: Problem, codes: Any, x0: Array | None, options: dict[str, Any]) -> ConeResult: ...
