"""The compiled side of derivatives and paths."""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sqic_py.core.budget cimport Budget
from sqic_py.core.outcome cimport Outcome
from sqic_py.core.types cimport Flag
from sqic_py.kkt.newton.cache cimport NewtonCache
from sqic_py.kkt.basis.system cimport KKTSystem, Mode
from sqic_py.linalg.dense cimport norm
from sqic_py.linalg.exchange cimport new_array
from sqic_py.linalg.products cimport multiply_transposed
from sqic_py.methods.active_set.engine cimport Route
from sqic_py.methods.active_set.homotopy cimport Homotopy
from sqic_py.methods.active_set.iterate cimport Iterate
from sqic_py.model.model cimport Model
from sqic_py.model.problem cimport AT_LOWER, AT_UPPER, BASIC, HELD, Problem
from sqic_py.model.scaling cimport ScaledProblem
from sqic_py.qp.verification.answer cimport Answer

cnp.import_array()

cdef double DEGENERATE = 1e-9   # a scaled distance or multiplier that may be zero, and likewise a share of a rate

ENDINGS = {Outcome.PROCEED: "solved", Outcome.INFEASIBLE: "infeasible", Outcome.UNBOUNDED: "unbounded"}


cdef Engine engine_at(Session session, double iterations):
    """A second-order-consistent basis at the solution, which shares nothing that changes. None if there is none."""
    cdef Answer answer = session.verifier.best
    cdef ScaledProblem scaled = Model(session.data).require_scaled()
    cdef Engine engine = Engine(KKTSystem(scaled, Mode.AUTOMATIC, session.options.backend, Budget()))
    cdef double* point = engine.it.certificate
    cdef Index j
    for j in range(scaled.size):
        point[j] = answer.x[j] * (1 / scaled.scale[j] if j < scaled.n else scaled.scale[j] * scaled.objective_scale)
    engine.load(point, point + scaled.n, answer.state)
    engine.kkt.convex, engine.kkt.horizon = session.model.is_convex(engine.kkt.budget), iterations
    engine.begin(Route.BY_DUAL)
    return engine if engine.run() == Outcome.OPTIMAL else None


cdef bint respond_by_kept_factors(Optimum o, const double* costs, const double* bounds) except -1:
    """The last method's, or else the Newton system's."""
    cdef Session s = o.session
    cdef NewtonCache newton = s.context.newton
    s.watcher.lift_limits()
    return o.face.respond(s.proposal.factors, s.proposal.state, costs, bounds) or (
        newton.system is not None and o.face.respond(newton.working_set_factors(), s.proposal.state, costs, bounds))


cdef int respond_by_new_factors(Optimum o, const double* costs, const double* bounds) except -1:
    """Their basis leaves out dependent constraints, and holds the variables that nothing determines."""
    if o.engine is None:
        o.engine = engine_at(o.session, 1)
    if o.engine is None or not o.face.respond(o.engine.kkt, o.engine.it.state, costs, bounds):
        raise RuntimeError("the active constraints are too nearly dependent, or H too nearly singular on them, for "
                           "the solution's change to be computed; remove redundant rows, or regularise")
    return 0


cdef bint keeps_working_set(Optimum o, const double* lower, const double* upper) except -1:
    """Whether the face's response leaves every constraint satisfied and every multiplier with its sign."""
    cdef Answer answer = o.session.verifier.best
    cdef Problem data = answer.data
    cdef ScaledProblem units = o.session.model.require_reference()
    cdef Face face = o.face
    cdef Index j, n = data.n
    cdef double value, multiplier, unit, primal = 0, dual = 0
    multiply_transposed(&data.rows, answer.x, face.residual + n)
    for j in range(data.size):
        primal = max(primal, DEGENERATE * fabs(face.values[j]) / units.scale[j])
        dual = max(dual, DEGENERATE * max(fabs(face.multipliers[j]), fabs(face.costs[j])) * units.scale[j])
    for j in range(data.size):
        value, multiplier = answer.x[j] if j < n else face.residual[j], answer.z[j] if j < n else answer.x[j]
        unit = units.scale[j]
        if (value - data.lower[j] <= DEGENERATE * unit and lower[j] - face.values[j] > primal * unit
                or data.upper[j] - value <= DEGENERATE * unit and face.values[j] - upper[j] > primal * unit):
            return False
        if face.state[j] == BASIC or data.lower[j] == data.upper[j] and lower[j] == upper[j]:
            continue
        if face.state[j] != answer.state[j] or (fabs(multiplier) * unit * units.objective_scale <= DEGENERATE
                                                and face.state[j] * face.multipliers[j] * unit > dual):
            return False
    return True


@cython.final
cdef class Trace:
    """The homotopy from an optimum, in the user's units and with t = 1 at the given changes."""

    cdef Optimum optimum
    cdef Homotopy homotopy
    cdef ScaledProblem scaled
    cdef Outcome outcome
    cdef double speed   # of the homotopy's own parameter
    cdef double* room

    def __cinit__(self, Optimum optimum, costs, lower, upper):
        cdef Engine engine = engine_at(optimum.session, optimum.n)
        self.optimum, self.outcome = optimum, Outcome.TROUBLE
        if engine is None:
            return
        self.homotopy, self.scaled = Homotopy(engine.it), engine.kkt.problem
        cdef Iterate rate = self.homotopy.rate
        cdef Index j, size = self.scaled.size
        optimum.read(costs, rate.cost)
        optimum.read(lower, rate.lower)
        optimum.read(upper, rate.upper)
        for j in range(size):
            rate.cost[j] *= self.scaled.scale[j] * self.scaled.objective_scale
            rate.lower[j] *= (self.scaled.lower[j] > -INFINITY) / self.scaled.scale[j]
            rate.upper[j] *= (self.scaled.upper[j] < INFINITY) / self.scaled.scale[j]
        self.speed = max(norm(size, rate.cost), norm(size, rate.lower), norm(size, rate.upper)) or 1
        for j in range(size):
            rate.cost[j], rate.lower[j] = rate.cost[j] / self.speed, rate.lower[j] / self.speed
            rate.upper[j] /= self.speed
        self.room, self.outcome = rate.certificate, self.homotopy.begin()

    def turn(self):
        """Finds the working set from here on. False if there is none, and `ending` says why."""
        if self.outcome == Outcome.PROCEED:
            with nogil:
                self.outcome = self.homotopy.turn()
        return self.outcome == Outcome.PROCEED

    def advance(self, double most):
        """To the next breakpoint, or by that much. Returns how far it went."""
        cdef double length = min(self.homotopy.length, most * self.speed)
        self.homotopy.advance(length)
        return most if length == most * self.speed else length / self.speed

    @property
    def ending(self):
        return ENDINGS.get(self.outcome, "numerical_error")

    @property
    def jumps(self):
        """Whether x, and whether the multipliers, jumped in the last turn."""
        return self.homotopy.x_jumped, self.homotopy.z_jumped

    cdef object unscaled(self, const double* vector, bint is_dual, double factor):
        cdef Index j
        cdef const double* scale = self.scaled.scale
        factor /= self.scaled.objective_scale if is_dual else 1
        for j in range(self.scaled.size):
            self.room[j] = factor * (vector[j] / scale[j] if is_dual else vector[j] * scale[j])
        return self.optimum.shown(self.room)

    def point(self):
        """The values and the multipliers."""
        return self.unscaled(self.homotopy.it.x, False, 1), self.unscaled(self.homotopy.it.z, True, 1)

    def rates(self):
        cdef Iterate rate = self.homotopy.rate
        return self.unscaled(rate.x, False, self.speed), self.unscaled(rate.z, True, self.speed)

    def sides(self):
        return shown_sides(self.optimum, self.homotopy.it.state)


cdef object shown_sides(Optimum o, const Flag* state):
    cdef cnp.npy_intp j, size = o.n + o.m
    array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT8, 0)
    cdef Flag* sides = <Flag*>cnp.PyArray_DATA(array)
    for j in range(size):
        sides[j] = state[j + o.hidden * (j >= o.n)]
        sides[j] *= sides[j] != HELD
    return array


@cython.final
cdef class Optimum(Owner):
    def __cinit__(self, Session session, Index n):
        self.session, self.face = session, Face(session.data)
        self.n, self.m, self.hidden = n, session.data.m, session.data.n - n

    cdef object shown(self, const double* vector):
        cdef cnp.npy_intp size = self.n + self.m
        array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)
        cdef double* result = <double*>cnp.PyArray_DATA(array)
        memcpy(result, vector, self.n * sizeof(double))
        memcpy(result + self.n, vector + self.n + self.hidden, self.m * sizeof(double))
        return array

    cdef int read(self, vector, double* result) except -1:
        """One entry for each variable, or for each row too."""
        cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(vector, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
        cdef const double* entries = <double*>cnp.PyArray_DATA(array)
        cdef Py_ssize_t rows = cnp.PyArray_SIZE(array) - self.n
        if rows != 0 and rows != self.m:
            raise ValueError(f"expected {self.n} or {self.n + self.m} entries, not {self.n + rows}")
        memset(result, 0, self.session.data.size * sizeof(double))
        memcpy(result, entries, self.n * sizeof(double))
        memcpy(result + self.n + self.hidden, entries + self.n, rows * sizeof(double))
        return 0

    def solution(self):
        """x, y and the working set."""
        cdef Answer answer = self.session.verifier.best
        return new_array(answer.x, self.n), new_array(answer.y, self.m), shown_sides(self, answer.state)

    def significant_x(self):
        """x, with zero for each entry that is only the rounding of the others."""
        x = new_array(self.session.verifier.best.x, self.n)
        sizes = abs(x) / new_array(self.session.model.require_reference().scale, self.n)
        return x * (sizes > DBL_EPSILON * sizes.max(initial=0))

    def respond(self, costs, lower, upper, bint checked):
        """The changes of the values and of the multipliers, with the working set held. If `checked`, None unless
        that working set stays optimal."""
        cdef Py_ssize_t j, size = self.session.data.size
        cdef Owner temporary = Owner()
        cdef double* room = temporary.reals(4 * size)
        cdef Flag* state = self.session.verifier.best.state
        self.read(costs, room)
        self.read(lower, room + size)
        self.read(upper, room + 2 * size)
        for j in range(size):
            room[3 * size + j] = room[2 * size + j] if state[j] == AT_UPPER else room[size + j] * (state[j] == AT_LOWER)
        cdef bint is_solved = respond_by_kept_factors(self, room, room + 3 * size)
        if checked and not (is_solved and keeps_working_set(self, room + size, room + 2 * size)):
            return None
        if not is_solved:
            respond_by_new_factors(self, room, room + 3 * size)
        return self.shown(self.face.values), self.shown(self.face.multipliers)
