"""The entry point for one problem."""

cimport numpy as cnp

from sqic_py.qp.description import Description
from sqic_py.qp.input.convert import integrality_codes
from sqic_py.qp.input.labels import align_labels, aligned_vector
from sqic_py.qp.input.signatures import show_signature

from sqic_py.qp.input.data cimport read_problem
from sqic_py.qp.input.labelled cimport any_labelled, is_labelled
from sqic_py.qp.input.options cimport Options, default_options, with_aligned_weights
from sqic_py.qp.integer.search cimport solve_session
from sqic_py.qp.soft cimport SoftRows
from sqic_py.qp.solving.session cimport Session, make_session

cnp.import_array()


# H and c have defaults only so that a call with P= and q= gets as far as the message that corrects it.
def solve_qp(H=..., c=..., A=None, l=None, u=None, *, lb=None, ub=None, integrality=None, x0=None, warm_start=None,
             **options):
    """Minimize ``x @ H @ x / 2 + c @ x`` subject to ``l <= A @ x <= u`` and ``lb <= x <= ub``.

    Parameters
    ----------
    H : (n, n) array_like, sparse matrix or None
        Symmetric, of any inertia. None makes it a linear program.
    c : (n,) array_like
    A : (m, n) array_like or sparse matrix, optional
    l, u : scalar or array_like, optional
        Of length m, or of length n + m to bound ``(x; A @ x)``. None, infinity or a magnitude of 1e20 or
        more marks an absent bound.
    lb, ub : scalar or (n,) array_like, optional
    integrality : scalar or (n,) array_like, optional
        A mask of the integer variables, or SciPy's codes: 0 continuous, 1 integer, 2 zero or within the bounds, and
        3 both of those.
    x0 : (n,) array_like, optional
        Any point. It selects the local minimizer of a nonconvex problem, and is tried first among integers.
    warm_start : QPResult or (n + m,) array_like, optional
        An earlier result, or its `working_set`.
    **options
        `method`, `kkt`, `backend`, `feasibility_tol`, `optimality_tol`, `crossover`, `phase3`, `triangle`,
        `max_iter`, `time_limit`, `objective_limit`, `soft`, `restarts`, `seed`, `threads`, `verbose`, `callback`,
        `mip_rel_gap`, `mip_abs_gap` and `node_limit`, as docs/api.md describes them.

    Returns
    -------
    QPResult
        Its `status` tells the outcome, also for a problem that has no solution.

    Raises
    ------
    ValueError, TypeError
        For malformed input, with the argument and the first bad index.

    Examples
    --------
    >>> from sqic_py import solve_qp
    >>> result = solve_qp([[2, 0], [0, 4]], [-2, 0], [[1, 1]], 1, 1, lb=0)
    >>> print(result.status, result.x.round(12))
    solved [1. 0.]
    """
    cdef Options checked = default_options().overridden(options)
    if H is Ellipsis or c is Ellipsis:
        raise TypeError("solve_qp needs both H and c; H is None for a linear program, and a QP has its own solve()")
    description = None
    if any_labelled(H, c, A, l, u, lb, ub) or is_labelled(x0):
        H, c, A, l, u, lb, ub, x0, variables, rows = align_labels(H, c, A, l, u, lb, ub, x0)
        description = Description(variable_names=variables, row_names=rows)
        checked = with_aligned_weights(checked, options.get("soft"), rows)
        integrality = aligned_vector(integrality, "integrality", variables)
    cdef Session session = make_session(read_problem(H, c, A, l, u, lb, ub, checked.triangle))
    if integrality is not None:
        session.data.integrality = integrality_codes(integrality, session.data.n)
    if checked.soft is None:
        result = solve_session(session, checked, x0, warm_start)
    else:
        result = (<SoftRows>SoftRows.__new__(SoftRows)).solve(session, checked, x0, warm_start)
    return result if description is None else description.with_names(result)


show_signature(solve_qp, ("H", "c"))
