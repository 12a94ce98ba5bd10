"""The result of a solve."""

import numpy as np

from sqic_py.qp.records import Residuals, Status

FORMAT_VERSION = 1
FIELDS = ("status", "message", "x", "objective", "y", "z", "ray", "minimizer", "working_set", "iterations",
          "residuals", "info", "violation", "bound")
INFO_KEYS = ("method", "kkt", "backend", "factorizations", "superbasics", "kkt_switches", "fallbacks",
             "temporary_constraints", "temporary_released", "temporary_seconds", "seconds")

MINIMIZERS = {
    "global": "Found a global minimizer.",
    "local": "Found a local minimizer; the problem is not convex, so another x0 may give a lower one.",
    "dead_point": "Found a dead point, with no negative curvature on its face; another x0 may give a lower one.",
    None: "Found a point that meets the first-order conditions.",
}
MESSAGES = {
    "solved_inaccurate": "Residuals are within 1e-6 but short of the tolerance; rescale the data or relax it.",
    "infeasible": "No point satisfies the constraints; conflict() finds a minimal set of those that y and z mark.",
    "unbounded": "The objective falls without limit along `ray`; bound the variables that it moves.",
    "iteration_limit": "Stopped at max_iter; pass this result as warm_start to go on.",
    "time_limit": "Stopped at time_limit; pass this result as warm_start to go on.",
    "objective_limit": "The optimum is proved to lie above objective_limit; raise the limit to find it.",
    "node_limit": "Stopped at node_limit; a QPSolver goes on from here at its next solve.",
    "stopped": "Stopped by the callback; pass this result as warm_start to go on.",
    "numerical_error": "No answer passed verification; rescale the data so that its entries are nearer to one.",
}
NAMES_IN_A_MESSAGE = 5


def check_version(state, kind, supported):
    version = state.get("version") if isinstance(state, dict) else None
    if version != supported:
        raise ValueError(f"this pickled {kind} has format version {version!r}, but this release of sqic-py "
                         f"reads version {supported}; upgrade it")


def make_result(**fields):
    """A result with these FIELDS."""
    result = QPResult()
    result.__setstate__(fields | {"version": FORMAT_VERSION})
    return result


def solution_to_start_from(x, y, working_set):
    """Stands for a result as a `warm_start`, which is verified like any other."""
    cdef QPResult result = QPResult()
    result.status, result.x, result.y, result.working_set = Status.solved, x, y, working_set
    result.z = np.zeros(len(x))
    return result


def listed(title, names, letter, weights):
    """The names with the largest weights, as a sentence. Without names they are numbered."""
    count = np.count_nonzero(weights)
    largest = np.argsort(-np.abs(weights), kind="stable")[:min(count, NAMES_IN_A_MESSAGE)]
    shown = ", ".join([repr(names[k]) if names else f"{letter}{k}" for k in sorted(largest)])
    others = f" and {count - largest.size} more" if count > largest.size else ""
    return f" {title}: {shown}{others}." if count else ""


def infeasible_message(result, variable_names, row_names):
    return (MESSAGES["infeasible"] + listed("Rows", row_names, "r", result.y)
            + listed("Bounds", variable_names, "x", result.z))


def replace(result, **changes):
    """A bound that was the objective stays so."""
    fields = {name: getattr(result, name) for name in FIELDS}
    if result.bound == result.objective and changes.get("minimizer", result.minimizer) == "global":
        fields["bound"] = changes.get("objective", result.objective)
    elif "minimizer" in changes:
        del fields["bound"]
    return make_result(**(fields | changes))


cdef class QPResult:
    """The outcome of a solve.

    Attributes
    ----------
    status : Status
        Compares equal to its name, such as ``"solved"``.
    success : bool
        Whether the status is ``solved``.
    message : str
        What happened, and what to try.
    x : ndarray
        Always within `lb` and `ub`, and equal to each bound in the working set.
    objective : float
    bound : float
        No feasible point is better than this. Without integers it is the objective if that is proved global, and
        otherwise infinite.
    y, z : ndarray
        Row and bound multipliers: ``Hx + c = A.T @ y + z``, positive at a lower bound and negative at an
        upper one. For an infeasible problem, a Farkas certificate.
    ray : ndarray or None
        For an unbounded problem, a direction along which the objective falls for ever from `x`.
    minimizer : {"global", "local", "dead_point", None}
        What was proved about `x`.
    working_set : ndarray of int8
        Variables first, then rows: -1 at the lower bound, +1 at the upper, 0 free.
    violation : ndarray
        By how much each soft row is violated. Zero for the others.
    iterations : int
    residuals : Residuals
    info : dict
        How the answer was found.
    """

    @property
    def success(self):
        return self.status is Status.solved

    @property
    def message(self):
        if self.own_message is not None:
            return self.own_message
        if self.status is Status.infeasible:
            return infeasible_message(self, None, None)
        return MINIMIZERS[self.minimizer] if self.success else MESSAGES[self.status]

    @property
    def violation(self):
        return np.zeros(len(self.y)) if self.own_violation is None else self.own_violation

    @property
    def residuals(self):
        return Residuals(self.primal_residual, self.dual_residual, self.gap_residual)

    @property
    def info(self):
        if isinstance(self.details, tuple):
            self.details = dict(zip(INFO_KEYS, self.details))
        return self.details

    def __repr__(self):
        return (f"QPResult(status={str(self.status)!r}, objective={self.objective:.10g}, "
                f"minimizer={self.minimizer!r}, iterations={self.iterations})")

    def __reduce__(self):
        state = {name: getattr(self, name) for name in FIELDS}
        plain = {"version": FORMAT_VERSION, "status": str(self.status), "residuals": tuple(self.residuals)}
        return QPResult, (), state | plain

    def __setstate__(self, state):
        check_version(state, "QPResult", FORMAT_VERSION)
        self.status, self.own_message, self.details = Status(state["status"]), state["message"], state["info"]
        self.x, self.y, self.z, self.ray = state["x"], state["y"], state["z"], state["ray"]
        self.objective, self.minimizer, self.iterations = state["objective"], state["minimizer"], state["iterations"]
        self.working_set, self.own_violation = state["working_set"], state.get("violation")
        self.bound = state.get("bound", self.objective if self.minimizer == "global" else -np.inf)
        self.primal_residual, self.dual_residual, self.gap_residual = state["residuals"]
