from sqic_py.core.budget cimport Budget
from sqic_py.model.model cimport Model


cdef class Watcher(Budget):
    """Shows each iterate to the callback and the log."""

    cdef Model model
    cdef Model source   # whose scaling the iterates have
    cdef object callback, log
