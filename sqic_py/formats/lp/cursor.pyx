"""A window that slides over one section of LP text."""

from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.lp import syntax

from sqic_py.formats.lp.tokens cimport skip_space
from sqic_py.formats.parsing.numbers cimport is_space

__all__ = ["count_line_ends"]

cdef enum:
    # Each word may have a line of its own. Signs do not count, since any number of them may stand together.
    WORDS_AHEAD = 16
    BLOCK = 224   # whole vectors, with a count that fits in a byte


cdef const char* last_safe_place(const char* start, const char* p) noexcept:
    """NULL if the text before p has too few words."""
    cdef int words = 0
    cdef bint in_word = False
    while p > start and words < WORDS_AHEAD:
        p -= 1
        if p[0] == c'\n' and in_word:
            words, in_word = words + 1, False
        elif not is_space(p[0]) and p[0] not in b"+-":
            in_word = True
    return p if words == WORDS_AHEAD else NULL


cpdef Py_ssize_t count_line_ends(bytes text, Py_ssize_t end) except -1:
    """Before `end`. Unlike `bytes.count`, this loop is vectorized."""
    cdef const char* start = text
    cdef Py_ssize_t k, first = 0, count = 0
    cdef unsigned char in_block
    end = min(end, len(text))
    while first < end:
        in_block = 0
        for k in range(first, min(first + BLOCK, end)):
            if start[k] == c'\n':
                in_block += 1
        first, count = first + BLOCK, count + in_block
    return count


cdef Py_ssize_t offset(Cursor cursor) noexcept:
    return cursor.p - <const char*>cursor.window


cdef class Cursor:
    cdef int enter(self, pieces, Py_ssize_t line) except -1:
        self.pieces, self.first_line, self.window = iter(pieces), line, b""
        self.p, self.safe = self.window, NULL
        return self.slide()

    cdef int slide(self) except -1:
        if self.safe != NULL and self.p <= self.safe:
            return 0
        self.first_line += count_line_ends(self.window, offset(self))
        cdef bytes window = self.window[offset(self):]
        cdef const char* safe = NULL
        while safe == NULL:
            # Doubling keeps the work linear where words are far apart.
            parts, added = [window], 0
            for piece in self.pieces:
                parts.append(piece)
                added += len(piece)
                if added > len(window):
                    break
            window = b"".join(parts)
            safe = <const char*>window + len(window)
            if added:
                safe = last_safe_place(window, safe)
        self.window, self.p, self.safe = window, window, safe
        return 0

    cdef bint has_more(self) noexcept:
        return skip_space(self.p)[0] != 0

    cdef str upcoming(self):
        return syntax.upcoming(self.window, offset(self), self.first_line)[0]

    cdef error(self, str cause):
        return FileFormatError(cause, syntax.upcoming(self.window, offset(self), self.first_line)[1])

    cdef error_here(self, str cause):
        return FileFormatError(cause, self.first_line + self.window.count(b"\n", 0, offset(self)))

    cdef expected(self, str what, str advice=""):
        return syntax.expected(what, advice, *syntax.upcoming(self.window, offset(self), self.first_line))
