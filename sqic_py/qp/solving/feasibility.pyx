"""A point so large that its rounding hides a violation proves nothing. The feasible point of least norm does."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Index
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.kkt.basis.system cimport Mode
from sqic_py.methods.contract cimport Choice, Context, Crossover
from sqic_py.methods.proposal cimport Proposal
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport Problem
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.qp.solving.portfolio cimport Portfolio
from sqic_py.qp.solving.strategy cimport run_methods
from sqic_py.qp.verification.answer cimport Answer

cdef double DOUBTFUL = 100.0   # tolerances by which a row may be violated before its size must excuse it


cdef Problem least_norm_problem(Problem data, ScaledProblem units):
    cdef Problem problem = Problem()
    cdef Index j, n = data.n
    problem.allocate(n, data.m)
    problem.copy_matrix(&data.A, &problem.A)
    problem.shape_matrix(&problem.H, n, n, n)
    for j in range(n):
        problem.H.start[j + 1], problem.H.index[j], problem.H.value[j] = j + 1, j, 1 / units.scale[j] ** 2
    memcpy(problem.lower, data.lower, data.size * sizeof(double))
    memcpy(problem.upper, data.upper, data.size * sizeof(double))
    problem.complete()
    return problem


cdef int confirm_feasibility(Verifier verifier, Budget budget) except -1:
    cdef Outcome claim = verifier.outcome
    cdef Answer answer = verifier.best
    cdef double tolerance = verifier.settings.feasibility_tol
    if claim != Outcome.OPTIMAL and claim != Outcome.UNBOUNDED or (
            answer.primal <= tolerance and answer.bare_violation <= DOUBTFUL * tolerance):
        return 0
    cdef Problem data = answer.data
    cdef Model model = Model(least_norm_problem(data, verifier.model.require_reference()))
    # This is verification, which neither max_iter nor the callback cuts short.
    cdef Context context = Context(model, budget.side_budget(), NewtonCache())
    cdef Verifier check = Verifier(model)
    cdef Proposal found = Proposal(data.n, data.m)
    context.settings = verifier.settings
    context.settings.method, context.settings.kkt = Choice.AUTO, Mode.AUTOMATIC
    context.settings.objective_limit, context.settings.crossover = INFINITY, Crossover.NEVER
    check.begin(context.settings)
    run_methods(Portfolio(context), check, found)
    if check.outcome == Outcome.OPTIMAL and claim == Outcome.OPTIMAL:
        return 0
    if check.outcome == Outcome.OPTIMAL or check.outcome == Outcome.INFEASIBLE:
        found.store(check.best.x, NULL, check.best.state, None)
        if check.outcome == Outcome.OPTIMAL:
            found.store_ray(answer.ray, None)
        else:
            found.store_farkas(check.best.y, None)
        verifier.begin(verifier.settings)
        verifier.judge(found, claim if check.outcome == Outcome.OPTIMAL else Outcome.INFEASIBLE)
    else:
        verifier.outcome, answer.primal = check.outcome, max(answer.primal, answer.bare_violation)
    return 0
