"""The limits on a solve."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.time cimport perf_counter
from libc.math cimport INFINITY

cdef double SIGNAL_INTERVAL = 0.02   # seconds: prompt for a person, and rare enough not to fight for the GIL
cdef double CLOCK_INTERVAL = 2e4     # work beside which reading the clock costs nothing


cdef int check_signals() except -1 with gil:
    return PyErr_CheckSignals()


cdef bint observe_with_gil(Budget budget, Phase phase, const double* x) except -1 with gil:
    return budget.observe(phase, x)


cdef class Budget:
    def __cinit__(self):
        self.work_limit = self.deadline = INFINITY
        self.max_iterations = PY_SSIZE_T_MAX

    cdef void start(self, Py_ssize_t max_iterations, double time_limit) noexcept nogil:
        self.iterations, self.factorizations, self.max_iterations, self.stopped = 0, 0, max_iterations, False
        self.work, self.work_limit, self.started = 0, INFINITY, perf_counter()
        self.deadline, self.next_signal_check = self.started + time_limit, self.started + SIGNAL_INTERVAL

    cdef void lift_limits(self) noexcept nogil:
        self.max_iterations, self.deadline, self.watching, self.stopped = PY_SSIZE_T_MAX, INFINITY, False, False

    cdef double elapsed(self) noexcept nogil:
        return perf_counter() - self.started

    cdef Outcome poll(self) except Outcome.RAISED nogil:
        cdef double now
        if self.deadline < INFINITY or self.work > CLOCK_INTERVAL:
            now = perf_counter()
            if now >= self.next_signal_check:
                self.next_signal_check = now + SIGNAL_INTERVAL
                check_signals()
            if now >= self.deadline:
                return Outcome.TIME_LIMIT
        return Outcome.OVER_BUDGET if self.work > self.work_limit else Outcome.PROCEED

    cdef Outcome begin_iteration(self) except Outcome.RAISED nogil:
        if self.stopped:
            return Outcome.STOPPED
        if self.iterations >= self.max_iterations:
            return Outcome.ITERATION_LIMIT
        return self.poll()

    cdef int finish_iteration(self, Phase phase, const double* x) except -1 nogil:
        self.iterations += 1
        if self.watching and observe_with_gil(self, phase, x):
            self.stopped = True
        return 0

    cdef bint observe(self, Phase phase, const double* x) except -1:
        return False

    cdef Budget side_budget(self):
        cdef Budget side = Budget()
        side.started, side.deadline, side.next_signal_check = self.started, self.deadline, self.next_signal_check
        return side
