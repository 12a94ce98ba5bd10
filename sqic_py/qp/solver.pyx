"""The entry point for a sequence of problems."""

cimport numpy as cnp

import functools
import importlib

import numpy as np
import scipy.sparse as sp

from sqic_py.qp.description import Description
from sqic_py.qp.input import mistakes
from sqic_py.qp.input.convert import row_indices
from sqic_py.qp.input.labels import align_labels
from sqic_py.qp.input.patterns import DENSE, pattern_of
from sqic_py.qp.input.signatures import show_signature
from sqic_py.qp.result import check_version

from sqic_py.core.types cimport nonzeros
from sqic_py.linalg.exchange cimport new_array, to_scipy
from sqic_py.qp.input.data cimport Data, read_data
from sqic_py.qp.input.labelled cimport any_labelled, is_labelled
from sqic_py.qp.input.options cimport Options, default_options, with_aligned_weights
from sqic_py.qp.solving.session cimport Session, make_session
from sqic_py.qp.soft cimport SoftRows, check_weight_count

cnp.import_array()

FORMAT_VERSION = 1
# A release that knows no descriptions must refuse these: it would minimize what is to be maximized.
DESCRIBED_FORMAT_VERSION = 2

cdef object PLAIN = Description()


cdef object analysis(str name):
    """The analyses use the solver, and load on first use."""
    name = "sqic_py.qp.analysis." + name
    return importlib.import_module(name)


cdef inline object pattern_as_given(matrix):
    return DENSE if cnp.PyArray_CheckExact(matrix) else None if matrix is None else pattern_of(matrix)


cdef class QPSolver:
    """QPSolver(H, c=..., A=None, l=None, u=None, *, lb=None, ub=None, **options)\n--\n
    Solves a sequence of related problems, each from the last working set and factors.

    It takes the problem and the options as `solve_qp` does, and keeps its own copy. ``QPSolver(qp, **options)``
    takes a `QP`, whose names, offset and sense then hold for every update and result, as in `QP.solve`. One
    thread may use it at a time.

    Examples
    --------
    >>> from sqic_py import QPSolver
    >>> solver = QPSolver([[1, 0], [0, 1]], [-1, -1], ub=[2, 2])
    >>> solver.solve().x
    array([1., 1.])
    >>> solver.update(ub=[2, 0.5])
    >>> solver.solve().x
    array([1. , 0.5])
    """

    cdef Session session
    cdef Options options
    cdef object description   # None until there are names, an offset or a sense
    cdef object H_pattern, A_pattern   # as they were given; Ellipsis for that of the nonzeros
    cdef SoftRows soft        # None until rows are soft
    cdef Session answered     # what gave the last result, or None if the problem has changed since
    cdef object optimum       # of that result, once it has been asked for
    cdef bint busy
    cdef object __weakref__

    def __init__(self, H=..., c=..., A=None, l=None, u=None, *, lb=None, ub=None, **options):
        if self.busy:
            self.acquire()
        cdef Options checked = default_options().overridden(options)
        description = None
        if H is Ellipsis or c is Ellipsis:
            from sqic_py.qp.problem import QP, minimized_objective

            if not (isinstance(H, QP) and A is None and l is None and u is None and lb is None and ub is None):
                raise TypeError("QPSolver needs both H and c, or else a QP and nothing but options")
            qp, description = H, Description.of(H)
            (H, c), A, l, u, lb, ub = minimized_objective(qp), qp.A if len(qp.l) else None, qp.l, qp.u, qp.lb, qp.ub
        elif any_labelled(H, c, A, l, u, lb, ub):
            H, c, A, l, u, lb, ub, _, variables, rows = align_labels(H, c, A, l, u, lb, ub)
            description = Description(variable_names=variables, row_names=rows)
        if description is not None:
            checked = with_aligned_weights(checked, options.get("soft"), description.row_names)
        cdef Data data = read_data(None, H, c, A, l, u, lb, ub, checked.triangle)
        check_weight_count(checked.soft, data.m)
        self.session, self.options, self.soft, self.answered = make_session(data), checked, None, None
        self.H_pattern, self.A_pattern = pattern_as_given(H), pattern_as_given(A)
        self.description = None if description is None or description == PLAIN else description

    @property
    def problem(self):
        """The problem as it stands, as a new `QP`."""
        from sqic_py.qp.problem import QP

        if self.session is None:
            self.acquire()
        parts, description = self.session.data.export(), self.description or PLAIN
        if description.maximize:
            parts.update(H=-parts["H"], c=0.0 - parts["c"])
        return QP(**parts, **description._asdict())

    cdef Data acquire(self):
        if self.busy:
            raise RuntimeError("this QPSolver is in use, by another thread or from its own callback; "
                               "give each thread its own with copy()")
        if self.session is None:
            raise RuntimeError("this QPSolver was never initialised")
        self.busy = True
        return self.session.data

    def solve(self, *, x0=None, warm_start=None, **options):
        """Solve the problem as it stands.

        Without `x0` or `warm_start` it resumes from the last solve. The options hold for this solve only.

        Returns
        -------
        QPResult
        """
        if options and options.get("triangle", self.options.triangle) != self.options.triangle:
            raise ValueError("triangle says how H is read, so it must be given to QPSolver() and not to solve()")
        cdef Data data = self.acquire()
        try:
            if self.description is None:
                return solve_with(self, self.options.overridden(options), x0, warm_start)
            return self.description.solve(
                functools.partial(resolve, self), (data.n, data.m, nonzeros(&data.H), nonzeros(&data.A)),
                self.options.given | options | {"x0": x0, "warm_start": warm_start})
        finally:
            self.busy = False

    def update(self, *, H=..., c=..., A=..., l=..., u=..., lb=..., ub=..., soft=..., **others):
        """Replace any of the problem's parts, or the weights of its soft rows. A rejected update changes nothing.

        Patterns may change, and so may the number of rows if `l` and `u` come with `A`. None removes a
        matrix or a bound.
        """
        for name in others:
            if name in mistakes.FOREIGN_ARGUMENTS:
                raise mistakes.foreign_argument(name)
            raise TypeError(f"update() got an unexpected keyword argument {name!r}")
        cdef Options options = self.options if soft is Ellipsis else self.options.overridden({"soft": soft})
        cdef Data data = self.acquire()
        try:
            description, given_H = self.description, H
            if description is not None or any_labelled(H, c, A, l, u, lb, ub):
                description, (H, c, A, l, u, lb, ub) = (description or PLAIN).updated(
                    data.n, data.m, self.options.triangle, H, c, A, l, u, lb, ub)
                options = with_aligned_weights(options, soft, description.row_names)
            if H is Ellipsis and A is Ellipsis:
                check_weight_count(options.soft, data.m)
                if data.update_vectors(c, l, u, lb, ub):
                    self.session.note_new_vectors()
            else:
                data = read_data(data, H, c, A, l, u, lb, ub, self.options.triangle)
                check_weight_count(options.soft, data.m)
                self.session = self.session.with_matrices(data, H is Ellipsis)
                self.H_pattern = self.H_pattern if H is Ellipsis else pattern_as_given(given_H)
                self.A_pattern = self.A_pattern if A is Ellipsis else pattern_as_given(A)
            self.description, self.options, self.answered = description, options, None
        finally:
            self.busy = False

    def add_constraints(self, A, l=None, u=None):
        """Append the rows ``l <= A @ x <= u``. They start outside the working set, and are hard
        unless one weight makes all rows soft."""
        cdef Data added, data = self.acquire()
        try:
            description, labels = self.description, None
            if is_labelled(A) or is_labelled(l) or is_labelled(u):
                description = description or PLAIN
                _, _, A, l, u, _, _, _, variables, labels = align_labels(
                    None, None, A, l, u, None, None, variable_names=description.variable_names)
                description = description._replace(variable_names=variables)
            added = read_data(None, None, new_array(data.c, data.n), A, l, u, None, None, None)
            if added.long_form:
                raise ValueError(f"l and u must have one entry for each new row, and A has {added.m}")
            change_rows(self, (), added)
            if description is not None:
                self.description = description.with_added_rows(data.m, added.m, labels)
        finally:
            self.busy = False

    def remove_constraints(self, rows):
        """Delete rows, given by index or by a boolean mask. The rest keep their order."""
        cdef Data data = self.acquire()
        try:
            removed = row_indices(rows, data.m)
            change_rows(self, removed, None)
            if self.description is not None:
                self.description = self.description.without_rows(removed)
        finally:
            self.busy = False

    def copy(self):
        """An independent solver with the same problem, options, point, working set and factors."""
        cdef QPSolver twin = type(self).__new__(type(self))
        if type(self) is not QPSolver:
            twin.__setstate__(self.__getstate__())
        cdef Data data = self.acquire()
        try:
            twin.session, twin.options = self.session.with_other_rows((), None), self.options
            twin.description, twin.H_pattern, twin.A_pattern = self.description, self.H_pattern, self.A_pattern
            twin.soft = None if self.soft is None else self.soft.copy()
        finally:
            self.busy = False
        twin.session.data.long_form, twin.session.data.has_A = data.long_form, data.has_A
        return twin

    def conflict(self, **options):
        """An irreducible set of bounds and rows that cannot all hold, or None. See `QP.conflict`."""
        return self.problem.conflict(**self.options.given | options)

    def derivative(self, *, H=None, c=None, A=None, l=None, u=None, lb=None, ub=None):
        """The rate at which the solution changes while the data moves along these directions.

        Where the solution has a kink, this is the one-sided derivative.

        Returns
        -------
        Derivative
            With `x`, `y` and `z`.

        Raises
        ------
        RuntimeError
            Unless the problem, as it stands, has been solved.
        ValueError
            If the solution jumps or ceases to exist along the direction.

        Examples
        --------
        >>> from sqic_py import QPSolver
        >>> solver = QPSolver([[1, 0], [0, 3]], [0, 0], [[1, 1]], l=[4])
        >>> solver.solve().success
        True
        >>> solver.derivative(l=[1]).x.round(12)
        array([0.75, 0.25])
        """
        self.acquire()
        try:
            return analysis("derivatives").derivative(optimum_of(self), form_of(self), H, c, A, l, u, lb, ub)
        finally:
            self.busy = False

    def adjoint(self, *, x=None, y=None, z=None):
        """The gradients of a loss with respect to the data, from its gradients with respect to the solution.

        The working set is held, also where the solution has a kink.

        Returns
        -------
        Gradients
            With `H`, `c`, `A`, `l`, `u`, `lb` and `ub`. The matrices have the form and pattern of the input.

        Raises
        ------
        RuntimeError
            Unless the problem, as it stands, has been solved.

        Examples
        --------
        >>> from sqic_py import QPSolver
        >>> solver = QPSolver([[1, 0], [0, 3]], [0, 0], [[1, 1]], l=[4])
        >>> solver.solve().success
        True
        >>> solver.adjoint(x=[1, 0]).l.round(12)
        array([0.75])
        """
        self.acquire()
        try:
            return analysis("derivatives").adjoint(optimum_of(self), form_of(self), x, y, z)
        finally:
            self.busy = False

    def path(self, *, c=None, l=None, u=None, lb=None, ub=None):
        """The solution at every point from the problem as it stands, t = 0, to these vectors, t = 1.

        Returns
        -------
        Path

        Raises
        ------
        RuntimeError
            If the problem as it stands has no solution.

        Examples
        --------
        >>> from sqic_py import QPSolver
        >>> path = QPSolver([[1, 0], [0, 1]], [0, 0], lb=-1, ub=[1, 2]).path(c=[-4, -4])
        >>> path.breakpoints, path(0.375).x
        (array([0.  , 0.25, 0.5 , 1.  ]), array([1. , 1.5]))
        """
        cdef QPSolver twin = QPSolver.copy(self)
        twin.options = twin.options.overridden({"verbose": False, "callback": None, "restarts": 0})
        if twin.options.soft is not None:
            twin.soft = twin.soft or SoftRows()
            twin.soft.is_forced = True
        first, given = vectors_of(twin), {"c": c, "l": l, "u": u, "lb": lb, "ub": ub}
        QPSolver.update(twin, **{name: value for name, value in given.items() if value is not None})
        line = analysis("path").Line(first, vectors_of(twin))
        is_solved = twin.options.soft is None and self.answered is self.session and self.session.is_solved()
        if not is_solved:
            QPSolver.update(twin, **first)
            start = QPSolver.solve(twin)
            if not start.success:
                raise RuntimeError(f"a path needs a solution to start from, but the status is {start.status}")
        return analysis("path").Path(twin, line, self.description or PLAIN, optimum_of(self if is_solved else twin))

    def __repr__(self):
        if self.session is None:
            return "QPSolver()"
        return f"QPSolver(n={self.session.data.n}, m={self.session.data.m})"

    def __getstate__(self):
        cdef Data data = self.acquire()
        try:
            problem = data.export()
            for name in "HA":
                # Plain arrays outlive changes to SciPy's classes.
                problem[name] = (problem[name].data, problem[name].indices, problem[name].indptr)
            state = {"version": FORMAT_VERSION, "problem": problem, "long_form": data.long_form, "has_A": data.has_A,
                     "options": dict(self.options.given), "point": self.session.export_point(),
                     "attributes": getattr(self, "__dict__", None), "patterns": (self.H_pattern, self.A_pattern)}
            if self.description is not None:
                state.update(version=DESCRIBED_FORMAT_VERSION, description=self.description._asdict())
            return state
        finally:
            self.busy = False

    def __setstate__(self, state):
        is_described = isinstance(state, dict) and "description" in state
        check_version(state, "QPSolver", DESCRIBED_FORMAT_VERSION if is_described else FORMAT_VERSION)
        if self.busy:
            self.acquire()
        p = state["problem"]
        n, m = len(p["c"]), len(p["l"])
        H, A = sp.csc_matrix(p["H"], shape=(n, n)), sp.csc_matrix(p["A"], shape=(m, n))
        cdef Data data = read_data(None, H, p["c"], A, p["l"], p["u"], p["lb"], p["ub"], None)
        data.long_form, data.has_A = state["long_form"], m > 0 or state["has_A"]
        self.options, self.session = default_options().overridden(state["options"]), make_session(data)
        self.description = Description(**state["description"]) if is_described else None
        self.H_pattern, self.A_pattern = state.get("patterns", (..., ...))
        self.soft, self.answered = None, None
        if state.get("attributes"):
            self.__dict__.update(state["attributes"])
        if state["point"] is not None:
            x, y, working_set = state["point"]
            self.session.adopt_point(x, y, working_set)


cdef object solve_with(QPSolver solver, Options options, x0, warm_start):
    if options.soft is None:
        result = solver.session.solve(options, x0, warm_start)
        solver.answered, solver.optimum = solver.session, None
        return result
    if solver.soft is None:
        solver.soft = SoftRows()
    result = solver.soft.solve(solver.session, options, x0, warm_start)
    solver.answered, solver.optimum = solver.soft.answered, None
    return result


def resolve(QPSolver solver, *, x0, warm_start, **options):
    return solve_with(solver, solver.options.overridden(options), x0, warm_start)


cdef int change_rows(QPSolver solver, removed, Data added) except -1:
    solver.session, solver.answered = solver.session.with_other_rows(removed, added), None
    solver.A_pattern = DENSE if solver.A_pattern is None or solver.A_pattern == DENSE else ...
    weights = solver.options.soft
    if weights is not None and type(weights) is not float:
        weights = np.append(np.delete(weights, removed), np.full(0 if added is None else added.m, np.inf))
        solver.options = solver.options.overridden({"soft": weights})
    return 0


def optimum_of(QPSolver solver):
    if solver.answered is None:
        raise RuntimeError("the problem is not solved as it stands; call solve() first")
    if not solver.answered.is_solved():
        raise RuntimeError("the problem is not solved: the last solve ended with another status")
    if solver.optimum is None:
        solver.optimum = analysis("optimum").Optimum(solver.answered, solver.session.data.n)
    return solver.optimum


cdef object form_of(QPSolver solver):
    cdef Data data = solver.session.data
    if solver.H_pattern is Ellipsis:
        solver.H_pattern = pattern_of(to_scipy(&data.H))
    if solver.A_pattern is Ellipsis:
        solver.A_pattern = pattern_of(to_scipy(&data.A))
    return analysis("derivatives").Form(solver.description or PLAIN, solver.options.triangle, solver.H_pattern,
                                        solver.A_pattern, data.long_form)


cdef dict vectors_of(QPSolver solver):
    cdef Data data = solver.session.data
    cdef Py_ssize_t n = data.n, m = data.m
    return {"c": new_array(data.c, n) * (-1 if (solver.description or PLAIN).maximize else 1),
            "lb": new_array(data.lower, n), "l": new_array(data.lower + n, m),
            "ub": new_array(data.upper, n), "u": new_array(data.upper + n, m)}


show_signature(QPSolver.update, ())
