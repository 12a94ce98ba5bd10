"""Tells pandas objects from plain arrays, at no cost to the latter."""

cimport numpy as cnp


cdef inline bint is_labelled(value) noexcept:
    if value is None or value is Ellipsis or cnp.PyArray_CheckExact(value):
        return False
    return hasattr(value, "iloc")


cdef inline bint any_labelled(H, c, A, l, u, lb, ub) noexcept:
    return (is_labelled(H) or is_labelled(c) or is_labelled(A) or is_labelled(l) or is_labelled(u)
            or is_labelled(lb) or is_labelled(ub))
