"""The contract between the strategy and the methods."""

cimport cython


@cython.final
cdef class Report:
    def __cinit__(self):
        self.fallbacks = ()

    cdef void reset_counts(self) noexcept:
        self.fallbacks, self.switches, self.imposed, self.released, self.imposing_seconds = (), 0, 0, 0, 0

    cdef void name_method(self, str method) noexcept:
        if not self.is_handed_over:
            self.method = method

    cdef void hand_over(self, str method) noexcept:
        self.method, self.is_handed_over = method, True

    cdef int note_fallback(self, str fallback) except -1:
        if fallback not in self.fallbacks:
            self.fallbacks += (fallback,)
        return 0


@cython.final
cdef class Context:
    def __cinit__(self, Model model, Budget budget, NewtonCache newton):
        self.model, self.budget, self.newton, self.report = model, budget, newton, Report.__new__(Report)
        self.basis = Basis.__new__(Basis)


cdef class Method(Owner):
    def __cinit__(self, Context context):
        self.context, self.model, self.budget = context, context.model, context.budget
        # An unlucky start then costs a third more than the next method alone would have.
        self.overrun_weight = 3

    cdef bint applies(self, Proposal start) except -1:
        raise NotImplementedError

    cdef double estimated_work(self, Proposal start) except -1:
        raise NotImplementedError

    cdef Outcome propose(self, Proposal proposal) except Outcome.RAISED:
        raise NotImplementedError

    cdef bint can_improve(self, Verdict verdict) except -1:
        return False

    cdef void reset(self) noexcept:
        pass
