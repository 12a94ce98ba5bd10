"""Reads the objective, the constraints, the bounds and the lists of variables of the CPLEX LP format."""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.string cimport memchr

from sqic_py.formats.errors import quoted
from sqic_py.formats.lp.syntax import CONSTANT_OR_NAME
from sqic_py.formats.parsing.quadratic_rows import not_in_a_qp

from sqic_py.core.types cimport NONE, Flag, Index
from sqic_py.formats.lp.cursor cimport Cursor
from sqic_py.formats.lp.tokens cimport (
    LOWER, UPPER, is_letter, is_line_end, scan_keyword, scan_label, scan_name, scan_relation, scan_two, scan_value,
    skip_blanks, skip_signs, skip_space
)
from sqic_py.formats.parsing.numbers cimport is_ascii_letter, is_space, scan_number, starts_number
from sqic_py.formats.parsing.tables cimport (
    Buffer, Entries, Names, Span, Variables, append_index, append_real, decoded, flags, reals
)

__all__ = ["StatementReader", "possible_headers"]

cdef str MISSING_SIGN = "terms are joined by + or -, and a name has no blank and does not start with a digit"

# Any part may be missing.
cdef struct Term:
    bint has_sign
    double value
    Span digits
    Span name
    const char* end

# A relation with the value on its far side. It gives these ends of a range, or none if it is missing.
cdef struct Side:
    int ends
    double value
    Span text
    Span relation

cdef struct Bound:
    bint is_free
    Side left
    Span name
    Side right
    const char* end


def possible_headers(bytes chunk not None, Py_ssize_t start):
    """The line ends from `start` on that are followed by a word shaped like a keyword, such as `s.t.` or `sos1`."""
    cdef const char* text = chunk
    cdef const char* p = text + min(max(start, 0), len(chunk))
    cdef const char* word
    places = []
    while (newline := <const char*>memchr(p, c'\n', text + len(chunk) - p)) != NULL:
        p = word = skip_blanks(newline + 1)
        if is_ascii_letter(word[0]):
            while is_ascii_letter(p[0]) or p[0] in b".-" or p == word + 3 and p[0] in b"12":
                p += 1
            if is_space(p[0]) or p[0] == c':':
                places.append(newline - text)
    return places


cdef inline Span between(const char* start, const char* end) noexcept:
    return Span(start, 0 if end == NULL else end - start)


cdef inline int opposite(int ends) noexcept:
    return ends if ends == LOWER | UPPER else ends ^ (LOWER | UPPER)


cdef const char* scan_left_side(const char* p, Side* side) except NULL:
    """Returns p if there is none, as does the next."""
    cdef const char* start = skip_space(p)
    cdef const char* end = scan_value(start, &side.value)
    side.ends, side.text = 0, between(start, end)
    if end == NULL:
        return p
    start = skip_space(end)
    end = scan_relation(start, &side.ends)
    if end == NULL:
        return p
    side.ends, side.relation = opposite(side.ends), between(start, end)
    return end


cdef const char* scan_right_side(const char* p, Side* side) except NULL:
    cdef const char* start = skip_space(p)
    cdef const char* end = scan_relation(start, &side.ends)
    side.relation = between(start, end)
    if end != NULL:
        end = scan_value(skip_space(end), &side.value)
    if end == NULL:
        side.ends = 0
        return p
    return end


cdef bint is_number(Span text, double* value) except -1:
    return scan_number(text.start, value) == text.start + text.length


@cython.final
cdef class StatementReader(Cursor):
    """Each `read_` method that Python calls takes the pieces of one section's text, and the line of its keyword."""

    cdef readonly Variables variables
    cdef readonly Entries cost, linear, quadratic
    # The weights of products of two variables in the constraints, and the row of each.
    cdef readonly Entries row_terms
    cdef readonly Buffer row_of_term
    cdef readonly Names labels
    # By row. Its label is a number among `labels`, or −1.
    cdef readonly Buffer label_of, lower, upper
    cdef readonly double offset
    # For PuLP's files: the constants of the objective, and the first name that starts as a number does.
    cdef readonly set constants
    cdef readonly str numeric_name

    cdef bint is_pulp, names_are_any_word, takes_quadratic_rows
    cdef Index row

    def __cinit__(self, writer, bint takes_quadratic_rows):
        self.takes_quadratic_rows, self.row_terms, self.row_of_term = takes_quadratic_rows, Entries(), Buffer()
        self.is_pulp, self.names_are_any_word = writer == "PuLP", writer is not None
        self.variables, self.labels, self.constants = Variables(), Names(), set()
        self.cost, self.linear, self.quadratic = Entries(), Entries(), Entries()
        self.label_of, self.lower, self.upper = Buffer(), Buffer(), Buffer()

    def read_objective(self, pieces, Py_ssize_t line):
        self.enter(pieces, line)
        self.take_label()
        self.read_brackets(self.cost, &self.offset, self.read_terms(self.cost, &self.offset, False))
        if self.has_more():
            raise self.stray("another term of the objective, or Subject To")

    def read_constraints(self, pieces, Py_ssize_t line):
        self.enter(pieces, line)
        while self.has_more():
            self.read_constraint()
            self.slide()

    def read_bounds(self, pieces, Py_ssize_t line):
        self.enter(pieces, line)
        while self.has_more():
            self.read_bound()
            self.slide()

    def read_list(self, pieces, Py_ssize_t line, Flag code):
        """Sets these bits in the code of each variable that is listed."""
        cdef const char* start
        cdef const char* end
        cdef Index j
        self.enter(pieces, line)
        while self.has_more():
            start = skip_space(self.p)
            end = scan_name(start, self.names_are_any_word)
            if end == NULL or end[0] != 0 and not is_space(end[0]):
                raise self.expected("the name of a variable")
            j = self.variables.add(between(start, end))
            flags(self.variables.codes)[j] |= code
            self.p = end
            self.slide()

    cdef Span take_label(self) noexcept:
        cdef const char* start = skip_space(self.p)
        cdef const char* end = scan_label(start)
        if end != NULL:
            self.p = skip_blanks(end) + 1
        return between(start, end)

    cdef bint is_at_label(self) noexcept:
        return scan_label(skip_space(self.p)) != NULL

    cdef const char* scan_bracket(self, double* sign) noexcept:
        cdef const char* p = skip_space(self.p)
        sign[0] = -1 if p[0] == c'-' else 1
        if p[0] in b"+-":
            p = skip_space(p + 1)
        return p + 1 if p[0] == c'[' else NULL

    cdef int scan_term(self, Term* term) except -1:
        cdef double sign, magnitude = 1
        cdef const char* p = skip_space(self.p)
        term.has_sign = p[0] in b"+-"
        p = skip_signs(p, &sign)
        cdef const char* end = scan_number(p, &magnitude)
        if self.is_pulp and is_letter(end[0]):
            end, magnitude = p, 1
        term.digits, term.value = between(p, end), sign * magnitude
        if end != p:
            p = skip_space(end)
            if p[0] == c'*' and is_letter(skip_space(p + 1)[0]):
                p = skip_space(p + 1)
        # A name that touches its coefficient keeps to the rules, so the two can be told apart.
        term.name = between(p, scan_name(p, self.names_are_any_word and p > self.p and is_space((p - 1)[0])))
        term.end = p + term.name.length
        return 0

    cdef int require_finite(self, const Term* term) except -1:
        if not isfinite(term.value):
            raise self.error(f"a coefficient must be finite, but this one is {quoted(decoded(term.digits))}")
        return 0

    cdef bint read_terms(self, Entries entries, double* total, bint needs_sign) except -1:
        """Reads a sum for as long as it lasts, and adds its constant to the total. Returns whether a sign is due."""
        cdef Term term
        cdef double constant = 0
        while True:
            self.slide()
            self.scan_term(&term)
            if term.digits.length == term.name.length == 0 or needs_sign and not term.has_sign:
                break
            self.require_finite(&term)
            if term.name.length == 0:
                constant += term.value
                self.note_constant(term.digits, entries is self.linear)
            else:
                entries.add(self.row, self.variables.add(term.name), term.value)
                if term.digits.length == 0 and self.numeric_name is None and starts_number(term.name.start):
                    self.numeric_name = decoded(term.name)
            self.p, needs_sign = term.end, True
        if not isfinite(constant):
            raise self.error_here("the constants add up to more than a double holds")
        total[0] += constant
        return needs_sign

    cdef int note_constant(self, Span digits, bint in_row) except -1:
        """PuLP writes no constant among the terms and no coefficient of one, so there this may be a name."""
        if self.is_pulp:
            if in_row:
                raise self.error(f"{quoted(decoded(digits))} {CONSTANT_OR_NAME}")
            self.constants.add(decoded(digits))
        return 0

    cdef int read_brackets(self, Entries linear, double* constant, bint needs_sign) except -1:
        """Reads the rest of a sum, from its first bracket on."""
        cdef double sign
        cdef const char* p
        cdef Py_ssize_t first, k
        while (p := self.scan_bracket(&sign)) != NULL:
            if needs_sign and skip_space(self.p)[0] == c'[':
                raise self.expected("+ or - before the bracket")
            self.p, first = p, len(self.row_terms)
            self.read_quadratic_terms(sign, linear is self.linear)
            if self.take_halving():
                for k in range(first, len(self.row_terms)):
                    reals(self.row_terms.values)[k] /= 2
            elif linear is self.cost:
                raise self.error_here(
                    "the objective's bracket must be followed by / 2, since programs disagree on what it means without"
                )
            needs_sign = self.read_terms(linear, constant, True)
        return 0

    cdef int read_quadratic_terms(self, double sign, bint in_row) except -1:
        """The objective lists the terms of xᵀHx, where each entry off the diagonal counts twice."""
        cdef Term term
        cdef Span partner
        cdef Index i, j
        cdef const char* p
        cdef const char* end
        cdef bint needs_sign = False
        while skip_space(self.p)[0] != c']':
            self.scan_term(&term)
            p, end, partner = skip_space(term.end), NULL, term.name
            if p[0] == c'^':
                end = scan_two(skip_space(p + 1))
            elif p[0] == c'*':
                p = skip_space(p + 1)
                end = scan_name(p, self.names_are_any_word)
                partner = between(p, end)
            if end == NULL or term.name.length == 0 or needs_sign and not term.has_sign:
                raise self.expected("a term such as + 3 x ^ 2 or + 3 x * y, or the closing bracket")
            self.require_finite(&term)
            i = self.variables.add(term.name)
            j = self.variables.add(partner)
            if in_row:
                self.row_terms.add(i, j, sign * term.value)
                append_index(self.row_of_term, self.row)
            else:
                self.quadratic.add(i, j, sign * term.value if i == j else sign * term.value / 2)
            self.p, needs_sign = end, True
            self.slide()
        self.p = skip_space(self.p) + 1
        return 0

    cdef bint take_halving(self) noexcept:
        cdef const char* p = skip_space(self.p)
        cdef const char* end = scan_two(skip_space(p + 1)) if p[0] == c'/' else NULL
        if end != NULL:
            self.p = end
        return end != NULL

    cdef int read_constraint(self) except -1:
        cdef Side left, right
        cdef double sign, constant = 0, lower = -INFINITY, upper = INFINITY
        cdef Span written = self.take_label()
        cdef Index label = self.labels.add(written) if written.length else NONE
        self.p = scan_left_side(self.p, &left)
        cdef bint needs_sign = self.read_terms(self.linear, &constant, False)
        if self.scan_bracket(&sign) != NULL:
            if not self.takes_quadratic_rows:
                raise self.error(not_in_a_qp("" if label == NONE else f" ({quoted(self.labels.name(label))})"))
            self.read_brackets(self.linear, &constant, needs_sign)
        self.p = scan_right_side(self.p, &right)
        if right.relation.length and not right.ends:
            self.p = right.relation.start + right.relation.length
            raise self.expected(f"a number after {decoded(right.relation)}", "variables belong on the left")
        if not right.ends and (not left.ends or self.has_more() and not self.is_at_label()):
            raise self.stray("another term, or <=, >= or =")
        if not is_line_end(self.p) and not self.is_at_label():
            if self.upcoming().startswith(("->", "<->")):
                raise self.error("indicator constraints are not supported")
            raise self.expected("the end of the constraint", "its right-hand side is a single number")
        self.set_limits(&left, &right, &lower, &upper)
        append_index(self.label_of, label)
        append_real(self.lower, lower - constant)
        append_real(self.upper, upper - constant)
        self.row += 1
        return 0

    cdef int set_limits(self, const Side* left, const Side* right, double* lower, double* upper) except -1:
        if left.ends & right.ends:
            raise self.error_here("the two relations must both be <=, or both be >=")
        if (left.ends | right.ends) & LOWER:
            lower[0] = left.value if left.ends & LOWER else right.value
        if (left.ends | right.ends) & UPPER:
            upper[0] = left.value if left.ends & UPPER else right.value
        return 0

    cdef bint scan_bound(self, const char* start, Bound* bound) except -1:
        cdef const char* p = skip_space(start)
        cdef const char* end = scan_name(p, self.names_are_any_word)
        bound.name, bound.is_free = between(p, end), False
        if end != NULL and end[0] in b" \t":
            bound.end = scan_keyword(skip_blanks(end), b"free")
            if bound.end != NULL and (bound.end[0] == 0 or is_space(bound.end[0])):
                bound.left.ends, bound.left.value = LOWER, -INFINITY
                bound.right.ends, bound.right.value = UPPER, INFINITY
                bound.is_free = True
                return True
        p = skip_space(scan_left_side(start, &bound.left))
        if bound.left.ends and scan_name(p, self.names_are_any_word) != NULL:
            end = scan_name(p, self.names_are_any_word)
            bound.name = between(p, end)
        else:
            bound.left.ends = 0
        if end == NULL:
            return False
        bound.end = scan_right_side(end, &bound.right)
        return bound.left.ends != 0 or bound.right.ends != 0

    cdef bint may_end_bound(self, const char* p) except -1:
        """Another bound may follow on the line, unless a number in it could be a name."""
        cdef Bound following
        return is_line_end(p) or is_space(p[0]) and not self.names_are_any_word and self.scan_bound(p, &following)

    cdef int read_bound(self) except -1:
        cdef Bound bound
        cdef double value = 0
        if not self.scan_bound(self.p, &bound) or not (bound.is_free or self.may_end_bound(bound.end)):
            raise self.expected("one bound on a line, such as 0 <= x <= 5, x >= -inf or x free")
        if not bound.right.ends and is_number(bound.name, &value) and self.is_named_first(&bound):
            bound.right.ends, bound.right.value = opposite(bound.left.ends), value
            bound.name, bound.left.ends = bound.left.text, 0
        cdef Index j = self.variables.add(bound.name)
        self.p = bound.end
        return self.set_limits(
            &bound.left, &bound.right, reals(self.variables.lower) + j, reals(self.variables.upper) + j
        )

    cdef bint is_named_first(self, const Bound* bound) except -1:
        """Where variables are named by numbers, `1 <= 5` bounds either the first or the second."""
        cdef double value
        cdef Span first = bound.left.text, second = bound.name, relation = bound.left.relation
        cdef bint is_known = self.variables.names.find(first) != NONE
        if not is_number(first, &value):
            return is_known  # A variable may be called inf.
        if relation.length != 2 or relation.start[0] != c'<':
            return True
        if is_known == (self.variables.names.find(second) != NONE):
            raise self.error(
                f"{quoted(decoded(between(first.start, bound.end)))} may bound the variable {quoted(decoded(first))} "
                f"or the variable {quoted(decoded(second))}; "
                "give the variables names that are not numbers, or write the model as MPS"
            )
        return is_known

    cdef stray(self, str what):
        cdef char first = skip_space(self.p)[0]
        if first in b"^*":
            return self.expected(what, "quadratic terms belong inside [ ] / 2 in the objective, or [ ] in a constraint")
        return self.expected(what, MISSING_SIGN if is_letter(first) and ":" not in self.upcoming() else "")
