"""Newton steps on fixed patterns: one numeric factorization each, once the working set has settled."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from sqic_py.qp.single import solve_qp

from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.types cimport nonzeros
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.patterns cimport unite_patterns, write_values
from sqic_py.methods.interior.finish cimport FINISH_WEIGHT
from sqic_py.model.problem cimport AT_LOWER, BASIC, is_fixed, leaned_on

cnp.import_array()

cdef enum:
    ROUNDS = 8
    ATTEMPTS = 2   # rounds that have begun to diverge often turn back

cdef double ACCURACY = 5e-10   # of a step: the next one removes what is left


cdef int analyse(KeptSubproblem s) except -1:
    cdef Data qp = s.qp
    cdef Owner temporary = Owner()
    cdef Index k
    qp.transpose(&qp.rows, &qp.A)
    qp.find_norms()
    cdef Index* cursor = temporary.indices(qp.n)
    s.place = <Index*>qp.resize(s.place, nonzeros(&qp.A), sizeof(Index))
    for k in range(nonzeros(&qp.A)):
        s.place[k] = qp.A.start[qp.rows.index[k]] + cursor[qp.rows.index[k]]
        cursor[qp.rows.index[k]] += 1
    s.system = NewtonSystem(qp, Budget())
    s.system.is_indefinite, s.finish = True, ExactFinish(s.system)
    s.finish.goal = ACCURACY
    return 0


cdef bint solve_by_any_method(KeptSubproblem s, Flag* state) except -1:
    cdef Data qp = s.qp
    working_set = np.array([state[j] for j in range(qp.size)], np.int8)
    result = solve_qp(**qp.export(), warm_start=working_set, max_iter=100 + qp.size)
    if result.success:
        memcpy(s.finish.x, cnp.PyArray_DATA(result.x), qp.n * sizeof(double))
        memcpy(s.finish.y, cnp.PyArray_DATA(result.y), qp.m * sizeof(double))
        memcpy(state, cnp.PyArray_DATA(result.working_set), qp.size)
    return result.success


@cython.final
cdef class KeptSubproblem:
    def __cinit__(self, Index n, Index m):
        self.qp = Data.__new__(Data)
        self.qp.allocate(n, m)
        self.qp.shape_matrix(&self.qp.H, n, n, 0)
        self.qp.shape_matrix(&self.qp.rows, n, m, 0)

    cdef int load(self, const Matrix* hessian, const Matrix* jacobian) except -1:
        cdef Data qp = self.qp
        cdef Index k
        while not (write_values(hessian, &qp.H) and write_values(jacobian, &qp.rows)):
            self.system = None
            unite_patterns(hessian, qp, &qp.H)
            unite_patterns(jacobian, qp, &qp.rows)
        if self.system is None:
            return analyse(self)
        for k in range(nonzeros(&qp.A)):
            qp.A.value[self.place[k]] = qp.rows.value[k]
        qp.find_norms()
        self.finish.curvature = norm(qp.n, qp.hessian_norm)
        return self.system.reload()

    cdef bint has_factors(self) noexcept:
        return self.system is not None and self.system.has_working_set

    cdef void begin(self, const double* y, const Flag* state) noexcept:
        cdef ExactFinish finish = self.finish
        cdef Data qp = self.qp
        cdef Index j
        memcpy(finish.centre + qp.n, y, qp.m * sizeof(double))
        for j in range(qp.size):
            finish.state[j] = (AT_LOWER if is_fixed(qp, j) else state[j]
                               if fabs(leaned_on(qp, j, -state[j])) < INFINITY else BASIC)
        finish.begin(FINISH_WEIGHT, FINISH_WEIGHT)

    cdef bint solve(self, const double* y, Flag* state) except -1:
        cdef ExactFinish finish = self.finish
        self.begin(y, state)
        with nogil:
            for _ in range(ATTEMPTS):
                finish.take_rounds(ROUNDS)
                if finish.violations == 0 or finish.is_unsolvable():
                    break
        if finish.has_solution():
            memcpy(state, finish.state, self.qp.size)
            return True
        self.system.forget_factors()
        return solve_by_any_method(self, state)
