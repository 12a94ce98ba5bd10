cdef class Cursor:
    """A place in one section of LP text, of which only a window is in memory."""

    cdef const char* p
    cdef bytes window
    # From any place up to this one, a whole term, or the words between two terms, lie within the window.
    cdef const char* safe
    cdef object pieces
    cdef Py_ssize_t first_line

    cdef int enter(self, pieces, Py_ssize_t line) except -1
    # Moves the window on, if `p` has passed `safe`. Any other pointer into it is then void.
    cdef int slide(self) except -1
    cdef bint has_more(self) noexcept
    cdef str upcoming(self)
    # These errors name the line of what comes next, or of `p` itself.
    cdef error(self, str cause)
    cdef error_here(self, str cause)
    cdef expected(self, str what, str advice=*)
