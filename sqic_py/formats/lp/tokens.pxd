"""The words of the LP format. Each function returns the end of what starts at p, or NULL if it is not there.

The text ends in a NUL, which belongs to no word.
"""

from libc.math cimport INFINITY

from sqic_py.formats.parsing.numbers cimport is_space, scan_number, starts_number

# The ends of a range, as bits.
cdef enum:
    LOWER = 1
    UPPER = 2


cdef inline bint is_letter(char c) noexcept:
    """Whether a name may hold it."""
    return c != 0 and c not in b"+-*^<>=:[]" and not is_space(c)


cdef inline const char* skip_space(const char* p) noexcept:
    while is_space(p[0]):
        p += 1
    return p


cdef inline const char* skip_blanks(const char* p) noexcept:
    while p[0] in b" \t":
        p += 1
    return p


cdef inline const char* skip_letters(const char* p) noexcept:
    while is_letter(p[0]):
        p += 1
    return p


cdef inline const char* skip_signs(const char* p, double* sign) noexcept:
    sign[0] = 1
    if p[0] in b"+-":
        while p[0] in b"+- \t\n":
            if p[0] == c'-':
                sign[0] = -sign[0]
            p += 1
    return p


cdef inline bint is_line_end(const char* p) noexcept:
    while p[0] != c'\n' and is_space(p[0]):
        p += 1
    return p[0] == c'\n' or p[0] == 0


cdef inline const char* unless_continued(const char* end) noexcept:
    if end == NULL or is_letter(end[0]):
        return NULL
    return end


cdef inline const char* scan_keyword(const char* p, const char* lower_case) noexcept:
    while lower_case[0]:
        if (p[0] | 32) != lower_case[0]:
            return NULL
        p, lower_case = p + 1, lower_case + 1
    return p


cdef inline const char* scan_name(const char* p, bint any_word) noexcept:
    """By the format's rules a name cannot start as a number does, nor with one of `,;/`."""
    cdef const char* inside
    if not is_letter(p[0]) or not any_word and (starts_number(p) or p[0] in b",;/"):
        return NULL
    p = skip_letters(p)
    # Gurobi writes subscripts in square brackets, which elsewhere hold the quadratic terms.
    while p[0] == c'[':
        inside = p + 1
        while inside[0] != 0 and inside[0] not in b"[]" and not is_space(inside[0]):
            inside += 1
        if inside[0] != c']':
            break
        p = skip_letters(inside + 1)
    return p


cdef inline const char* scan_label(const char* p) noexcept:
    """The end of a name that a colon follows."""
    cdef const char* end = p
    while end[0] != 0 and end[0] not in b":<>=" and not is_space(end[0]):
        end += 1
    return end if end != p and skip_blanks(end)[0] == c':' else NULL


cdef inline const char* scan_value(const char* p, double* value) except? NULL:
    """A signed number, which may be infinite."""
    cdef double sign
    p = skip_signs(p, &sign)
    cdef const char* end = scan_number(p, value)
    if end == p:
        end, value[0] = scan_keyword(p, b"infinity"), INFINITY
        if end == NULL:
            end = scan_keyword(p, b"inf")
    value[0] *= sign
    return unless_continued(end)


cdef inline const char* scan_relation(const char* p, int* ends) noexcept:
    """`ends` are those of its left side that its right side gives."""
    if p[0] not in b"<>=":
        return NULL
    cdef char strict = p[1] if p[0] == c'=' else p[0]
    ends[0] = UPPER if strict == c'<' else LOWER if strict == c'>' else LOWER | UPPER
    return p + 2 if p[1] == c'=' or p[0] == c'=' and p[1] in b"<>" else p + 1


cdef inline const char* scan_two(const char* p) noexcept:
    """The exponent of a square, or the divisor of the quadratic terms."""
    if p[0] != c'2':
        return NULL
    p += 1
    if p[0] == c'.':
        p += 1
        while p[0] == c'0':
            p += 1
    return unless_continued(p)
