from sqic_py.cones.answer cimport ConeAnswer
from sqic_py.model.scaling cimport ScaledProblem


# Each takes a scaled vector, and leaves the certificate in the answer: in y and z, or in x.
cdef bint proves_infeasible(ConeAnswer answer, ScaledProblem units, const double* y, double tolerance) noexcept nogil
cdef bint proves_unbounded(ConeAnswer answer, ScaledProblem units, const double* ray, double tolerance) noexcept nogil
