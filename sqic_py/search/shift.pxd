from sqic_py.model.problem cimport Problem
from sqic_py.search.domain cimport Domain


# Adds ½·shift·(x − lower)(x − upper) to the objective for each binary variable. Returns the constant term of that.
cdef double shift_binaries(Problem problem, Domain domain, const double* shift) except? -1
