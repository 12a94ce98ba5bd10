from sqic_py.core.budget cimport Budget
from sqic_py.model.problem cimport Problem
from sqic_py.core.types cimport Flag


# Holds variables until H_B + ρA_BᵀA_B is positive definite on the rest. False, with nothing changed, if
# that matrix would be too large to form.
cdef bint hold_variables(Problem problem, Flag* state, Budget budget) except -1

# §6.2: the problem with a free row vᵀx for each negative pivot of H_B + ρA_BᵀA_B = LDLᵀ, where v is that
# column of L. With those rows held the basis is second-order consistent. The variables of negligible
# pivots are held instead. None, with nothing changed, if there would be no such row or too many.
cdef Problem with_temporary_constraints(Problem problem, Flag* state, Budget budget)
