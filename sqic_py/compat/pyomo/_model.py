"""A Pyomo model as numbers, of which only the parts that changed are read again."""

import math
import operator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import EqualityExpression, InequalityExpression
from pyomo.core.expr.numvalue import is_potentially_variable, native_numeric_types

from sqic_py.compat.expressions.terms import Terms
from sqic_py.compat.pyomo._expressions import ExpressionReader
from sqic_py.qp.input.convert import Array

# A row, or −1 for the objective, and whether its body is meant and not its bounds.
_Place = tuple[int, bool]
# The bounds on the left side of a relation minus its right side.
_DIFFERENCE_BOUNDS = {EqualityExpression: (0.0, 0.0), InequalityExpression: (-math.inf, 0.0)}


class ModelReading:
    """The active objective and constraints, and the variables in them that are not fixed.

    Attributes
    ----------
    objective : Terms
        Empty for a model without one.
    rows : list of Terms
    lower, upper : list of float
        The bounds on the rows.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self.objective_component, self.constraints = _active_components(model)
        self._expressions = _expressions_of(self.constraints)
        # Nothing tells when the arrays of a MatrixConstraint change, so each refresh reads its rows again.
        self._matrix_rows = [row for row, expression in enumerate(self._expressions) if expression is None]
        self._reader = ExpressionReader()
        self.variables = self._reader.variables
        # For each leaf, by its id: the leaf, its state when it was read, and the places that it is in.
        self._watched: dict[int, tuple[Any, object, set[_Place]]] = {}
        # The rows whose bounds have taken in an infinite constant of the body.
        self._absorbing: set[int] = set()
        count = len(self.constraints)
        self.objective, self.rows = Terms(), [Terms()] * count
        self.lower, self.upper = [-math.inf] * count, [math.inf] * count
        for row in range(-1, count):
            self._read(row, with_body=True)

    def refresh(self) -> bool:
        """Follows changes of values. Returns false if the structure has changed, so that a new reading is due."""
        objective, constraints = _active_components(self.model)
        if (
            objective is not self.objective_component
            or not _same_objects(constraints, self.constraints)
            or not _same_objects(_expressions_of(constraints), self._expressions)
            or any(map(operator.attrgetter("fixed"), self.variables))
        ):
            return False
        outdated: set[_Place] = {(row, True) for row in self._matrix_rows}
        for key, (leaf, old, places) in self._watched.items():
            new = _state_of(leaf)
            if new is not old:
                if new is None or leaf.is_named_expression_type():
                    return False
                if new != old:
                    outdated |= places
                    self._watched[key] = leaf, new, places
        count = len(self.variables)
        for row in sorted({row for row, _ in outdated}):
            self._read(row, with_body=(row, True) in outdated)
        return len(self.variables) == count

    def is_quadratic_program(self) -> bool:
        return not self.objective.calls and all(map(Terms.is_linear, self.rows))

    def maximizes(self) -> bool:
        return self.objective_component is not None and not self.objective_component.is_minimizing()

    def domains(self) -> tuple[Array, Array, NDArray[np.bool_]]:
        """The variables' lower and upper bounds, and which of them are integers."""
        lb, ub = _declared_bounds(self.variables)
        domains = [variable.domain for variable in self.variables]
        addresses = np.fromiter(map(id, domains), np.uintp, len(domains))
        _, examples, domain_of = np.unique(addresses, return_index=True, return_inverse=True)
        is_integer = np.array([_is_integer(self.variables[column]) for column in examples], bool)
        lowest, highest = _as_bounds([domains[column].bounds() for column in examples])
        return np.maximum(lb, lowest[domain_of]), np.minimum(ub, highest[domain_of]), is_integer[domain_of]

    def start(self) -> Array:
        return np.array([variable.value or 0.0 for variable in self.variables], np.float64)

    def _read(self, row: int, with_body: bool) -> None:
        reader, component = self._reader, self.objective_component if row < 0 else self.constraints[row]
        try:
            if row >= 0:
                self._read_constraint(row, with_body or row in self._absorbing)
                if math.isinf(self.rows[row].constant):
                    self._absorb_constant(row)
            elif component is not None:
                self.objective = reader.read(component)
                self._watch_leaves((row, True))
        except RecursionError:
            raise ValueError(f"{component.name} is nested too deeply: make variables of its inner parts") from None
        except (ValueError, ArithmeticError) as error:
            raise ValueError(f"SQIC cannot read {component.name}: {error}") from error

    def _read_constraint(self, row: int, with_body: bool) -> None:
        reader, relation = self._reader, self._expressions[row]
        if type(relation) in _DIFFERENCE_BOUNDS:
            left, right = relation.args
            # Pyomo would build the difference as an expression, which takes longer than reading it.
            if is_potentially_variable(right) and is_potentially_variable(left):
                self.rows[row] = reader.read(left, right)
                self.lower[row], self.upper[row] = _DIFFERENCE_BOUNDS[type(relation)]
                self._watch_leaves((row, True))
                return
        constraint = self.constraints[row]
        if relation is None:
            lower, body, upper = constraint.lower, constraint.body, constraint.upper
        else:
            lower, body, upper = constraint.to_bounded_expression()
        if with_body:
            self.rows[row] = reader.read(body)
            self._watch_leaves((row, True))
        self.lower[row] = -math.inf if lower is None else reader.constant(lower)
        self.upper[row] = math.inf if upper is None else reader.constant(upper)
        self._watch_leaves((row, False))

    def _absorb_constant(self, row: int) -> None:
        """An infinite constant frees one side of a row and rules out the other. An absent bound stays absent."""
        constant, self.rows[row].constant = self.rows[row].constant, 0.0
        for bounds in (self.lower, self.upper):
            if math.isfinite(bounds[row]):
                bounds[row] = -constant
        self._absorbing.add(row)

    def _watch_leaves(self, place: _Place) -> None:
        while self._reader.leaves:
            leaf = self._reader.leaves.pop()
            if id(leaf) not in self._watched:
                self._watched[id(leaf)] = leaf, _state_of(leaf), set()
            self._watched[id(leaf)][2].add(place)


def _expressions_of(constraints: list[Any]) -> list[Any]:
    """None for a row of a MatrixConstraint, which has only a body and bounds."""
    return [getattr(constraint, "expr", None) for constraint in constraints]


def _same_objects(new: list[Any], old: list[Any]) -> bool:
    """Comparing Pyomo's objects with ``==`` would build expressions."""
    return len(new) == len(old) and all(map(operator.is_, new, old))


def _state_of(leaf: Any) -> object:
    """What must stay the same object, or an equal number, for the reading of a leaf to stay true."""
    if leaf.is_named_expression_type():
        return leaf.expr
    return None if leaf.is_variable_type() and not leaf.fixed else leaf.value


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous():
        return False
    # Pyomo calls any domain with a step of one integer, wherever it starts.
    if variable.is_integer() and all(end is None or end % 1 == 0 for end in variable.domain.bounds()):
        return True
    raise ValueError(f"the domain of {variable.name} is neither an interval nor a range of integers")


def _declared_bounds(variables: list[Any]) -> tuple[Array, Array]:
    """The variables' bounds, which their domains may yet tighten."""
    # `bounds` takes five times as long as the private attributes behind it. It serves where they are not valid
    # numbers, or a version of Pyomo lacks them.
    with suppress(AttributeError):
        lb = _plain_numbers([variable._lb for variable in variables], -math.inf)
        ub = _plain_numbers([variable._ub for variable in variables], math.inf)
        if np.all(lb < math.inf) and np.all(ub > -math.inf):
            return lb, ub
    return _as_bounds([variable.bounds for variable in variables])


def _plain_numbers(bounds: list[Any], absent: float) -> Array:
    """All NaN if one of the bounds is a parameter or an expression."""
    kinds = set(map(type, bounds)) - {type(None)}
    if not kinds:
        return np.full(len(bounds), absent)
    if not kinds <= native_numeric_types:
        return np.full(len(bounds), np.nan)
    return np.array([absent if bound is None else bound for bound in bounds], np.float64)


def _as_bounds(pairs: list[tuple[float | None, float | None]]) -> tuple[Array, Array]:
    lb = np.array([-math.inf if lower is None else lower for lower, _ in pairs], np.float64)
    ub = np.array([math.inf if upper is None else upper for _, upper in pairs], np.float64)
    return lb, ub


def _active_components(model: Any) -> tuple[Any, list[Any]]:
    for kind in model.collect_ctypes() - {Block, Constraint, Objective, Suffix}:
        # A derivative is an ordinary variable once the model is discretized.
        if issubclass(kind, ActiveComponent) or kind.__name__ == "DerivativeVar":
            for component in model.component_data_objects(kind, active=True):
                raise ValueError(f"SQIC does not support {component.name}, a {kind.__name__}; transform it first")
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(f"{objectives[0].name} and {objectives[1].name} are both active objectives: deactivate one")
    # `component_data_objects` fails on a MatrixConstraint. A Reference lists rows a second time.
    components = model.component_objects(Constraint, active=True)
    constraints = {id(row): row for component in components for row in component.values() if row.active}
    return objectives[0] if objectives else None, list(constraints.values())
