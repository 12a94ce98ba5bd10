"""Bound substitution (Marchand and Wolsey, 2001)."""

cimport cython
from libc.math cimport INFINITY, fabs, floor

from sqic_py.core.types cimport NONE, column_length
from sqic_py.linalg.sparse cimport accumulate, add_column, clear, column_dot
from sqic_py.search.domain cimport is_binary


cdef bint has_whole_slack(BaseRow base, Index row) noexcept:
    cdef Index k, slack = base.problem.n + row
    for k in range(base.problem.rows.start[row], base.problem.rows.start[row + 1]):
        if not base.domain.is_whole[base.problem.rows.index[k]] or (
                base.problem.rows.value[k] != floor(base.problem.rows.value[k])):
            return False
    return (base.problem.lower[slack] == floor(base.problem.lower[slack])
            and base.problem.upper[slack] == floor(base.problem.upper[slack]))


cdef void consider_link(BaseRow base, Index row) noexcept:
    """A row of one continuous and one binary variable bounds the first by the second."""
    cdef Index first = base.problem.rows.start[row]
    cdef bint is_second = base.domain.is_whole[base.problem.rows.index[first]]
    cdef Index j = base.problem.rows.index[first + is_second], switch = base.problem.rows.index[first + 1 - is_second]
    cdef double entry = base.problem.rows.value[first + is_second], side
    cdef Bound bound
    if base.domain.is_whole[j] or not (base.domain.is_whole[switch] and is_binary(base.domain, switch)):
        return
    for is_upper in range(2):
        side = (base.problem.upper if is_upper == (entry > 0) else base.problem.lower)[base.problem.n + row]
        bound = Bound(side / entry, -base.problem.rows.value[first + 1 - is_second] / entry, switch)
        if fabs(side) == INFINITY:
            continue
        if is_upper and bound_value(base, bound) <= bound_value(base, base.upper[j]):
            base.upper[j] = bound
        elif not is_upper and bound_value(base, bound) >= bound_value(base, base.lower[j]):
            base.lower[j] = bound


cdef bint append_term(BaseRow base, Index j, double entry) noexcept nogil:
    cdef double below = base.x[j] - bound_value(base, base.lower[j])
    cdef double above = bound_value(base, base.upper[j]) - base.x[j]
    # Where both are as near, the term should be one that rounding drops.
    cdef bint is_tie = fabs(above - below) < 1e-9 * (1 + fabs(base.x[j])) and not base.is_whole[j]
    cdef bint from_upper = entry < 0 if is_tie else above < below
    cdef Bound bound = base.upper[j] if from_upper else base.lower[j]
    cdef double sign = -1 if from_upper else 1, span = base.upper[j].constant - base.lower[j].constant
    if fabs(bound.constant) == INFINITY:
        return False
    base.side -= entry * bound.constant
    if bound.switch != NONE:
        accumulate(&base.work, bound.switch, entry * bound.slope)
    if base.lower[j].switch != NONE or base.upper[j].switch != NONE:
        span = INFINITY
    if span > 0:
        base.terms[base.count] = Term(j, base.is_whole[j], sign, sign * entry, max(min(below, above), 0.0), span, bound)
        base.count += 1
    return True


@cython.final
cdef class BaseRow(Owner):
    def __cinit__(self, Problem problem, Domain domain):
        self.problem, self.domain, self.x = problem, domain, self.reals(problem.size)
        self.lower = <Bound*>self.resize(NULL, 2 * <Py_ssize_t>problem.size, sizeof(Bound))
        self.upper, self.terms = self.lower + problem.size, <Term*>self.resize(NULL, problem.size, sizeof(Term))
        self.is_whole = <bint*>self.zeros(problem.size, sizeof(bint))
        self.new_vector(&self.work, problem.size)

    cdef void prepare(self) noexcept:
        cdef Index j, n = self.problem.n
        for j in range(self.problem.size):
            self.lower[j] = Bound((self.domain.lower if j < n else self.problem.lower)[j], 0, NONE)
            self.upper[j] = Bound((self.domain.upper if j < n else self.problem.upper)[j], 0, NONE)
            self.is_whole[j] = self.domain.is_whole[j] if j < n else has_whole_slack(self, j - n)
            if j >= n:
                self.x[j] = column_dot(&self.problem.rows, j - n, self.x)
                if column_length(&self.problem.rows, j - n) == 2:
                    consider_link(self, j - n)

    cdef bint load(self, const Vector* row, double sign) noexcept nogil:
        cdef Index j, k
        cdef bint is_bounded = True
        self.count, self.side = 0, 0
        clear(&self.work)
        for k in range(row.count):
            j = row.index[k]
            if self.is_whole[j]:
                accumulate(&self.work, j, sign * row.value[j])
            elif fabs(row.value[j]) > 1e-50:
                is_bounded &= append_term(self, j, sign * row.value[j])
        for k in range(self.work.count):
            j = self.work.index[k]
            if fabs(self.work.value[j]) > 1e-50:
                is_bounded &= append_term(self, j, self.work.value[j])
        return is_bounded

    cdef double expand(self, const double* weight, double side, Vector* cut) noexcept nogil:
        cdef Index k, n = self.problem.n
        cdef Term* term
        cdef double entry
        clear(cut)
        for k in range(self.count):
            term = self.terms + k
            entry = weight[k] * term.sign
            if entry == 0:
                continue
            side += entry * term.bound.constant
            if term.bound.switch != NONE:
                accumulate(cut, term.bound.switch, -entry * term.bound.slope)
            if term.variable < n:
                accumulate(cut, term.variable, entry)
            else:
                add_column(&self.problem.rows, term.variable - n, entry, cut)
        return side
