"""The ranges of the variables at a node."""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

from sqic_py.core.tolerances cimport FLAT


cdef int allocate_queue(Owner owner, Queue* queue, Index size) except -1:
    queue[0] = Queue(0, owner.indices(size), owner.flags(size))
    return 0


cdef inline double outwards(double bound, double direction) noexcept:
    """A bound such as 0.3 / 0.1 stands for the whole number beside it."""
    return bound + direction * min(FLAT * max(fabs(bound), 1.0), 0.1)


cdef Domain make_domain(Problem problem, const Flag* kinds):
    cdef Domain domain = Domain(problem.n)
    cdef Index j
    cdef double lower, upper
    for j in range(problem.n):
        lower, upper, domain.is_whole[j] = problem.lower[j], problem.upper[j], kinds[j] & WHOLE
        if domain.is_whole[j]:
            lower, upper = ceil(outwards(lower, -1)) + 0.0, floor(outwards(upper, 1))
        if kinds[j] & SEMI and not upper - lower >= 0:
            lower = upper = 0
        elif kinds[j] & SEMI:
            domain.edge[j] = lower if lower > 0 else upper if upper < 0 else 0
            lower, upper = min(lower, 0.0), max(upper, 0.0)
        domain.lower[j], domain.upper[j] = lower, upper
        domain.is_empty |= not upper - lower >= 0
        domain.discrete[domain.discrete_count] = j
        domain.discrete_count += is_discrete(domain, j)
    return domain


cdef inline void assign(Domain domain, Index j, Range values) noexcept nogil:
    domain.lower[j], domain.upper[j] = values.lower, values.upper
    if is_discrete(domain, j):
        enqueue(&domain.unsent, j)


@cython.final
cdef class Domain(Owner):
    def __cinit__(self, Index n):
        self.n, self.lower, self.is_whole, self.discrete = n, self.reals(3 * n), self.flags(n), self.indices(n + 1)
        self.upper, self.edge = self.lower + n, self.lower + 2 * n
        allocate_queue(self, &self.unseen, n)
        allocate_queue(self, &self.unsent, n)

    cdef bint tighten(self, Index variable, double lower, double upper) except -1 nogil:
        cdef Range old = Range(self.lower[variable], self.upper[variable]), new = old
        if lower > old.lower:
            new.lower = neighbours(self, variable, lower).upper
        if upper < old.upper:
            new.upper = neighbours(self, variable, upper).lower
        if new.lower > new.upper:
            return False
        if new.lower != old.lower or new.upper != old.upper:
            if self.length == self.capacity:
                self.trail = <Change*>self.resize(self.trail, 2 * self.capacity + self.n, sizeof(Change))
                self.capacity = 2 * self.capacity + self.n
            self.trail[self.length] = Change(variable, old)
            self.length += 1
            assign(self, variable, new)
            enqueue(&self.unseen, variable)
        return True

    cdef void undo(self, Py_ssize_t length) noexcept nogil:
        while self.length > length:
            self.length -= 1
            assign(self, self.trail[self.length].variable, self.trail[self.length].before)

    cdef void send_bounds(self, Relaxation relaxation) noexcept nogil:
        cdef Index j
        while self.unsent.count:
            j = dequeue(&self.unsent)
            relaxation.set_bounds(j, self.lower[j], self.upper[j])

    cdef void forget_trail(self) noexcept nogil:
        self.length = 0

    cdef Domain root_copy(self):
        cdef Domain root = Domain(self.n)
        cdef Py_ssize_t k
        memcpy(root.lower, self.lower, 3 * <size_t>self.n * sizeof(double))
        memcpy(root.is_whole, self.is_whole, self.n)
        memcpy(root.discrete, self.discrete, self.n * sizeof(Index))
        root.discrete_count = self.discrete_count
        for k in range(self.length - 1, -1, -1):
            assign(root, self.trail[k].variable, self.trail[k].before)
        return root

    cdef Split split_at(self, Index variable, double value) noexcept nogil:
        cdef double lower = self.lower[variable], upper = self.upper[variable], edge = self.edge[variable]
        cdef Range gap = neighbours(self, variable, value)
        if gap.lower == gap.upper:
            gap = neighbours(self, variable, edge / 2 if edge != 0 and lower <= 0 <= upper
                             else value + 0.5 if value < upper else value - 0.5)
        return Split(variable, value, lower, gap.lower, gap.upper, upper)
