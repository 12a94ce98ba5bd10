"""Checks the options of a solve."""

cimport cython
cimport numpy as cnp
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.float cimport DBL_MAX
from libc.math cimport INFINITY

import numbers

import numpy as np

from sqic_py.backends.registry import NAMES, factorizer_class
from sqic_py.qp.input import convert, mistakes
from sqic_py.qp.input.convert import real_vector
from sqic_py.qp.input.labels import align_axes

from sqic_py.kkt.basis.system cimport Mode
from sqic_py.methods.contract cimport Choice, Crossover
from sqic_py.qp.input.labelled cimport is_labelled

cnp.import_array()

cdef double ABSENT = convert.ABSENT

DEFAULTS = {
    "method": "auto", "kkt": "auto", "backend": "auto", "feasibility_tol": 1e-9, "optimality_tol": 1e-9,
    "phase3": True, "triangle": None, "max_iter": None, "time_limit": None, "objective_limit": None,
    "verbose": False, "callback": None, "threads": None, "restarts": 0, "seed": 0, "soft": None, "crossover": None,
    "mip_rel_gap": 1e-6, "mip_abs_gap": 0.0, "node_limit": None,
}
# In the order of their enums.
METHODS = ("auto", "primal", "dual", "interior", "gradient_projection")
KKT_MODES = ("auto", "variable_reduction", "block_lu")


cdef int choice(str name, value, tuple choices) except -1:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices.index(value)


cdef double number(str name, value, double least) except? -1:
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    if not value >= least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    return INFINITY if value > DBL_MAX else value


cdef double tolerance(str name, value) except -1:
    if not 0 < number(name, value, 0) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value}")
    return value


cdef Py_ssize_t limit_on_count(str name, value) except -1:
    cdef double count = INFINITY if value is None else number(name, value, 0)
    if count >= PY_SSIZE_T_MAX:
        return PY_SSIZE_T_MAX
    if count != <Py_ssize_t>count:
        raise ValueError(f"{name} must be a whole number, not {value}")
    return <Py_ssize_t>count


cdef Py_ssize_t whole_number(str name, value, Py_ssize_t least) except -1:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= value <= PY_SSIZE_T_MAX:
        raise ValueError(f"{name} must lie between {least} and {PY_SSIZE_T_MAX}, not {value}")
    return value


cdef bint switch(str name, value) except -1:
    if not isinstance(value, (int, np.bool_, np.integer)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


cdef object read_weights(value):
    if value is None or type(value) is float and 0 <= value < ABSENT:
        return value
    if isinstance(value, (bool, np.bool_)):
        raise TypeError(f"soft must be a weight, or one for each row, not {value!r}")
    weights = real_vector(value, "soft", INFINITY).copy()
    cdef double* entries = <double*>cnp.PyArray_DATA(weights)
    cdef Py_ssize_t i
    for i in range(cnp.PyArray_SIZE(weights)):
        if not entries[i] >= 0:
            name = f"soft[{i}]" if weights.ndim else "soft"
            raise ValueError(f"{name} is {entries[i]}, but a weight must not be negative or NaN")
        entries[i] = entries[i] if entries[i] < ABSENT else INFINITY
    return weights if weights.ndim else float(weights)


cdef int check_backend(backend) except -1:
    if isinstance(backend, str):
        if choice("backend", backend, ("auto", *NAMES)):
            factorizer_class(backend)
    elif isinstance(backend, type) or not callable(getattr(backend, "factorize", None)):
        raise TypeError(f"backend must be a name, or an object with a `factorize` method, not {backend!r}")
    return 0


cdef int refuse(name) except -1:
    import difflib

    if name in mistakes.FOREIGN_ARGUMENTS:
        raise mistakes.foreign_argument(name)
    nearest = difflib.get_close_matches(name, [*DEFAULTS, "lb", "ub", "integrality", "x0", "warm_start"], 1, 0)[0]
    if nearest == name:
        owner = "the problem" if name in ("lb", "ub", "integrality") else "a solve"
        raise TypeError(f"{name!r} is not an option here: it belongs to {owner}")
    raise TypeError(f"unknown option {name!r}; did you mean {nearest!r}?")


cdef int set_option(Options options, name, value) except -1:
    if name == "method":
        options.settings.method = <Choice>choice(name, value, METHODS)
    elif name == "kkt":
        options.settings.kkt = <Mode>choice(name, value, KKT_MODES)
    elif name == "backend":
        check_backend(value)
        options.backend, options.default_backend = value, isinstance(value, str) and value == "auto"
    elif name == "feasibility_tol":
        options.settings.feasibility_tol = tolerance(name, value)
    elif name == "optimality_tol":
        options.settings.optimality_tol = tolerance(name, value)
    elif name == "phase3":
        options.settings.phase3 = switch(name, value)
    elif name == "crossover":
        options.settings.crossover = (Crossover.IF_LINEAR if value is None
                                      else Crossover.ALWAYS if switch(name, value) else Crossover.NEVER)
    elif name == "triangle":
        choice(name, value, (None, "upper", "lower"))
        options.triangle = value
    elif name == "max_iter":
        options.max_iter = limit_on_count(name, value)
    elif name == "node_limit":
        options.node_limit = limit_on_count(name, value)
    elif name == "mip_rel_gap":
        options.mip_rel_gap = number(name, value, 0)
    elif name == "mip_abs_gap":
        options.mip_abs_gap = number(name, value, 0)
    elif name == "time_limit":
        options.time_limit = INFINITY if value is None else number(name, value, 0)
    elif name == "objective_limit":
        options.settings.objective_limit = INFINITY if value is None else number(name, value, -INFINITY)
    elif name == "verbose":
        options.verbose = switch(name, value)
    elif name == "callback":
        if value is not None and not callable(value):
            raise TypeError(f"callback must be callable, not {type(value).__name__}")
        options.callback = value
    elif name == "threads":
        options.threads = 0 if value is None else whole_number(name, value, 1)
    elif name == "restarts":
        options.restarts = whole_number(name, value, 0)
    elif name == "seed":
        options.seed = whole_number(name, value, 0)
    elif name == "soft":
        options.soft = options.given[name] = read_weights(value)
    else:
        refuse(name)
    return 0


@cython.final
cdef class Options:
    cdef Options overridden(self, dict changes):
        if not changes:
            return self
        cdef Options new = Options.__new__(Options)
        new.given, new.settings = self.given | changes, self.settings
        new.backend, new.triangle, new.callback = self.backend, self.triangle, self.callback
        new.default_backend, new.verbose = self.default_backend, self.verbose
        new.time_limit, new.max_iter, new.node_limit = self.time_limit, self.max_iter, self.node_limit
        new.mip_rel_gap, new.mip_abs_gap = self.mip_rel_gap, self.mip_abs_gap
        new.threads, new.restarts, new.seed, new.soft = self.threads, self.restarts, self.seed, self.soft
        for name, value in changes.items():
            set_option(new, name, value)
        return new


cdef Options DEFAULT = Options()
DEFAULT.given = {}
for option, default in DEFAULTS.items():
    set_option(DEFAULT, option, default)
DEFAULT.given = {}


cdef Options default_options():
    return DEFAULT


cdef Options nested_options(Options outer, double seconds):
    cdef Options nested = DEFAULT.overridden({"time_limit": max(seconds, 0.0)})
    nested.settings.feasibility_tol = outer.settings.feasibility_tol
    nested.settings.optimality_tol = outer.settings.optimality_tol
    return nested


cdef Options with_aligned_weights(Options options, soft, row_names):
    if not is_labelled(soft):
        return options
    given = {"soft": soft}
    align_axes(given, {"soft": None}, row_names)
    return options.overridden(given)


def check_options(options):
    """Raises what a solve with these options would."""
    DEFAULT.overridden(dict(options))
