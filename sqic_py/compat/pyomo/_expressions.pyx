"""Reads Pyomo's expression trees into `Terms`, and notes what else than variables they depend on."""

cimport cython

import math

from pyomo.core import expr
from pyomo.core.expr.numvalue import is_fixed, is_potentially_variable, native_numeric_types, value

from sqic_py.compat.expressions.derivatives import ELEMENTARY
from sqic_py.compat.expressions.terms import Call, Terms

__all__ = ["ExpressionReader"]

cdef enum:
    # Below this depth, parts of a sum wait in a list, so that a linear recurrence may be of any length.
    MAX_DEPTH = 50
    # Protects the C stack. Evaluating a function any deeper would exceed Python's default of a thousand frames.
    MAX_NESTING = 500
    NO_COLUMN = -1

cdef enum Kind:
    NUMBER, PARAMETER, VARIABLE, NAMED, MONOMIAL, PRODUCT, SUM, NEGATION, QUOTIENT, POWER, BRANCH, FUNCTION


cdef Kind classify(node) except *:
    if not hasattr(node, "is_expression_type"):
        return NUMBER
    if node.is_named_expression_type():
        return NAMED
    if not node.is_expression_type():
        return VARIABLE if node.is_variable_type() else PARAMETER
    for base, kind in (
        (expr.MonomialTermExpression, MONOMIAL),
        (expr.ProductExpression, PRODUCT),
        (expr.SumExpression, SUM),
        (expr.NegationExpression, NEGATION),
        (expr.DivisionExpression, QUOTIENT),
        (expr.PowExpression, POWER),
        (expr.Expr_ifExpression, BRANCH),
    ):
        if isinstance(node, base):
            return kind
    return FUNCTION


cdef inline bint is_number(node) except -1:
    return type(node) is float or type(node) in native_numeric_types


@cython.final
cdef class ExpressionReader:
    """Numbers the variables as it meets them. Fixed variables and parameters are read as constants.

    It is of no further use once it has raised an exception, or one of its `variables` has been fixed.

    Attributes
    ----------
    variables : list
        In the order of their columns.
    leaves : list
        The mutable parameters, fixed variables and named expressions that were met. The caller empties it.
    """

    cdef readonly list variables, leaves
    # By the address of a variable, and by the type of a node.
    cdef dict columns, kinds
    # Nodes with their scales, still to be added.
    cdef list pending
    cdef int depth, nesting

    def __cinit__(self):
        self.variables, self.leaves, self.pending = [], [], []
        self.columns, self.kinds = {}, {}

    cpdef read(self, node, subtracted=None):
        cdef Py_ssize_t outer = len(self.pending)
        if self.nesting == MAX_NESTING:
            raise RecursionError
        self.nesting += 1
        terms = Terms()
        self.add_now(node, 1.0, terms)
        if subtracted is not None:
            self.add_now(subtracted, -1.0, terms)
        while len(self.pending) > outer:
            node, scale = self.pending.pop()
            self.add_now(node, scale, terms)
        self.nesting -= 1
        return terms

    cpdef double constant(self, node) except? -1:
        if is_number(node):
            return float(node)
        if self.kind_of(node) == PARAMETER:
            return self.watched_value(node)
        terms = self.read(node)
        if not terms.is_constant():
            raise ValueError(f"{node} must not depend on a variable")
        return terms.constant

    cdef Kind kind_of(self, node) except *:
        kind = self.kinds.get(type(node))
        if kind is None:
            kind = self.kinds[type(node)] = classify(node)
        return kind

    cdef Py_ssize_t column_of(self, node) except -2:
        """NO_COLUMN for anything but a variable that is not fixed."""
        if self.kind_of(node) != VARIABLE:
            return NO_COLUMN
        cdef object address = <size_t><void*>node
        column = self.columns.get(address)
        if column is None:
            if node.fixed:
                return NO_COLUMN
            column = self.columns[address] = len(self.variables)
            self.variables.append(node)
        return column

    cdef double watched_value(self, leaf) except? -1:
        # Units and immutable parameters come here too.
        if hasattr(leaf, "value"):
            self.leaves.append(leaf)
        return float(value(leaf))

    cdef int add(self, node, double scale, terms) except -1:
        if self.depth < MAX_DEPTH:
            self.add_now(node, scale, terms)
        else:
            self.pending.append((node, scale))
        return 0

    cdef int add_now(self, node, double scale, terms) except -1:
        cdef Kind kind = self.kind_of(node)
        self.depth += 1
        if kind == NUMBER:
            terms.constant += scale * float(node)
        elif kind == VARIABLE or kind == PARAMETER:
            self.add_leaf(node, scale, terms)
        elif kind == MONOMIAL:
            coefficient, variable = node.args
            self.add_leaf(variable, scale * self.constant(coefficient), terms)
        elif kind == SUM:
            for argument in node.args:
                self.add(argument, scale, terms)
        elif kind == NEGATION:
            self.add(node.args[0], -scale, terms)
        elif kind == NAMED:
            self.add_named(node, scale, terms)
        elif kind == PRODUCT:
            self.add_product(node, scale, terms)
        elif kind == QUOTIENT:
            self.add_quotient(node, scale, terms)
        elif kind == POWER:
            self.add_power(node, scale, terms)
        elif kind == BRANCH:
            self.add_branch(node, scale, terms)
        else:
            self.add_function(node, scale, terms)
        self.depth -= 1
        return 0

    cdef int add_leaf(self, leaf, double scale, terms) except -1:
        cdef Py_ssize_t column = self.column_of(leaf)
        if column == NO_COLUMN:
            terms.constant += scale * self.watched_value(leaf)
        else:
            terms.columns.append(column)
            terms.weights.append(scale)
        return 0

    cdef int add_named(self, node, double scale, terms) except -1:
        if node.expr is None:
            raise ValueError(f"{node.name} has no expression")
        self.leaves.append(node)
        return self.add(node.expr, scale, terms)

    cdef bint add_if_bilinear(self, left, right, double scale, terms) except -1:
        """Adds x * y or (c * x) * y, the usual terms of a quadratic objective, without `Terms` for each factor."""
        coefficient = 1.0
        if self.kind_of(right) != VARIABLE:
            return False
        if self.kind_of(left) == MONOMIAL:
            coefficient, left = left.args
        cdef Py_ssize_t first = self.column_of(left), second
        if first == NO_COLUMN:
            return False
        second = first if right is left else self.column_of(right)
        if second == NO_COLUMN:
            return False
        terms.bilinear.append((first, second, scale * self.constant(coefficient)))
        return True

    cdef int add_product(self, node, double scale, terms) except -1:
        left, right = node.args
        if not is_number(left):
            if self.add_if_bilinear(left, right, scale, terms):
                return 0
            if not is_potentially_variable(right):
                left, right = right, left
        # A factor of zero takes the long way, which drops the other factor with its singularities.
        if is_number(left) and left:
            return self.add(right, scale * float(left), terms)
        factor = self.read(left)
        if factor.is_constant() and factor.constant:
            return self.add(right, scale * factor.constant, terms)
        terms.add_product(factor, self.read(right), scale)
        return 0

    cdef int add_quotient(self, node, double scale, terms) except -1:
        denominator = self.read(node.args[1])
        if denominator.is_constant():
            # Python's division, which unlike C's raises an exception at zero.
            return self.add(node.args[0], <object>scale / denominator.constant, terms)
        reciprocal = Terms()
        reciprocal.add_power(denominator, -1.0, 1.0)
        terms.add_product(self.read(node.args[0]), reciprocal, scale)
        return 0

    cdef int add_power(self, node, double scale, terms) except -1:
        base, exponent = node.args
        if is_number(exponent):
            if exponent != 2 or not self.add_if_bilinear(base, base, scale, terms):
                terms.add_power(self.read(base), exponent, scale)
            return 0
        base, exponent = self.read(base), self.read(exponent)
        if exponent.is_constant():
            terms.add_power(base, exponent.constant, scale)
            return 0
        logarithm, product = Terms(), Terms()
        if base.is_constant():
            logarithm.constant = math.log(base.constant)
        else:
            logarithm.calls.append(Call(1.0, "log", (base,)))
        product.add_product(exponent, logarithm, 1.0)
        terms.calls.append(Call(scale, "exp", (product,)))
        return 0

    cdef int add_branch(self, node, double scale, terms) except -1:
        condition, if_true, if_false = node.args
        if not is_fixed(condition):
            raise ValueError("Expr_if is not smooth where its condition depends on a variable")
        return self.add(if_true if self.constant(condition) else if_false, scale, terms)

    cdef int add_function(self, node, double scale, terms) except -1:
        arguments = [self.read(argument) for argument in node.args if not isinstance(argument, str)]
        if all(map(Terms.is_constant, arguments)):
            terms.constant += scale * float(value(node))
        elif isinstance(node, expr.UnaryFunctionExpression) and node.getname() in ELEMENTARY:
            terms.calls.append(Call(scale, node.getname(), tuple(arguments)))
        else:
            raise ValueError(f"there are no derivatives for {node}")
        return 0
