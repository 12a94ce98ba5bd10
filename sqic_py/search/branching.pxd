from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.search.relaxation cimport Outlook, Relaxation, Split

cdef struct Candidate:
    Split split
    double score

# The gains that branching one way has brought, for each unit of distance.
cdef struct History:
    double total, count


cdef class PseudoCosts(Owner):
    """What branching on each variable has gained. It outlives a tree."""

    cdef Index n
    cdef History* history   # by variable and side; the last pair is of all variables

    cdef void learn(self, Index variable, bint is_upper, double distance, double gain) noexcept nogil
    cdef PseudoCosts copy(self)


cdef class Branching(Owner):
    """Reliability branching (Achterberg, Koch and Martin, 2005), in which work decides what counts as reliable."""

    cdef PseudoCosts costs
    cdef Relaxation relaxation
    cdef Candidate* candidates   # for the caller to fill
    cdef Index count
    cdef bint may_probe
    cdef double started, probing_work
    cdef Split chosen
    cdef Outlook[2] children     # of that

    # Among at least one candidate, for a node with this bound.
    cdef int choose(self, double bound, double cutoff) except -1 nogil
