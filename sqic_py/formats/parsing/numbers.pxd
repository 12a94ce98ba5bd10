"""Blanks and decimal numbers. The text ends in a NUL, which stops every scan."""

from libc.math cimport fma
from libc.stdint cimport int64_t, uint64_t

cdef extern from "Python.h":
    double PyOS_string_to_double(const char* text, char** end, void* overflow_exception) except? -1.0

cdef extern from *:
    """
    static const double EXACT_POWERS_OF_TEN[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                                 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double EXACT_POWERS_OF_TEN[23]

cdef enum:
    LAST_EXACT_POWER = 22
    DIGITS_IN_64_BITS = 19
    LONGEST_EXPONENT = 4
    # Within these powers of ten, neither a number nor its rounding error underflows or overflows.
    LAST_SAFE_POWER = 200


cdef inline bint is_space(char c) noexcept:
    """As for Python's `str.split`."""
    return c == c' ' or 9 <= c <= 13 or 28 <= c <= 31


cdef inline bint is_digit(char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline bint is_ascii_letter(char c) noexcept:
    return c'a' <= (c | 32) <= c'z'


cdef inline bint starts_number(const char* p) noexcept:
    return is_digit(p[0]) or p[0] == c'.' and is_digit(p[1])


cdef inline const char* take_digits(const char* p, uint64_t* total) noexcept:
    """Appends them to the total, which wraps round if there are too many."""
    while is_digit(p[0]):
        total[0] = 10 * total[0] + <uint64_t>(p[0] - c'0')
        p += 1
    return p


cdef inline bint scale(uint64_t mantissa, Py_ssize_t exponent, double* value) noexcept:
    """Rounds mantissa·10^exponent. False if it is too near to a tie."""
    cdef double power, scaled, high = <double>mantissa
    # Clinger's case: both operands are exact, so the one rounding is the right one.
    if mantissa >> 53 == 0 and -LAST_EXACT_POWER <= exponent <= LAST_EXACT_POWER:
        value[0] = high / EXACT_POWERS_OF_TEN[-exponent] if exponent < 0 else high * EXACT_POWERS_OF_TEN[exponent]
        return True
    # Otherwise the number is carried as the sum of two doubles.
    cdef double low = <double><int64_t>(mantissa - <uint64_t>high)
    while exponent < 0:
        power = EXACT_POWERS_OF_TEN[min(-exponent, <Py_ssize_t>LAST_EXACT_POWER)]
        scaled = high / power
        high, low, exponent = scaled, (fma(-scaled, power, high) + low) / power, min(exponent + LAST_EXACT_POWER, 0)
    while exponent > 0:
        power = EXACT_POWERS_OF_TEN[min(exponent, <Py_ssize_t>LAST_EXACT_POWER)]
        scaled = high * power
        high, low, exponent = scaled, fma(high, power, -scaled) + low * power, exponent - LAST_EXACT_POWER
    # Ten such steps leave a relative error below 1e-29.
    cdef double margin = 1e-27 * high
    value[0] = high + (low + margin)
    return value[0] == high + (low - margin)


cdef inline const char* scan_number(const char* start, double* value) except NULL:
    """The end of the unsigned number that starts here, or `start` if none does. It is correctly rounded."""
    cdef uint64_t mantissa = 0, written_exponent = 0
    cdef const char* first
    cdef char* end
    if not starts_number(start):
        return start
    cdef const char* p = take_digits(start, &mantissa)
    cdef Py_ssize_t digits = p - start, exponent = 0
    if p[0] == c'.':
        first = p + 1
        p = take_digits(first, &mantissa)
        digits, exponent = digits + (p - first), first - p
    first = start
    while digits > DIGITS_IN_64_BITS and first[0] in b"0.":  # Leading zeros do not count.
        digits, first = digits - 1 if first[0] == c'0' else digits, first + 1
    cdef bint is_short = digits <= DIGITS_IN_64_BITS
    if (p[0] | 32) == c'e':
        first = p + 2 if p[1] == c'+' or p[1] == c'-' else p + 1
        if is_digit(first[0]):
            p = take_digits(first, &written_exponent)
            is_short = is_short and p - first <= LONGEST_EXPONENT
            if is_short:
                exponent += -<Py_ssize_t>written_exponent if (first - 1)[0] == c'-' else <Py_ssize_t>written_exponent
    if not (is_short and -LAST_SAFE_POWER <= exponent <= LAST_SAFE_POWER and scale(mantissa, exponent, value)):
        value[0] = PyOS_string_to_double(start, &end, NULL)
    return p
