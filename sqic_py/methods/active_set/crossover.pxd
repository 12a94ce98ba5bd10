from sqic_py.core.outcome cimport Outcome
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.methods.active_set.primal cimport Primal
from sqic_py.methods.active_set.ratio_test cimport RatioTest


# After basis repair has made slacks basic that have multipliers: moves those to zero, or the slacks back out.
# x stays where it is. If interrupted, it leaves a valid basis whose multipliers may have the wrong sign.
cdef Outcome push_multipliers(Iterate it, RatioTest ratio_test) except Outcome.RAISED nogil

# At an optimum: moves each held variable to a bound, or into the basis. The multipliers stay as they are.
# Only a variable on a whole line of optimal points stays held, at zero.
cdef Outcome push_held_variables(Iterate it, Primal primal) except Outcome.RAISED nogil
cdef bint holds_variables(Iterate it) noexcept nogil
