"""What makes a tree small, but costs more than a small tree does: other curvature, and cuts."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs

import numpy as np

from sqic_py.qp.integer.perspective import Perspective

from sqic_py.core.budget cimport charge, is_overdue
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.core.work cimport PYTHON_WORK
from sqic_py.model.problem cimport BASIC, is_linear
from sqic_py.qp.input.data cimport Data, read_data, relaxed_copy
from sqic_py.qp.input.edits cimport Edits
from sqic_py.qp.input.options cimport nested_options
from sqic_py.qp.integer.formulation cimport reformulated
from sqic_py.qp.result cimport QPResult
from sqic_py.qp.solving.session cimport make_session
from sqic_py.search.cuts.separation cimport Separation
from sqic_py.search.diagonal cimport find_best_diagonal
from sqic_py.search.domain cimport Domain, is_binary
from sqic_py.search.shift cimport shift_binaries
from sqic_py.search.sparse cimport SparseRelaxation

cnp.import_array()

cdef enum:
    MOST_ROUNDS = 60
    PATIENCE = 3   # rounds of cuts that gain next to nothing

cdef double ROUNDS = 10.0      # as usually taken
cdef double WARM = 0.4         # share of the root's work that the solve of one takes
cdef double OBJECTS = 2e4      # the work of a round of cuts, however small the problem
cdef double WORTHWHILE = 0.1   # share of the gap that repays a new tree
cdef double STALLED = 0.01     # share of the gap that is left, below which a round's gain is next to nothing


cdef double strengthening_work(Formulation formulation, double root_work) noexcept:
    return ROUNDS * (WARM * root_work + (OBJECTS if is_linear(formulation.problem) else 4 * PYTHON_WORK))


cdef bint has_stalled(Strengthening s, double gain) noexcept:
    return gain <= STALLED * min(s.cutoff - s.bound, 5 * (s.bound - s.first_bound))


cdef QPResult relax(Strengthening s, Data problem):
    """Its solution, from that of the last such problem; or None."""
    cdef Options options = nested_options(s.options, s.options.time_limit - s.budget.elapsed())
    s.session = make_session(problem) if s.session is None else s.session.with_matrices(problem, False)
    cdef QPResult result = s.session.solve(options, None, None)
    charge(s.budget, s.session.watcher.work)
    return result if result.minimizer == "global" else None


cdef bint adopt_if_higher(Strengthening s, Data problem, double offset, QPResult result) except -1:
    if result is None or result.objective + offset <= s.bound:
        return False
    s.formulation = reformulated(s.formulation, problem, offset)
    s.bound, s.basis = result.objective + offset, result.working_set
    return True


cdef object binary_mask(Domain domain):
    return np.array([is_binary(domain, j) and domain.lower[j] < domain.upper[j] for j in range(domain.n)], bool)


cdef int shift_diagonal(Strengthening s, QPResult root) except -1:
    cdef Data problem = relaxed_copy(s.formulation.problem)
    cdef double* shift = s.reals(problem.n)
    if find_best_diagonal(problem, s.formulation.domain, <double*>cnp.PyArray_DATA(root.y), s.budget, shift):
        constant = shift_binaries(problem, s.formulation.domain, shift)
        adopt_if_higher(s, problem, s.formulation.offset + constant, relax(s, problem))
    return 0


cdef int lift_switches(Strengthening s, QPResult result) except -1:
    cdef Formulation plain = s.formulation
    cdef Data problem
    cdef double before
    cdef Index misses = 0
    if plain.problem.m == 0:
        return 0
    perspective = Perspective(plain.problem.export(), binary_mask(plain.domain))
    for _ in range(MOST_ROUNDS if perspective.has_switches else 0):
        H, c = perspective.objective_after(result.x, result.y)
        problem, before = read_data(plain.problem, H, c, ..., ..., ..., ..., ..., None), s.bound
        result = relax(s, problem)
        adopt_if_higher(s, problem, plain.offset, result)
        misses = misses + 1 if has_stalled(s, (s.bound - before) / 2) else 0
        if result is None or misses == 2 or s.bound >= s.cutoff or is_overdue(s.budget):
            break
    return 0


cdef Formulation with_cuts(Strengthening s, Index first_cut, Separation separation, const Flag* state):
    """Drops the cuts that have fallen slack, and sets the basis."""
    cdef Data old = s.formulation.problem
    cdef Edits edits = Edits(old)
    cdef Owner temporary = Owner()
    cdef Index i
    slack = [i for i in range(first_cut, old.m) if state[old.n + i] == BASIC]
    basis = np.delete(np.array([state[i] for i in range(old.size)], np.int8), [old.n + i for i in slack])
    edits.remove(edits.rows, slack, "rows")
    if separation is not None:
        rows, sides = separation.export()
        edits.add_rows(rows, None, sides, None, None)
        basis = np.append(basis, np.zeros(len(sides), np.int8))
    s.basis = basis
    return reformulated(s.formulation, edits.merged(temporary.indices(old.size)), s.formulation.offset)


cdef int add_cuts(Strengthening s) except -1:
    cdef Formulation plain = s.formulation
    cdef Separation separation
    cdef SparseRelaxation relaxation
    cdef Index rounds, misses = 0
    cdef double first = s.bound, before
    basis = s.basis
    for rounds in range(MOST_ROUNDS + 1):
        relaxation = s.formulation.sparse_relaxation(<Flag*>cnp.PyArray_DATA(s.basis), s.budget)
        if relaxation.solve(INFINITY) != Outcome.OPTIMAL:
            break
        before, s.bound = s.bound, relaxation.bound
        misses = misses + 1 if rounds and has_stalled(s, s.bound - before) else 0
        separation = Separation(s.formulation.problem, plain.domain, plain.problem.m, s.budget)
        if (misses == PATIENCE or rounds == MOST_ROUNDS or s.bound >= s.cutoff or is_overdue(s.budget)
                or not separation.run(relaxation)):
            if s.bound - first < min(s.least_gain, WORTHWHILE * (s.cutoff - first)):
                break
            s.formulation = with_cuts(s, plain.problem.m, None, relaxation.engine.it.state)
            return 0
        s.formulation = with_cuts(s, plain.problem.m, separation, relaxation.engine.it.state)
    s.formulation, s.basis, s.bound = plain, basis, first
    return 0


@cython.final
cdef class Strengthening(Owner):
    def __cinit__(self, Formulation formulation, Tree tree, Options options):
        self.formulation, self.options, self.budget, self.bound = formulation, options, tree.budget, tree.root_bound
        self.cutoff, self.was_dense = tree.incumbent.cutoff, not isinstance(tree.relaxation, SparseRelaxation)
        # The tree's own progress has taken about as much work.
        self.least_gain = max(min(WORTHWHILE * (self.cutoff - self.bound), tree.bound() - self.bound),
                              1e-6 * fabs(self.bound))

    cdef bint run(self) except -1:
        cdef QPResult root = relax(self, self.formulation.problem) if -INFINITY < self.bound < self.cutoff else None
        if root is None:
            return False
        self.bound = self.first_bound = max(self.bound, root.objective + self.formulation.offset)
        self.basis = root.working_set
        if not is_linear(self.formulation.problem):
            lift_switches(self, root)
            if self.bound == self.first_bound:
                shift_diagonal(self, root)
        if self.bound < self.cutoff:
            add_cuts(self)
        return (self.bound - self.first_bound > self.least_gain
                or self.was_dense and self.formulation.has_idle_binaries())

    cdef QuadraticRelaxation relaxation(self):
        cdef Formulation best = self.formulation
        cdef QuadraticRelaxation dense = None if best.has_idle_binaries() else best.dense_relaxation(self.budget)
        return dense or best.sparse_relaxation(<Flag*>cnp.PyArray_DATA(self.basis), self.budget)
