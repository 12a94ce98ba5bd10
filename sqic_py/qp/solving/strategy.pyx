"""Runs the cheapest method, verifies what it claims, and repeats."""

from sqic_py.core.budget cimport is_overdue
from sqic_py.core.outcome cimport is_claim, is_user_limit
from sqic_py.methods.contract cimport Verdict

cdef double ASTRAY = 1e-3   # residual of a rejected proposal from which no start is better than that one


cdef Outcome take_turn(Method method, Verifier verifier, Proposal proposal) except Outcome.RAISED:
    cdef Verdict verdict
    cdef Outcome outcome = Outcome.TIME_LIMIT if is_overdue(method.budget) else method.propose(proposal)
    while is_claim(outcome):
        verdict = verifier.judge(proposal, outcome)
        if not method.can_improve(verdict):
            if not verdict.holds and not max(verdict.primal, verdict.dual) < ASTRAY:
                proposal.forget()
            return outcome
        outcome = method.propose(proposal)
    if is_user_limit(outcome) and not verifier.is_settled():
        verifier.judge(proposal, outcome)
    return outcome


cdef int run_methods(Portfolio methods, Verifier verifier, Proposal proposal) except -1:
    cdef Method method
    while not verifier.is_settled():
        method = methods.take_turn(proposal)
        if method is None:
            break
        methods.end_turn(take_turn(method, verifier, proposal))
    if not verifier.has_answer:
        verifier.judge(proposal, Outcome.TROUBLE)
    return 0
