"""The entry point for a sequence of problems."""

cimport cython
cimport numpy as cnp

import importlib

from sqic_py.qp.description import Description
from sqic_py.qp.input import mistakes
from sqic_py.qp.input.labels import align_labels
from sqic_py.qp.input.patterns import pattern_of
from sqic_py.qp.input.signatures import show_signature
from sqic_py.qp.result import solution_to_start_from

from sqic_py.linalg.exchange cimport new_array, to_scipy
from sqic_py.qp.input.data cimport Data
from sqic_py.qp.input.labelled cimport any_labelled
from sqic_py.qp.input.options cimport Options, default_options, with_aligned_weights
from sqic_py.qp.kept cimport KeptProblem, implied_rows, import_state, keep_problem, minimize
from sqic_py.qp.soft cimport SoftRows

cnp.import_array()

cdef object PLAIN = Description()
# Options of the solves that an analysis makes for itself, and of one that must stay at its start.
cdef dict UNWATCHED = {"verbose": False, "callback": None, "restarts": 0}
cdef dict UNMOVED = {"crossover": False, "max_iter": None, "time_limit": None, "objective_limit": None}


cdef object analysis(str name):
    """The analyses use the solver, and load on first use."""
    name = "sqic_py.qp.analysis." + name
    return importlib.import_module(name)


cdef class QPSolver:
    """QPSolver(H, c=..., A=None, l=None, u=None, *, lb=None, ub=None, integrality=None, **options)\n--\n
    Solves a sequence of related problems, each from the last working set and factors.

    It takes the problem and the options as `solve_qp` does, and keeps its own copy. ``QPSolver(qp, **options)``
    takes a `QP`, whose names, offset and sense then hold for every update and result, as in `QP.solve`. It may
    start with no variables. One thread may use it at a time.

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

    cdef KeptProblem kept
    cdef bint busy
    cdef object __weakref__

    def __init__(self, H=..., c=..., A=None, l=None, u=None, *, lb=None, ub=None, integrality=None, **options):
        cdef Options checked = default_options().overridden(options)
        description = None
        if H is Ellipsis or c is Ellipsis:
            from sqic_py.qp.problem import QP, minimized_objective

            if not (isinstance(H, QP) and A is None and l is None and u is None and lb is None and ub is None
                    and integrality is None):
                raise TypeError("QPSolver needs both H and c, or else a QP and nothing but options")
            qp, description, integrality = H, Description.of(H), H.integrality
            (H, c), A, l, u, lb, ub = minimized_objective(qp), qp.A if len(qp.l) else None, qp.l, qp.u, qp.lb, qp.ub
        elif any_labelled(H, c, A, l, u, lb, ub):
            H, c, A, l, u, lb, ub, _, variables, rows = align_labels(H, c, implied_rows(c, A, l, u), l, u, lb, ub)
            description = Description(variable_names=variables, row_names=rows)
        if description is not None:
            checked = with_aligned_weights(checked, options.get("soft"), description.row_names)
        self.install(keep_problem(H, c, A, l, u, lb, ub, integrality, description, checked))

    cdef int lock(self) except -1:
        cdef bint was_busy
        with cython.critical_section(self):
            was_busy, self.busy = self.busy, True
        if was_busy:
            raise RuntimeError("this QPSolver is in use, by another thread or from its own callback; "
                               "give each thread its own with copy()")
        return 0

    cdef int install(self, KeptProblem kept) except -1:
        self.lock()
        self.kept, self.busy = kept, False
        return 0

    cdef KeptProblem acquire(self):
        if self.kept is None:
            raise RuntimeError("this QPSolver was never initialised")
        self.lock()
        return self.kept

    @property
    def problem(self):
        """The problem as it stands, as a new `QP`."""
        # A callback may read it: no edit waits during a solve.
        if self.kept is not None and (self.kept.edits is None or self.kept.edits.is_empty()):
            return problem_of(self.kept)
        cdef KeptProblem kept = self.acquire()
        try:
            kept.current()
            return problem_of(kept)
        finally:
            self.busy = False

    def solve(self, *, x0=None, warm_start=None, **options):
        """Solve the problem as it stands.

        Without `x0` or `warm_start` it resumes from the last solve. The options hold for this solve only.

        Returns
        -------
        QPResult
        """
        cdef KeptProblem kept = self.acquire()
        try:
            if options and options.get("triangle", kept.options.triangle) != kept.options.triangle:
                raise ValueError("triangle says how H is read, so it must be given to QPSolver() and not to solve()")
            return kept.solve(options, x0, warm_start)
        finally:
            self.busy = False

    def update(self, *, H=..., c=..., A=..., l=..., u=..., lb=..., ub=..., integrality=..., soft=..., **others):
        """Replace any of the problem's parts, or the weights of its soft rows. A rejected update changes nothing.

        Patterns may change, and so may the number of rows if `l` and `u` come with `A`. None removes a
        matrix or a bound. A vector may be a dict by index or by name, and then only those entries change.

        Examples
        --------
        >>> from sqic_py import QPSolver
        >>> solver = QPSolver(None, [1, 1], lb=0)
        >>> solver.update(lb={1: 2.5})
        >>> solver.solve().x
        array([0. , 2.5])
        """
        for name in others:
            if name in mistakes.FOREIGN_ARGUMENTS:
                raise mistakes.foreign_argument(name)
            raise TypeError(f"update() got an unexpected keyword argument {name!r}")
        cdef KeptProblem kept = self.acquire()
        try:
            kept.update(H, c, A, l, u, lb, ub, integrality, soft)
        finally:
            self.busy = False

    def add_constraints(self, A, l=None, u=None, *, names=None):
        """Append the rows ``l <= A @ x <= u``, with `names` if you wish. They start outside the working set, and
        are hard unless one weight makes all rows soft."""
        cdef KeptProblem kept = self.acquire()
        try:
            kept.add_rows(A, l, u, names)
        finally:
            self.busy = False

    def add_variables(self, c, A=None, *, H=None, lb=None, ub=None, integrality=None, names=None):
        """Append k variables. They start outside the basis, as near to zero as their bounds allow.

        Parameters
        ----------
        c : (k,) array_like
        A : (m, k) array_like or sparse matrix, optional
            Their columns in the rows that there are. One column may be a vector.
        H : (n + k, k) array_like or sparse matrix, optional
            The last k columns of the grown Hessian.
        lb, ub, integrality : scalar or (k,) array_like, optional
        names : sequence of str, optional

        Examples
        --------
        >>> from sqic_py import QPSolver
        >>> solver = QPSolver(None, [3], [[1]], l=4, lb=0)
        >>> solver.add_variables([2], [[1]], lb=0, ub=1)
        >>> solver.solve().x
        array([3., 1.])
        """
        cdef KeptProblem kept = self.acquire()
        try:
            kept.add_variables(c, A, H, lb, ub, integrality, names)
        finally:
            self.busy = False

    def remove_constraints(self, rows):
        """Delete rows, given by index, by name or by a boolean mask. The rest keep their order."""
        cdef KeptProblem kept = self.acquire()
        try:
            kept.remove_rows(rows)
        finally:
            self.busy = False

    def remove_variables(self, columns):
        """Delete variables, given by index, by name or by a boolean mask. The rest keep their order."""
        cdef KeptProblem kept = self.acquire()
        try:
            kept.remove_variables(columns)
        finally:
            self.busy = False

    def copy(self):
        """An independent solver with the same problem, options, point, working set and factors."""
        cdef QPSolver twin = type(self).__new__(type(self))
        if type(self) is not QPSolver:
            twin.__setstate__(self.__getstate__())
        cdef KeptProblem kept = self.acquire()
        try:
            twin.kept = kept.copy()
        finally:
            self.busy = False
        return twin

    def conflict(self, **options):
        """An irreducible set of bounds and rows that cannot all hold, or None. See `QP.conflict`."""
        return self.problem.conflict(**self.kept.options.given | options)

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
        cdef KeptProblem kept = self.acquire()
        try:
            return analysis("derivatives").derivative(softened_optimum(kept), form_of(kept), H, c, A, l, u, lb, ub)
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
        cdef KeptProblem kept = self.acquire()
        try:
            return analysis("derivatives").adjoint(find_optimum(kept), form_of(kept), x, y, z)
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
        cdef KeptProblem kept = self.kept, other = twin.kept
        refuse_integers(other)
        other.options = other.options.overridden(UNWATCHED)
        if other.options.soft is not None:
            other.soft = other.soft or SoftRows()
            other.soft.is_forced = True
        first, given = vectors_of(other), {"c": c, "l": l, "u": u, "lb": lb, "ub": ub}
        QPSolver.update(twin, **{name: value for name, value in given.items() if value is not None})
        line = analysis("path").Line(first, vectors_of(other))
        is_solved = other.options.soft is None and kept.answered is kept.session and kept.session.is_solved()
        if not is_solved:
            QPSolver.update(twin, **first)
            start = QPSolver.solve(twin)
            if not start.success:
                raise RuntimeError(f"a path needs a solution to start from, but the status is {start.status}")
        return analysis("path").Path(twin, line, kept.description or PLAIN, find_optimum(kept if is_solved else other))

    def __repr__(self):
        cdef KeptProblem kept = self.kept
        if kept is None:
            return "QPSolver()"
        if kept.edits is not None:
            return f"QPSolver(n={kept.edits.variables.count}, m={kept.edits.rows.count})"
        return f"QPSolver(n={kept.session.data.n}, m={kept.session.data.m})"

    def __getstate__(self):
        cdef KeptProblem kept = self.acquire()
        try:
            return kept.export_state() | {"attributes": getattr(self, "__dict__", None)}
        finally:
            self.busy = False

    def __setstate__(self, state):
        self.install(import_state(state))
        if state.get("attributes"):
            self.__dict__.update(state["attributes"])


cdef object problem_of(KeptProblem kept):
    from sqic_py.qp.problem import from_checked_parts

    parts, description = kept.session.data.export(), kept.description or PLAIN
    if description.maximize:
        parts.update(H=-parts["H"], c=0.0 - parts["c"])
    codes = kept.session.data.integrality
    return from_checked_parts(parts | {"integrality": None if codes is None else codes.copy()}, description)


cdef int refuse_integers(KeptProblem kept) except -1:
    if kept.current().integrality is not None:
        raise ValueError("with integer variables the solution jumps, so it has no derivative and no path; fix them "
                         "with update(lb=..., ub=..., integrality=None) to study the other variables")
    return 0


cdef object find_optimum(KeptProblem kept):
    refuse_integers(kept)
    if kept.answered is None:
        raise RuntimeError("the problem is not solved as it stands; call solve() first")
    if kept.inherited is not None:
        minimize(kept, kept.inherited.overridden(UNWATCHED | UNMOVED), None, None)
    if not kept.answered.is_solved():
        raise RuntimeError("the problem is not solved: the last solve ended with another status")
    if kept.optimum is None:
        kept.optimum = analysis("optimum").Optimum(kept.answered, kept.session.data.n)
    return kept.optimum


cdef object softened_optimum(KeptProblem kept):
    """The hard problem may have given the answer to one with soft rows, but a change can make a violation pay."""
    optimum = find_optimum(kept)
    if kept.answered is not kept.session or kept.session.options.soft is None:
        return optimum
    kept.soft.is_needed = True
    minimize(kept, kept.session.options.overridden(UNWATCHED | UNMOVED), None,
             solution_to_start_from(*optimum.solution()))
    return find_optimum(kept)


def optimum_of(QPSolver solver):
    return find_optimum(solver.kept)


cdef object form_of(KeptProblem kept):
    cdef Data data = kept.session.data
    if kept.H_pattern is Ellipsis:
        kept.H_pattern = pattern_of(to_scipy(&data.H))
    if kept.A_pattern is Ellipsis:
        kept.A_pattern = pattern_of(to_scipy(&data.A))
    return analysis("derivatives").Form(kept.description or PLAIN, kept.options.triangle, kept.H_pattern,
                                        kept.A_pattern, data.long_form)


cdef dict vectors_of(KeptProblem kept):
    cdef Data data = kept.current()
    cdef Py_ssize_t n = data.n, m = data.m
    return {"c": new_array(data.c, n) * (-1 if (kept.description or PLAIN).maximize else 1),
            "lb": new_array(data.lower, n), "l": new_array(data.lower + n, m),
            "ub": new_array(data.upper, n), "u": new_array(data.upper + n, m)}


show_signature(QPSolver.update, ())
