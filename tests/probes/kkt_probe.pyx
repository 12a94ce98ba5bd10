"""The Newton systems and the KKT solvers of the active-set method."""

from arrays cimport array_of, flags, matrix_of, reals, vector_of

import numpy as np
import scipy.sparse as sp

from sqic_py.core.budget cimport Budget
from sqic_py.core.memory cimport Owner
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index, Vector
from sqic_py.kkt.newton.system cimport NewtonSystem
from sqic_py.kkt.basis.system cimport KKTSystem, Mode
from sqic_py.model.problem cimport Problem


cdef Problem problem_of(H, A):
    cdef Problem problem = Problem()
    problem.allocate(A.shape[1], A.shape[0])
    problem.H, problem.A = matrix_of(problem, sp.csc_matrix(H)), matrix_of(problem, sp.csc_matrix(A))
    problem.H.is_sorted = problem.A.is_sorted = True
    problem.complete()
    return problem


cdef class Newton:
    cdef NewtonSystem system

    def __init__(self, form, H, A, is_indefinite=False):
        """The form is "automatic", one of the library's own, or a backend."""
        own = form in ("automatic", "condensed", "sparse")
        cdef NewtonSystem system = NewtonSystem(problem_of(H, A), Budget(), None if own else form)
        self.system, system.is_indefinite = system, is_indefinite
        if own and form != "automatic":
            system.form, system.condensed = system.sparse if form == "sparse" else system.condensed, None

    def has_right_inertia(self):
        return self.system.has_right_inertia()

    def factorize(self, added):
        for j, entry in enumerate(added):
            self.system.added[j] = entry
        self.system.factorize()

    def factorize_working_set(self, state, double rho, double delta):
        self.system.factorize_working_set(flags(state), rho, delta)

    def holds(self, state):
        return self.system.holds(flags(state))

    def solve(self, rhs):
        x = rhs.copy()
        self.system.solve(reals(x))
        return x

    def solve_refined(self, rhs, double dual_accuracy, double primal_accuracy):
        x = rhs.copy()
        return x, self.system.solve_refined(reals(x), dual_accuracy, primal_accuracy)


cdef int require(Outcome outcome) except -1:
    assert outcome == Outcome.PROCEED, f"the outcome is {outcome}"
    return 0


cdef class ActiveSet(Owner):
    cdef KKTSystem system
    cdef Budget budget
    cdef Vector primal, dual
    cdef Index size, m

    def __init__(self, H, A, kkt, backend="auto"):
        self.budget, self.m, self.size = Budget(), A.shape[0], sum(A.shape)
        mode = Mode.BLOCK_LU if kkt == "block_lu" else Mode.VARIABLE_REDUCTION
        self.system = KKTSystem(problem_of(H, A), mode, backend, self.budget)

    def establish(self, state):
        require(self.system.establish(flags(state)))

    def adopt(self, ActiveSet other, state):
        """For a convex problem."""
        self.system.convex = True
        require(self.system.adopt(other.system.solver.kept_factors(), flags(state)))

    def describe(self):
        return {"kkt": self.system.mode_name(), "superbasics": self.system.superbasics(),
                "factorizations": self.budget.factorizations}

    cdef int load(self, rhs) except -1:
        rhs = np.zeros(self.size + self.m) if rhs is None else rhs
        self.primal, self.dual = vector_of(self, rhs[:self.size]), vector_of(self, rhs[self.size:])
        return 0

    cdef object solution(self, Outcome outcome):
        require(outcome)
        return np.concatenate([array_of(&self.primal), array_of(&self.dual)])

    def solve(self, rhs):
        """Vectors have an entry for each variable, each slack and each row."""
        self.load(rhs)
        return self.solution(self.system.solve(&self.primal, &self.dual))

    def solve_entering(self, Index variable):
        self.load(None)
        return self.solution(self.system.solve_entering(variable, &self.primal, &self.dual))

    def solve_leaving(self, Index variable):
        self.load(None)
        return self.solution(self.system.solve_leaving(variable, &self.primal, &self.dual))

    def enter(self, Index entering, p, double curvature):
        require(self.system.enter(entering, reals(p), curvature))

    def leave(self, Index leaving):
        require(self.system.leave(leaving))

    def exchange(self, Index entering, Index leaving, p, double curvature):
        require(self.system.exchange(entering, leaving, reals(p), curvature))
