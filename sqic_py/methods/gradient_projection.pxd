from sqic_py.kkt.problem cimport Outcome, Problem
from sqic_py.methods.monitor cimport Monitor


# Moves x, which lies within the bounds of a problem without rows, until its active set has settled.
cdef Outcome project_gradients(Problem problem, double* x, Monitor monitor) except Outcome.RAISED
