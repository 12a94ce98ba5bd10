"""Splits the lines of MPS text, and reads those that hold data. The others are left to the caller."""

cimport cython
from libc.math cimport INFINITY, NAN, isinf, isnan
from libc.stdlib cimport free, malloc
from libc.string cimport memchr, memcmp

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.mps import fields as lexis, mistakes

from sqic_py.core.types cimport NONE, Flag, Index
from sqic_py.formats.parsing.numbers cimport is_ascii_letter, is_space, scan_number
from sqic_py.formats.parsing.tables cimport (
    INTEGER, SEMI_CONTINUOUS, Buffer, Entries, Names, Span, Variables, append_flag, append_real, decoded, flags, reals
)

__all__ = ["DATA_SECTIONS", "LineReader"]

cdef enum:
    MAX_LINE_BYTES = 1 << 16
    MAX_FIELDS = (1 << 15) + 1
    SHORTEST_HEADER = 3
    LONGEST_HEADER = 10

cdef enum Section:
    OTHER, ROWS, COLUMNS, RHS, RANGES, BOUNDS, QUADRATIC, ROW_TERMS

DATA_SECTIONS = {"ROWS": ROWS, "COLUMNS": COLUMNS, "RHS": RHS, "RANGES": RANGES, "BOUNDS": BOUNDS,
                 "QUADOBJ": QUADRATIC, "QMATRIX": QUADRATIC, "QSECTION": QUADRATIC}

# What a type of bound does: the sides that it sets, their values unless the line gives one, and the variable's kind.
cdef struct BoundType:
    const char* name
    bint needs_value
    double lower   # NaN leaves the side alone
    double upper
    Flag code

cdef BoundType[11] BOUND_TYPES = [
    BoundType(b"UP", True, NAN, 0, 0),
    BoundType(b"LO", True, 0, NAN, 0),
    BoundType(b"FX", True, 0, 0, 0),
    BoundType(b"FR", False, -INFINITY, INFINITY, 0),
    BoundType(b"MI", False, -INFINITY, NAN, 0),
    BoundType(b"PL", False, NAN, INFINITY, 0),
    BoundType(b"BV", False, 0, 1, INTEGER),
    BoundType(b"UI", True, NAN, 0, INTEGER),
    BoundType(b"LI", True, 0, NAN, INTEGER),
    BoundType(b"SC", False, NAN, INFINITY, SEMI_CONTINUOUS),
    BoundType(b"SI", False, NAN, INFINITY, SEMI_CONTINUOUS | INTEGER),
]
cdef Py_ssize_t EXTENDED_DIGITS = lexis.EXTENDED_DIGITS


cdef inline char capital(char c) noexcept:
    return c & ~32 if is_ascii_letter(c) else c


cdef const BoundType* bound_type(Span field) noexcept:
    cdef size_t k
    for k in range(sizeof(BOUND_TYPES) // sizeof(BoundType) if field.length == 2 else 0):
        if capital(field.start[0]) == BOUND_TYPES[k].name[0] and capital(field.start[1]) == BOUND_TYPES[k].name[1]:
            return &BOUND_TYPES[k]
    return NULL


cdef bint may_be_keyword(Span field) noexcept:
    cdef Py_ssize_t k
    for k in range(field.length):
        if not is_ascii_letter(field.start[k]):
            return False
    return SHORTEST_HEADER <= field.length <= LONGEST_HEADER


cdef inline bint may_open_wide_blank(char c) noexcept:
    """The first bytes, in UTF-8, of the blanks beyond ASCII."""
    return <unsigned char>c == 0xC2 or 0xE1 <= <unsigned char>c <= 0xE3


cdef double number(Span field) except? -1:
    cdef double value = 0
    cdef const char* digits = field.start + 1 if field.start[0] in b"+-" else field.start
    cdef const char* end = scan_number(digits, &value)
    if end == digits or end != field.start + field.length:
        return lexis.number(decoded(field))
    return -value if field.start[0] == c'-' else value


cdef double coefficient(Span field) except? -1:
    cdef double value = number(field)
    if isinf(value):
        raise FileFormatError(f"a coefficient must be finite, but this one is {quoted(decoded(field))}")
    return value


@cython.final
cdef class LineReader:
    """Rows are numbered in the file's order, with the objective and any other N row among them."""

    cdef readonly Variables variables
    cdef readonly Names rows
    # By row. A right-hand side or a width that the file does not give is NaN.
    cdef readonly Buffer row_types, rhs, widths
    cdef readonly Entries linear, quadratic, row_terms
    # By row, the text of a width that may say more than a double can.
    cdef readonly dict long_widths
    # By section, the set that was read and the first that was not.
    cdef readonly dict skipped_sets
    cdef readonly Py_ssize_t line
    cdef public Index objective

    cdef bint is_fixed, may_add_columns, in_integer_block
    cdef str section_name
    cdef Section section
    cdef bytes chunk, set_name
    cdef Py_ssize_t line_start, line_end, count
    # Apart from the object, which is zeroed: only the pages that a line reaches then cost memory.
    cdef Span* field
    # Owns the fields where Python has split the line.
    cdef list encoded_fields

    def __cinit__(self, bint is_fixed, bint may_add_columns):
        self.is_fixed, self.may_add_columns = is_fixed, may_add_columns
        self.variables, self.rows, self.linear, self.quadratic = Variables(), Names(), Entries(), Entries()
        self.row_terms, self.row_types, self.rhs, self.widths = Entries(), Buffer(), Buffer(), Buffer()
        self.long_widths, self.skipped_sets, self.chunk, self.objective = {}, {}, b"", NONE
        self.field = <Span*>malloc(MAX_FIELDS * sizeof(Span))
        if self.field == NULL:
            raise MemoryError("could not allocate the fields of a line")

    def __dealloc__(self):
        free(self.field)

    def load(self, bytes chunk not None):
        self.chunk, self.line_start, self.line_end, self.count = chunk, 0, 0, 0

    def enter(self, str section, bint is_of_row):
        """A QSECTION may hold the terms of a row, or those of the objective."""
        self.section_name, self.set_name = section, None
        self.section = ROW_TERMS if is_of_row else DATA_SECTIONS.get(section, OTHER)

    def text_of_line(self):
        return self.chunk[self.line_start : self.line_end].decode()

    def fields(self):
        """None for a comment."""
        return [decoded(self.field[k]) for k in range(self.count)] or None

    def first_free_row(self):
        cdef const char* found = <char*>memchr(self.row_types.data, c'N', self.row_types.used) if self.rows else NULL
        return None if found == NULL else found - self.row_types.data

    def is_free_row(self, Index i):
        return 0 <= i < self.row_types.used and self.row_types.data[i] == c'N'

    def advance(self):
        """Reads on to a line that may be something else than data, and returns false at the end of the chunk."""
        cdef const char* text = self.chunk
        cdef const char* start
        cdef const char* newline
        cdef bint may_name_row
        cdef Py_ssize_t length, size = len(self.chunk)
        while self.line_end < size:
            start = text + self.line_end
            newline = <char*>memchr(start, c'\n', size - self.line_end)
            length = newline + 1 - start if newline else size - self.line_end
            self.line += 1
            if length > MAX_LINE_BYTES:
                raise FileFormatError(f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
            self.line_start, self.line_end = self.line_end, self.line_end + length
            self.split(start, start + length)
            if self.count == 0:
                continue
            if start[0] == c'*' or self.field[0].length == 1 and self.field[0].start[0] == c'*':
                self.count = 0
                # Only the comments before the first row can mean something, and those that do have one of these.
                if self.rows.count == 0 and (memchr(start, c':', length) or memchr(start, c'_', length)):
                    return True
                continue
            self.drop_comment()
            may_name_row = self.count == 2 and capital(self.field[0].start[0]) == c'Q'
            if self.section == OTHER or self.count == 1 or (
                    (start[0] != c' ' or self.rows.count == 0 or may_name_row) and may_be_keyword(self.field[0])):
                return True
            self.read_fields()
        return False

    cdef int split(self, const char* p, const char* end) except -1:
        cdef const char* start
        cdef bint needs_python = self.is_fixed
        cdef Py_ssize_t count = 0
        cdef bytes encoded
        while p < end:
            if is_space(p[0]):
                p += 1
                continue
            start = p
            while p < end and not is_space(p[0]):
                needs_python |= may_open_wide_blank(p[0])
                p += 1
            self.field[count] = Span(start, p - start)
            count += 1
        if needs_python and count:
            line = self.text_of_line()
            self.encoded_fields = [f.encode() for f in (lexis.fixed_fields(line) if self.is_fixed else line.split())]
            count = 0
            for encoded in self.encoded_fields:
                self.field[count] = Span(encoded, len(encoded))
                count += 1
        self.count = count
        return 0

    cdef void drop_comment(self) noexcept:
        """From the third field on, a dollar sign opens a comment, unless it opens a declared name."""
        cdef Py_ssize_t k
        for k in range(2, self.count):
            if self.field[k].start[0] == c'$' and not self.is_row(k) and not self.is_column(k):
                self.count = k
                return

    cpdef read_fields(self):
        """Reads the present line as data."""
        if self.count == 0 or self.section == OTHER:
            raise ValueError("there is no line of data to read")
        if self.section == COLUMNS:
            self.read_column()
        elif self.section == ROWS:
            self.read_row()
        elif self.section == BOUNDS:
            self.read_bound()
        elif self.section == QUADRATIC:
            self.read_quadratic(self.quadratic)
        elif self.section == ROW_TERMS:
            self.read_quadratic(self.row_terms)
        else:
            self.read_row_values()

    cdef int read_row(self) except -1:
        cdef char row_type = capital(self.field[0].start[0])
        cdef Index known = self.rows.count
        if self.count != 2 or self.field[0].length != 1 or row_type not in b"NELG":
            raise mistakes.bad_row(self.fields())
        if self.rows.add(self.field[1]) != known:
            raise FileFormatError(f"row {self.shown(1)} is declared twice")
        append_flag(self.row_types, row_type)
        append_real(self.rhs, NAN)
        return append_real(self.widths, NAN)

    cdef int read_column(self) except -1:
        cdef Index j, i = self.rows.find(self.field[1]) if self.count == 3 or self.count == 5 else NONE
        if i == NONE:
            self.in_integer_block = mistakes.opens_integer_block(self.fields(), self.rows)
            return 0
        j = self.variables.add(self.field[0])
        if self.in_integer_block:
            flags(self.variables.codes)[j] |= INTEGER
        self.add_entry(self.linear, i, j, 2)
        if self.count == 5:
            self.add_entry(self.linear, self.row(3), j, 4)
        return 0

    cdef int read_quadratic(self, Entries entries) except -1:
        if self.count != 3 and self.count != 5:
            raise self.wrong_fields("a column, then one or two pairs of a column and a value")
        cdef Index i = self.column(0)
        self.add_entry(entries, i, self.column(1), 2)
        if self.count == 5:
            self.add_entry(entries, i, self.column(3), 4)
        return 0

    cdef int add_entry(self, Entries entries, Index i, Index j, Py_ssize_t k) except -1:
        entries.add(i, j, coefficient(self.field[k]))
        return entries.mark_line(self.line)

    cdef int read_row_values(self) except -1:
        if not 2 <= self.count <= 5:
            raise self.wrong_fields("a set name, then one or two pairs of a row and a value")
        cdef Py_ssize_t k, first = self.count % 2
        cdef bint is_meant = first == 0 or self.is_first_set(0), is_range = self.section == RANGES
        cdef double* values = reals(self.widths if is_range else self.rhs)
        cdef Index i
        for k in range(first, self.count, 2):
            i = self.row(k)  # Also in another set: a line that has lost a field must not pass for one.
            if not is_meant:
                continue
            if not isnan(values[i]):
                raise FileFormatError(f"row {self.shown(k)} has a second {'range' if is_range else 'right-hand side'}")
            if is_range and self.field[k + 1].length > EXTENDED_DIGITS:
                self.long_widths[i] = decoded(self.field[k + 1])
            is_offset = i == self.objective and not is_range
            values[i] = coefficient(self.field[k + 1]) if is_offset else number(self.field[k + 1])
        return 0

    cdef int read_bound(self) except -1:
        cdef const BoundType* kind = bound_type(self.field[0])
        if kind == NULL:
            raise FileFormatError(
                f"a bound's type must be LO, UP, FX, FR, MI, PL, BV, LI, UI, SC or SI, not {self.shown(0)}"
            )
        if not (3 if kind.needs_value else 2) <= self.count <= 4:
            raise self.wrong_fields("a type, a set name, a column and a value")
        # The set name is optional, and so is the value of a type that has no use for one.
        cdef bint has_set = self.count == 4 or self.count == 3 and (
            not self.is_column(1) or self.is_column(2) and not kind.needs_value)
        cdef bint is_meant = not has_set or self.is_first_set(1)
        cdef Py_ssize_t k = 2 if has_set else 1
        cdef bint has_value = k + 1 < self.count
        if kind.needs_value and not has_value:
            raise self.wrong_fields("a type, a set name, a declared column and a value")
        cdef Index j = self.column(k)
        if not is_meant:
            return 0
        cdef double value = number(self.field[k + 1]) if has_value else NAN
        cdef bint uses_value = has_value and (kind.needs_value or kind.code & SEMI_CONTINUOUS)
        if not isnan(kind.lower):
            reals(self.variables.lower)[j] = value if uses_value else kind.lower
        if not isnan(kind.upper):
            reals(self.variables.upper)[j] = value if uses_value else kind.upper
        flags(self.variables.codes)[j] |= kind.code
        return 0

    cdef bint is_first_set(self, Py_ssize_t k) except -1:
        """A section's sets are alternatives, of which the first is meant unless a solver is told otherwise."""
        cdef Span name = self.field[k]
        if self.set_name is None:
            self.set_name = name.start[:name.length]
        if len(self.set_name) == name.length and memcmp(<const char*>self.set_name, name.start, name.length) == 0:
            return True
        self.skipped_sets.setdefault(self.section_name, (self.set_name.decode(), decoded(name)))
        return False

    cdef bint is_row(self, Py_ssize_t k) noexcept:
        return self.rows.find(self.field[k]) != NONE

    cdef bint is_column(self, Py_ssize_t k) noexcept:
        return self.variables.names.find(self.field[k]) != NONE

    cdef Index row(self, Py_ssize_t k) except -1:
        cdef Index i = self.rows.find(self.field[k])
        if i == NONE:
            raise mistakes.unknown_row(decoded(self.field[k]))
        return i

    cdef Index column(self, Py_ssize_t k) except -1:
        if not self.may_add_columns and not self.is_column(k):
            raise FileFormatError(f"column {self.shown(k)} is not declared in COLUMNS")
        return self.variables.add(self.field[k])

    cdef str shown(self, Py_ssize_t k):
        return quoted(decoded(self.field[k]))

    cdef wrong_fields(self, str expected):
        return mistakes.wrong_fields(self.section_name, self.fields(), expected)
