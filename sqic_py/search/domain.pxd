from libc.math cimport ceil, floor

from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Flag, Index
from sqic_py.model.problem cimport Problem
from sqic_py.search.relaxation cimport Relaxation, Split

# The bits of SciPy's codes for a variable.
cdef enum:
    WHOLE = 1
    SEMI = 2   # zero, or else within its bounds

cdef struct Range:
    double lower, upper

cdef struct Change:
    Index variable
    Range before

# Indices, each at most once.
cdef struct Queue:
    Index count
    Index* members
    Flag* holds


cdef class Domain(Owner):
    """The values that each variable may still take, with the trail that leads back to the root."""

    cdef Index n
    cdef double* lower
    cdef double* upper
    cdef Flag* is_whole
    cdef double* edge        # no value lies strictly between zero and this
    cdef Index* discrete     # the variables that are whole or have an edge
    cdef Index discrete_count
    cdef bint is_empty       # at the root
    cdef Change* trail
    cdef Py_ssize_t length, capacity
    cdef Queue unseen        # variables whose new bounds propagation has not looked at
    cdef Queue unsent        # discrete ones whose bounds the relaxation does not have

    # Intersects the range with this one, rounded inwards. False, with nothing changed, if that leaves no value.
    cdef bint tighten(self, Index variable, double lower, double upper) except -1 nogil
    cdef void undo(self, Py_ssize_t length) noexcept nogil
    cdef void send_bounds(self, Relaxation relaxation) noexcept nogil
    # Makes the present ranges those of the root.
    cdef void forget_trail(self) noexcept nogil
    cdef Domain root_copy(self)
    # Around a value, which need not lie in a gap. The variable must not be decided.
    cdef Split split_at(self, Index variable, double value) noexcept nogil


# `kinds` holds SciPy's code for each of the problem's variables.
cdef Domain make_domain(Problem problem, const Flag* kinds)
cdef int allocate_queue(Owner owner, Queue* queue, Index size) except -1


cdef inline void enqueue(Queue* queue, Index member) noexcept nogil:
    if not queue.holds[member]:
        queue.holds[member], queue.members[queue.count] = True, member
        queue.count += 1


cdef inline Index dequeue(Queue* queue) noexcept nogil:
    queue.count -= 1
    queue.holds[queue.members[queue.count]] = False
    return queue.members[queue.count]


cdef inline bint is_discrete(Domain domain, Index j) noexcept nogil:
    return domain.is_whole[j] or domain.edge[j] != 0


cdef inline bint is_binary(Domain domain, Index j) noexcept nogil:
    """Whether it takes no value but its bounds."""
    return domain.upper[j] - domain.lower[j] == (1 if domain.is_whole[j] else 0) or domain.lower[j] == domain.upper[j]


cdef inline bint is_decided(Domain domain, Index j) noexcept nogil:
    return domain.lower[j] == domain.upper[j] or not (domain.is_whole[j] or domain.lower[j] <= 0 <= domain.upper[j])


cdef inline Range neighbours(Domain domain, Index j, double value) noexcept nogil:
    """The nearest values on either side that the variable's kind allows."""
    cdef double edge = domain.edge[j]
    if edge != 0 and (0 < value < edge or edge < value < 0):
        return Range(min(edge, 0.0), max(edge, 0.0))
    return Range(floor(value), ceil(value)) if domain.is_whole[j] else Range(value, value)


cdef inline double nearest(Domain domain, Index j, double value) noexcept nogil:
    cdef Range around = neighbours(domain, j, value)
    return (around.lower if value - around.lower < around.upper - value else around.upper) + 0.0
