"""When the interior iterations hand over to the exact finish."""

cimport cython

from sqic_py.linalg.types cimport Index
from sqic_py.methods.monitor cimport Phase

cdef enum:
    ROUNDS = 4        # of mending a guess; each costs about an interior iteration
    WARM_ROUNDS = 6   # an earlier working set has the whole interior start to save

# In terms of the interior iterate's relative error.
cdef double CLOSE = 1e-4       # from here on a settled guess is tried
cdef double LATE = 1e-7        # and from here on any guess
cdef double RETRY = 1e-2       # the fall between two attempts
cdef double CONVERGED = 1e-14
cdef double FINISH_WEIGHT = 1e-9   # the largest proximal weight with which refinement is quick


cdef bint is_worth_finishing(InteriorStart start) noexcept nogil:
    cdef double error = start.interior.error
    if error > start.next_attempt:
        return False
    return error <= LATE or start.interior.changed == 0 or start.interior.unclear == 0


cdef bint finish_from(InteriorStart start, const double* x, const double* y, const Flag* guess,
                      Index rounds) noexcept nogil:
    if not start.finish.solve(x, y, guess, rounds):
        return False
    start.presolve.restore(start.finish.x, start.finish.y, start.finish.state)
    return True


cdef bint try_finish(InteriorStart start) noexcept nogil:
    start.next_attempt = RETRY * start.interior.error
    start.finish.rho = min(start.interior.rho, FINISH_WEIGHT)
    start.finish.delta = min(start.interior.delta, FINISH_WEIGHT)
    return finish_from(start, start.interior.v, start.interior.y, start.interior.state, ROUNDS)


@cython.final
cdef class InteriorStart:
    cdef bint prepare(self, Problem problem, Monitor monitor, backend) except -1:
        self.monitor, self.presolve, self.next_attempt = monitor, Presolve(), CLOSE
        if not self.presolve.reduce(problem):
            return False
        self.system = NewtonSystem(self.presolve.reduced, backend)
        self.interior, self.finish = Interior(self.system), ExactFinish(self.system)
        return True

    cdef bint mend(self, double* x, double* y, Flag* state) noexcept nogil:
        self.presolve.carry(x, y, state)
        self.finish.rho = self.finish.delta = FINISH_WEIGHT
        return finish_from(self, x, y, state, WARM_ROUNDS)

    cdef Outcome propose(self) except Outcome.RAISED nogil:
        cdef Outcome outcome = Outcome.TROUBLE
        while not self.exhausted:
            outcome = self.monitor.begin()
            if outcome != Outcome.PROCEED:
                break
            outcome = Outcome.TROUBLE
            if self.interior.sides == 0:
                self.exhausted = True
            elif not self.started:
                self.started = True
                self.interior.start()
                continue
            else:
                self.exhausted = not self.interior.advance() or self.interior.error < CONVERGED
            if self.monitor.watching:
                self.presolve.restore_point(self.interior.v)
            self.monitor.finish(Phase.INTERIOR, self.presolve.x)
            if (self.came_close() if self.exhausted else is_worth_finishing(self)) and try_finish(self):
                return Outcome.OPTIMAL
        self.presolve.restore(self.interior.v, self.interior.y, self.interior.state)
        return outcome

    cdef bint came_close(self) noexcept nogil:
        return self.interior.error <= CLOSE
