"""Finds and chooses cuts. Each is derived from the data by multipliers, so errors in those cannot make it false."""

cimport cython
from libc.math cimport INFINITY, fabs, floor, sqrt
from libc.stdlib cimport qsort

import numpy as np
import scipy.sparse as sp

from sqic_py.core.budget cimport charge, is_overdue
from sqic_py.core.types cimport NONE, column_length, push
from sqic_py.linalg.sparse cimport accumulate, add_column, clear, erase
from sqic_py.model.problem cimport is_linear
from sqic_py.search.cuts.base cimport distance_to_bound
from sqic_py.search.cuts.cover cimport lift_cover
from sqic_py.search.cuts.rounding cimport round_mixed

cdef enum:
    MOST_SUMMED = 6      # rows on a path
    MOST_TABLEAU_ROWS = 100
    MOST_CUTS = 100      # in a round

cdef double SMALLEST = 1e-6        # share of its largest entry below which a cut's entry gives way to a bound
cdef double CANCELLED = 1e-12      # and below which it is what rounding has left of a zero
cdef double SAFETY = 1e-10         # share of its terms by which a cut is relaxed, for the rounding in deriving it
cdef double LEAST_DEPTH = 1e-4     # in scaled units
cdef double PARALLEL = 0.9         # cosine above which a cut adds little to a deeper one
cdef double TIGHT = 1e-6


cdef int by_score(const void* first, const void* second) noexcept nogil:
    cdef const Cut* a = <const Cut*>first
    cdef const Cut* b = <const Cut*>second
    return (a.score < b.score) - (a.score > b.score) or a.first - b.first


cdef double largest_scaled(Separation s, const Vector* v) noexcept nogil:
    cdef Index k
    cdef double size = 0
    for k in range(v.count):
        size = max(size, fabs(v.value[v.index[k]]) * s.scale[v.index[k]])
    return size


cdef bint keep_cut(Separation s, double side) except -1 nogil:
    cdef Index j, k, first = s.entries.count
    cdef double entry, bound, activity = 0, terms = fabs(side), squares = 0, size = largest_scaled(s, &s.cut)
    s.reserve(&s.entries, s.cut.count)
    for k in range(s.cut.count):
        j = s.cut.index[k]
        entry = s.cut.value[j]
        bound = (s.domain.lower if entry > 0 else s.domain.upper)[j]
        if fabs(entry) * s.scale[j] > SMALLEST * size and s.domain.lower[j] < s.domain.upper[j]:
            push(&s.entries, j, entry)
            activity, squares = activity + entry * s.base.x[j], squares + (entry * s.scale[j]) ** 2
            terms += fabs(entry) * (fabs(s.base.x[j]) + s.domain.is_whole[j])
        elif fabs(bound) < INFINITY or fabs(entry) * s.scale[j] > CANCELLED * size:
            side -= entry * bound
    side += SAFETY * terms
    cdef double length = sqrt(squares), count = s.entries.count - first
    if not (activity - side > LEAST_DEPTH * length > 0):
        s.entries.count = first
        return False
    for k in range(first, s.entries.count):
        s.entries.value[k] /= length
    if s.count == s.capacity:
        s.cuts, s.capacity = <Cut*>s.resize(s.cuts, 2 * s.count + 64, sizeof(Cut)), 2 * s.count + 64
    # A long cut slows every node.
    s.cuts[s.count] = Cut(first, s.entries.count, side / length, (activity - side) / length / sqrt(count))
    s.count += 1
    return True


cdef bint derive(Separation s, bint with_covers) except -1 nogil:
    """From the sum in `row`, either way round."""
    cdef double side = 0
    cdef bint has_found = False
    cdef Index sign
    for sign in range(1, -2, -2):
        charge(s.budget, 100.0 * s.row.count)
        if not s.base.load(&s.row, sign):
            break
        if round_mixed(s.base, s.weight, &side):
            has_found |= keep_cut(s, s.base.expand(s.weight, side, &s.cut))
        if with_covers and lift_cover(s.base, s.weight, &side, s.room):
            has_found |= keep_cut(s, s.base.expand(s.weight, side, &s.cut))
    return has_found


cdef inline void add_row(Separation s, Index i, double multiplier) noexcept nogil:
    add_column(&s.problem.rows, i, multiplier, &s.row)
    accumulate(&s.row, s.problem.n + i, -multiplier)


cdef inline bint is_tight(Separation s, Index row) noexcept nogil:
    return distance_to_bound(s.base, s.problem.n + row) <= TIGHT * s.scale[s.problem.n + row]


cdef bint extend_path(Separation s, Index* path, Index length) noexcept nogil:
    """Takes the continuous variable that is furthest from its bounds out of the sum, by the shortest tight row."""
    cdef Index i, j, k, e, chosen = NONE, place = 0
    cdef double distance, furthest = TIGHT
    for k in range(s.row.count):
        j = s.row.index[k]
        if j >= s.problem.n or s.domain.is_whole[j] or fabs(s.row.value[j]) < 1e-50:
            continue
        distance = distance_to_bound(s.base, j) / s.scale[j]
        for e in range(s.problem.A.start[j], s.problem.A.start[j + 1] if distance >= furthest else 0):
            i = s.problem.A.index[e]
            if i < s.own_rows and not s.is_used[i] and is_tight(s, i) and (
                    distance > furthest or chosen == NONE
                    or column_length(&s.problem.rows, i) < column_length(&s.problem.rows, path[length])):
                furthest, chosen, place, path[length] = distance, j, e, i
    if chosen == NONE:
        return False
    add_row(s, path[length], -s.row.value[chosen] / s.problem.A.value[place])
    erase(&s.row, chosen)
    s.is_used[path[length]] = True
    return True


cdef int follow_path(Separation s, Index start) except -1 nogil:
    cdef Index[MOST_SUMMED] path
    cdef Index k, length = 1
    clear(&s.row)
    add_row(s, start, 1 / s.scale[s.problem.n + start])
    path[0], s.is_used[start] = start, True
    while not derive(s, length == 1) and length < MOST_SUMMED and extend_path(s, path, length):
        length += 1
    for k in range(length):
        s.is_used[path[k]] = False
    return 0


cdef int read_tableau(Separation s, SparseRelaxation relaxation) except -1 nogil:
    cdef Index i, j, k, count = 0
    cdef double size
    for k in range(s.domain.discrete_count):
        j = s.domain.discrete[k]
        if not (s.domain.is_whole[j] and 0.05 < s.base.x[j] - floor(s.base.x[j]) < 0.95 and count < MOST_TABLEAU_ROWS
                and relaxation.find_tableau_row(j, s.room)):
            continue
        count += 1
        clear(&s.row)
        for i in range(s.problem.m):
            if s.room[i] != 0:
                add_row(s, i, s.room[i])
        size = largest_scaled(s, &s.row)
        for i in range(s.row.count):
            if fabs(s.row.value[s.row.index[i]]) * s.scale[s.row.index[i]] < 1e-2 * CANCELLED * size:
                erase(&s.row, s.row.index[i])
        derive(s, False)
    return 0


cdef void choose(Separation s) noexcept nogil:
    """The best, while they are not parallel to better ones, and add no more entries than the rows have."""
    cdef Index k, other, e, count = 0
    cdef double cosine, entries = 0, most = s.problem.rows.start[s.own_rows] + 500.0
    cdef double* dense = s.room
    cdef Cut cut
    if s.count == 0:
        return
    qsort(s.cuts, s.count, sizeof(Cut), by_score)
    for k in range(s.problem.n):
        dense[k] = 0
    for k in range(s.count):
        cut, cosine = s.cuts[k], 0
        if count == MOST_CUTS or entries > most:
            break
        for e in range(cut.first, cut.end):
            dense[s.entries.index[e]] = s.entries.value[e] * s.scale[s.entries.index[e]] ** 2
        for other in range(count):
            cosine = 0
            for e in range(s.cuts[other].first, s.cuts[other].end):
                cosine += s.entries.value[e] * dense[s.entries.index[e]]
            if cosine > PARALLEL:
                break
        for e in range(cut.first, cut.end):
            dense[s.entries.index[e]] = 0
        charge(s.budget, entries)
        if cosine <= PARALLEL:
            s.cuts[count], count, entries = cut, count + 1, entries + (cut.end - cut.first)
    s.count = count


@cython.final
cdef class Separation(Owner):
    def __cinit__(self, Problem problem, Domain domain, Index own_rows, Budget budget):
        self.problem, self.domain, self.own_rows, self.budget = problem, domain, own_rows, budget
        self.base, self.is_used = BaseRow(problem, domain), self.flags(problem.m)
        self.weight, self.room = self.reals(problem.size), self.reals(problem.size)
        self.new_vector(&self.row, problem.size)
        self.new_vector(&self.cut, problem.n)

    cdef bint run(self, SparseRelaxation relaxation) except -1:
        cdef Index i
        self.scale = relaxation.problem.scale
        relaxation.read(self.base.x, self.room)
        self.base.prepare()
        with nogil:
            for i in range(self.own_rows):
                if column_length(&self.problem.rows, i) > 1 and is_tight(self, i) and not is_overdue(self.budget):
                    follow_path(self, i)
            if is_linear(self.problem):
                read_tableau(self, relaxation)
            choose(self)
        return self.count > 0

    cdef tuple export(self):
        cdef Index k, e
        indices, values, pointers = [], [], [0]
        for k in range(self.count):
            for e in range(self.cuts[k].first, self.cuts[k].end):
                indices.append(self.entries.index[e])
                values.append(self.entries.value[e])
            pointers.append(len(indices))
        rows = sp.csr_matrix((np.array(values), np.array(indices, np.intc), np.array(pointers, np.intc)),
                             (self.count, self.problem.n))
        return rows, np.array([self.cuts[k].side for k in range(self.count)])
