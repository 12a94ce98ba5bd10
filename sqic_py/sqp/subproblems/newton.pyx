"""Steps straight from the Newton system, on the program's own scaling and with no verification."""

cimport numpy as cnp
from libc.string cimport memcpy

from sqic_py.core.types cimport Flag, Index, Matrix
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.exchange cimport new_array
from sqic_py.methods.interior.finish cimport ExactFinish
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.vectors cimport read_point
from sqic_py.sqp.functions.buffers cimport entries, plain
from sqic_py.sqp.functions.iterate cimport read_by_rows
from sqic_py.sqp.subproblems.kept cimport KeptSubproblem

cnp.import_array()

cdef enum:
    ROUNDS = 30

cdef double STEP_ACCURACY = 1e-9
cdef double FINISH_ACCURACY = 1e-11   # the next step removes what is left


cdef class NewtonSteps:
    """Keeps the symbolic analysis from one pair of matrices to the next, and the factors while they stay."""

    cdef KeptSubproblem kept
    cdef Matrix hessian, jacobian
    cdef object H, J

    def load(self, H, J):
        if H is self.H and J is self.J:
            return
        cdef Index m = J.shape[0], n = J.shape[1]
        self.kept = self.kept or KeptSubproblem(n, m)
        if H is None:
            self.kept.qp.shape_matrix(&self.hessian, n, n, 0)
        else:
            read_by_rows(self.kept.qp, H, n, n, &self.hessian)
        read_by_rows(self.kept.qp, J, m, n, &self.jacobian)
        self.kept.load(&self.hessian, &self.jacobian)
        self.H, self.J = H, J

    def factorize(self, added):
        """[H + D₁ Jᵀ; J −D₂] for the diagonal D, in which infinity removes. True if the inertia is right."""
        cdef NewtonSystem system = self.kept.system
        added = plain(added)
        memcpy(system.added, entries(added, system.problem.size), system.problem.size * sizeof(double))
        with nogil:
            system.factorize()
        return system.has_right_inertia()

    def solve(self, rhs):
        """None if the factors are too inaccurate."""
        cdef NewtonSystem system = self.kept.system
        cdef Index size = system.problem.size
        result = new_array(system.problem.c, size)
        cdef double* x = <double*>cnp.PyArray_DATA(result)
        read_point(rhs, "rhs", size, x)
        cdef double error, accuracy = STEP_ACCURACY * norm(size, x) + 1e-300
        with nogil:
            error = system.solve_refined(x, accuracy, accuracy)
        return result if error * STEP_ACCURACY < 1e-3 else None

    def on_working_set(self, g, region, working_set, y):
        """Active-set rounds from this one. Returns a local minimizer's d, y and working set, or None."""
        cdef Data qp = self.kept.qp
        cdef ExactFinish finish = self.kept.finish
        y, working_set = plain(y), cnp.PyArray_FROM_OTF(working_set, cnp.NPY_INT8, cnp.NPY_ARRAY_ENSURECOPY)
        if cnp.PyArray_SIZE(working_set) != qp.size:
            raise ValueError(f"working_set must have {qp.size} entries")
        qp.update_vectors(g, region.l, region.u, region.lb, region.ub)
        self.kept.begin(entries(y, qp.m), <Flag*>cnp.PyArray_DATA(working_set))
        finish.goal = FINISH_ACCURACY
        with nogil:
            finish.take_rounds(ROUNDS)
        if not finish.has_solution():
            return None
        memcpy(cnp.PyArray_DATA(working_set), finish.state, qp.size)
        return new_array(finish.x, qp.n), new_array(finish.y, qp.m), working_set
