from sqic_py.formats.parsing.assembly import Indices
from sqic_py.qp.input.convert import Array

__all__ = ["keep_constraints"]

def keep_constraints(
    starts: Indices, rows: Indices, values: Array, renumbered: Indices, objective: int, costs: Array
) -> None: ...
