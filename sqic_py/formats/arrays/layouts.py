"""Decides from their names and shapes what the arrays of a `.mat` or `.npz` file mean. It loads none of them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sqic_py.formats.arrays.stored import Stored
from sqic_py.formats.errors import FileFormatError, listed

HESSIANS, COSTS = ("P", "H", "Q"), ("q", "c", "f", "g")
USUAL_OBJECTIVES = (("H", "f"), ("H", "c"), ("H", "g"), ("Q", "c"), ("Q", "q"))
INEQUALITIES = (("G", "h"), ("Aineq", "bineq"), ("A_ub", "b_ub"))
EQUALITIES = (("Aeq", "beq"), ("A_eq", "b_eq"))
ROW_BOUNDS = (("l", "u"), ("lbA", "ubA"))
VARIABLE_BOUNDS = (("lb", "ub"), ("LB", "UB"))


class Block(NamedTuple):
    """The names in lower ≤ matrix·x ≤ upper. A side that is None is absent, and a matrix that is None is I."""

    matrix: str | None
    lower: str | None
    upper: str | None


@dataclass
class Layout:
    hessian: str | None
    cost: str
    n: int
    rows: list[Block] = field(default_factory=list)
    bounds: Block = Block(None, None, None)
    # SciPy's `bounds`, a pair for each variable or one for all.
    bound_pairs: str | None = None
    is_nonnegative: bool = False
    offset: str | None = None
    # What the layout's own solver makes of a Hessian that is not symmetric.
    asymmetry: Literal["refused", "upper triangle", "averaged"] = "refused"
    doubts: list[str] = field(default_factory=list)

    def names(self) -> set[str]:
        in_blocks = (name for block in (*self.rows, self.bounds) for name in block)
        return {name for name in (self.hessian, self.cost, self.bound_pairs, self.offset, *in_blocks) if name}


def has_cost(arrays: Mapping[str, Stored]) -> bool:
    return any(name in arrays and arrays[name].is_numeric for name in COSTS)


def no_cost(noun: str, arrays: Mapping[str, Stored]) -> FileFormatError:
    found = f"the file holds {listed(list(arrays))}" if arrays else "the file is empty"
    return FileFormatError(f"there is no {noun} 'q', 'c' or 'f' to be the objective's linear term; {found}")


class LayoutFinder:
    """`native` is the layout that the container is written in, if the file has all of its arrays.

    In such a file, other arrays of doubtful meaning are left out with a warning, where elsewhere they are refused.
    """

    def __init__(self, arrays: Mapping[str, Stored], native: Literal["maros_meszaros", "qpsolvers"] | None) -> None:
        # An empty array is an absent one, but its name still tells which layout is meant.
        self.named = {name for name, stored in arrays.items() if stored.is_numeric}
        self.arrays = {name: arrays[name] for name in self.named if arrays[name].size}
        self.native = native
        hessian, cost = self.objective_names()
        self.layout = Layout(self.given(hessian), cost, self.count_variables(hessian, cost))

    def find(self) -> Layout:
        layout = self.layout
        layout.bounds = self.sides(None, VARIABLE_BOUNDS) or layout.bounds
        self.add_pairs(INEQUALITIES, is_equality=False)
        self.add_rows_of_A()
        self.add_pairs(EQUALITIES, is_equality=True)
        self.add_linprog_bounds()
        layout.offset = self.offset_name()
        if (layout.hessian, layout.cost) == ("H", "f"):
            layout.asymmetry = "averaged"
        elif (layout.hessian, layout.cost) == ("P", "q") and self.named & {"l", "u"} and "r" not in self.named:
            layout.asymmetry = "upper triangle"
        return layout

    def given(self, name: str | None) -> str | None:
        return name if name in self.arrays else None

    def doubt(self, cause: str) -> None:
        if self.native is None:
            raise FileFormatError(cause)
        self.layout.doubts.append(cause)

    def objective_names(self) -> tuple[str | None, str]:
        if {"P", "q"} <= self.named and (self.given("P") or not self.arrays.keys() & HESSIANS):
            return "P", "q"
        usual = [pair for pair in USUAL_OBJECTIVES if self.arrays.keys() >= set(pair)]
        if len(usual) == 1:
            return usual[0]
        hessians = [name for name in HESSIANS if name in self.arrays]
        costs = [name for name in COSTS if name in self.arrays] or [name for name in COSTS if name in self.named][:1]
        if self.native and not hessians and "q" in costs:
            return None, "q"
        for role, names in (("the Hessian", hessians), ("the linear term", costs)):
            if len(names) > 1:
                raise FileFormatError(f"{' and '.join(names)} could each be {role}; save only one of them")
        return hessians[0] if hessians else None, costs[0]

    def count_variables(self, hessian: str | None, cost: str) -> int:
        if cost in self.arrays:
            return self.arrays[cost].size
        if hessian in self.arrays and self.arrays[hessian].shape:
            return self.arrays[hessian].shape[0]
        raise FileFormatError(f"{cost} is empty and there is no Hessian, so there are no variables")

    def offset_name(self) -> str | None:
        """Outside their own layouts, r and f0 may be any number that was saved along."""
        names = ["offset"]
        if self.layout.cost == "q" and self.named >= {"A", "l", "u"}:
            names.insert(0, "r")
        elif self.layout.cost == "f":
            names.insert(0, "f0")
        return next((name for name in names if name in self.arrays and self.arrays[name].size == 1), None)

    def sides(self, matrix: str | None, spellings: tuple[tuple[str, str], ...]) -> Block | None:
        blocks = (Block(matrix, self.given(lower), self.given(upper)) for lower, upper in spellings)
        return next((block for block in blocks if block.lower or block.upper), None)

    def add_pairs(self, pairs: tuple[tuple[str, str], ...], is_equality: bool) -> None:
        for matrix, vector in pairs:
            if self.is_complete(matrix, vector):
                self.layout.rows.append(Block(matrix, vector if is_equality else None, vector))

    def is_complete(self, matrix: str, vector: str) -> bool:
        if (matrix in self.arrays) != (vector in self.arrays):
            cause = f"{matrix} and {vector} must both be present, or both be absent"
            if self.native == "qpsolvers" and matrix in ("G", "A"):
                raise FileFormatError(cause)
            self.doubt(cause)
        return matrix in self.arrays and vector in self.arrays

    def add_rows_of_A(self) -> None:
        """A goes with b or with l and u, and l and u go with A or with x."""
        sides = self.sides("A", ROW_BOUNDS)
        if sides and "A" in self.arrays and ("b" not in self.arrays or self.native == "maros_meszaros"):
            self.layout.rows.append(sides)
            return
        if "A" in self.arrays and "b" not in self.arrays:
            raise FileFormatError("A has no right-hand side: A and b must both be present, or else A with l or u")
        if self.is_complete("A", "b"):
            self.layout.rows.append(Block("A", "b" if self.is_b_an_equality() else None, "b"))
        if sides:
            self.add_sides_as_bounds(sides)

    def add_sides_as_bounds(self, sides: Block) -> None:
        names = [name for name in sides[1:] if name]
        both, lengths = " and ".join(names), {self.arrays[name].size for name in names}
        if "b" in self.arrays and self.arrays["b"].size in lengths:
            self.doubt(f"A comes with b, so it is not clear what {both} would bound; call bounds on x lb and ub")
        elif any(self.layout.bounds) or not lengths <= {1, self.layout.n} or not set(names) <= {"l", "u"}:
            self.doubt(f"there is no matrix A for {both} to bound")
        else:
            self.layout.bounds = sides._replace(matrix=None)

    def is_b_an_equality(self) -> bool:
        objective = self.layout.hessian, self.layout.cost
        as_qpsolvers = objective in (("P", "q"), ("Q", "q"), (None, "q"))
        as_matlab = objective in (("H", "f"), (None, "f"))
        as_qpsolvers |= any(matrix in self.named for matrix, _ in INEQUALITIES)
        as_matlab |= any(matrix in self.named for matrix, _ in EQUALITIES)
        if as_qpsolvers == as_matlab:
            self.doubt(
                "A and b may mean Ax = b, as in qpsolvers, or Ax <= b, as in MATLAB; "
                "call them Aeq and beq, or Aineq and bineq"
            )
        if as_qpsolvers and as_matlab:
            self.layout.doubts[-1] += ". They were read as Ax = b"
        return as_qpsolvers

    def add_linprog_bounds(self) -> None:
        layout = self.layout
        as_linprog = layout.cost == "c" and self.named & {"A_ub", "A_eq"}
        if any(layout.bounds):
            if as_linprog and not self.named & {"lb", "LB", layout.bounds.lower}:
                layout.doubts.append("there is no lb, so x has no lower bound, although linprog's names suggest x >= 0")
            return
        if "bounds" in self.arrays:
            layout.bound_pairs = "bounds"
        elif as_linprog and not self.named & {"lb", "ub"}:
            layout.is_nonnegative = layout.hessian is None
            if layout.hessian:
                layout.doubts.append("there are no bounds, so x is free, although linprog's names suggest x >= 0")
