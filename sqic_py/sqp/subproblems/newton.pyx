"""Steps straight from the Newton system, on the program's own scaling and with no verification."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from sqic_py.core.budget cimport Budget
from sqic_py.core.types cimport Flag, Index
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.exchange cimport new_array
from sqic_py.methods.interior.finish cimport FINISH_WEIGHT, ExactFinish
from sqic_py.model.problem cimport AT_LOWER, BASIC, is_fixed, leaned_on
from sqic_py.qp.input.data cimport Data, read_data
from sqic_py.qp.input.vectors cimport read_point
from sqic_py.sqp.functions.buffers cimport entries, plain

cnp.import_array()

cdef enum:
    ROUNDS = 30

cdef double STEP_ACCURACY = 1e-9
cdef double FINISH_ACCURACY = 1e-11   # the next step removes what is left


cdef class NewtonSteps:
    """Keeps the symbolic analysis from one pair of matrices to the next, and the factors while they stay."""

    cdef Data data
    cdef NewtonSystem system
    cdef ExactFinish finish
    cdef object H, J

    def load(self, H, J):
        if H is self.H and J is self.J:
            return
        cdef NewtonSystem old = self.system
        cdef cnp.npy_intp n = J.shape[1]
        self.data = read_data(None, H, cnp.PyArray_ZEROS(1, &n, cnp.NPY_DOUBLE, 0), J, 0.0, 0.0, None, None, None)
        self.system = NewtonSystem(self.data, Budget(), None, None if old is None else old.analysis())
        self.system.is_indefinite, self.system.regret = True, 0 if old is None else old.regret
        self.H, self.J, self.finish = H, J, None

    def factorize(self, added):
        """[H + D₁ Jᵀ; J −D₂] for the diagonal D, in which infinity removes. True if the inertia is right."""
        cdef NewtonSystem system = self.system
        added = plain(added)
        memcpy(system.added, entries(added, self.data.size), self.data.size * sizeof(double))
        with nogil:
            system.factorize()
        return system.has_right_inertia()

    def solve(self, rhs):
        """None if the factors are too inaccurate."""
        cdef NewtonSystem system = self.system
        result = new_array(self.data.c, self.data.size)
        cdef double* x = <double*>cnp.PyArray_DATA(result)
        read_point(rhs, "rhs", self.data.size, x)
        cdef double error, accuracy = STEP_ACCURACY * norm(self.data.size, x) + 1e-300
        with nogil:
            error = system.solve_refined(x, accuracy, accuracy)
        return result if error * STEP_ACCURACY < 1e-3 else None

    def on_working_set(self, g, region, working_set, y):
        """Active-set rounds from this one. Returns a local minimizer's d, y and working set, or None."""
        cdef Data data = self.data
        cdef Index j, n = data.n
        working_set = cnp.PyArray_FROM_OTF(working_set, cnp.NPY_INT8, cnp.NPY_ARRAY_IN_ARRAY)
        if cnp.PyArray_SIZE(working_set) != data.size:
            raise ValueError(f"working_set must have {data.size} entries")
        cdef const Flag* given = <Flag*>cnp.PyArray_DATA(working_set)
        data.update_vectors(g, region.l, region.u, region.lb, region.ub)
        if self.finish is None:
            self.finish = ExactFinish(self.system)
            self.finish.goal = FINISH_ACCURACY
        cdef ExactFinish finish = self.finish
        read_point(y, "y", data.m, finish.centre + n)
        for j in range(data.size):
            finish.state[j] = (AT_LOWER if is_fixed(data, j) else given[j]
                               if fabs(leaned_on(data, j, -given[j])) < INFINITY else BASIC)
        finish.begin(FINISH_WEIGHT, FINISH_WEIGHT)
        with nogil:
            finish.take_rounds(ROUNDS)
        if not finish.has_solution():
            return None
        cdef cnp.npy_intp size = data.size
        state = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT8, 0)
        memcpy(cnp.PyArray_DATA(state), finish.state, size)
        return new_array(finish.x, n), new_array(finish.y, data.m), state
