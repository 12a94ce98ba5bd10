from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport Index
from sqic_py.methods.active_set.engine cimport Engine
from sqic_py.qp.analysis.face cimport Face
from sqic_py.qp.solving.session cimport Session


cdef class Optimum(Owner):
    """A solved problem, for the analyses. Its vectors hold the variables and then the rows of the minimization."""

    cdef Session session
    cdef Index hidden      # elastic variables, which follow the user's
    cdef Face face
    cdef Engine engine     # made if the solve's own factors do not serve
    cdef readonly Index n, m

    cdef object shown(self, const double* vector)
    cdef int read(self, vector, double* result) except -1
