"""The role of a form of the Newton system."""


cdef class NewtonForm(Owner):
    def __cinit__(self, Problem problem, Budget budget, *_):
        self.problem, self.budget = problem, budget

    cdef int plan(self, const double* diagonal) except -1 nogil:
        return 0

    cdef int factorize(self, const double* diagonal, PivotRule rule) except -1 nogil:
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        return 0

    cdef int reload(self) except -1:
        return 0

    cdef Factorizer export(self, const Index* place):
        return None
