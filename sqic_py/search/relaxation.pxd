from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag, Index

# A variable's range, with the gap from `below` to `above` cut out of it.
cdef struct Split:
    Index variable
    double value, lower, below, above, upper

# What is known of a child's objective before it is solved. Only the bound is proved.
cdef struct Outlook:
    double estimate, bound


cdef class Relaxation(Owner):
    """The role of a convex problem that is solved again and again, under other bounds on its variables."""

    cdef Index n
    cdef Index size      # of a basis
    cdef Budget budget
    cdef double bound    # proved by the last solve: no feasible point is lower

    cdef void set_bounds(self, Index variable, double lower, double upper) noexcept nogil
    # OPTIMAL; OBJECTIVE_LIMIT, with a bound above the cutoff; INFEASIBLE, with a proof; a limit; or TROUBLE.
    cdef Outcome solve(self, double cutoff) except Outcome.RAISED nogil
    # After OPTIMAL: the point and the multipliers of its bounds.
    cdef void read(self, double* x, double* z) noexcept nogil
    # After OPTIMAL: strong branching. Sets the outlooks of the lower and the upper child.
    cdef int probe(self, Split split, double cutoff, Outlook* children) except -1 nogil
    cdef void save(self, Flag* basis) noexcept nogil
    # The next solve starts from this basis, or from the present one if that is the cheaper way.
    cdef int restore(self, const Flag* basis) except -1 nogil
