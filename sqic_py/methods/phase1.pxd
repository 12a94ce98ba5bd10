from sqic_py.kkt.problem cimport Outcome
from sqic_py.methods.dual cimport Dual
from sqic_py.methods.iterate cimport Iterate


# Sets the state from x alone: what lies on a bound is nonbasic, and the rest basic. Inequality rows
# count as on their bounds only if `with_rows`.
cdef void classify(Iterate it, bint with_rows) noexcept nogil

# Replaces the state by a triangular basis, and holds the other variables where they are.
cdef int crash(Iterate it) except -1 nogil

# From any state to a feasible point. Variables that end between their bounds are basic, and the
# KKT solver is left without factors. `keep_point` moves no variable without need.
cdef Outcome find_feasible_point(Dual dual, bint keep_point) except Outcome.RAISED nogil
