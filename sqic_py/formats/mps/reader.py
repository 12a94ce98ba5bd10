"""Reads MPS and QPS text, in free or fixed format."""

import io
import math
import re
from collections.abc import Callable
from functools import partial

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.mps.fields import coefficient, fixed_fields, number
from sqic_py.formats.mps.model import Model
from sqic_py.qp.problem import QP

MAX_LINE_BYTES = 1 << 16
# Blank lines and comments, as many as fit in one line's limit. They compress a thousandfold.
FILLER = re.compile(rb"(?:\s*\n|[ \t]*+\*[ \t].*\n|\*.*\n|[ \t]*+\*\n)+")
# PuLP states the sense nowhere else, unless it is asked to.
SENSE_COMMENT = re.compile(rb"\*[ \t]*+SENSE[ \t]*+:[ \t]*+(MIN|MAX)", re.IGNORECASE)
# Pyomo leaves a variable out of COLUMNS if it is only in quadratic terms.
PYOMO_OPENING = re.compile(rb"\* Source: +Pyomo MPS Writer")

QUADRATIC_SECTIONS = {"QUADOBJ", "QMATRIX", "QSECTION"}
UNSUPPORTED_SECTIONS = {
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "cone constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
# The other headers stand alone on their line, which tells them from data that begins with the same word.
HEADERS_WITH_ARGUMENTS = {"OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
DISCRETE_BOUNDS = {"BV": "binary", "LI": "integer", "UI": "integer", "SC": "semi-continuous", "SI": "semi-integer"}


def read_mps(text: bytes) -> tuple[QP, list[str]]:
    """The problem in UTF-8 text, and a warning for each thing that had to be assumed."""
    model = _parse_either_format(text)
    warnings = [
        f"{section} has more than one set, and was read as its first, {quoted(first)}, without {quoted(second)}"
        for section, (first, second) in model.skipped_sets.items()
    ]
    if unbounded := model.implicitly_unbounded():
        warnings.append(
            f"a negative upper bound with no lower bound, as on {model.column_name(unbounded[0])}, "
            "was read as having no lower limit; add an MI or LO bound to say which is meant"
        )
    return model.assemble(), warnings


def _parse_either_format(text: bytes) -> Model:
    """Nothing marks a file as fixed, but the formats differ only for names with blanks, which free format rejects."""
    free = Parser(str.split)
    try:
        return free.parse(text)
    except FileFormatError as error:
        if fixed_fields(free.text_of_line) == free.text_of_line.split():
            raise
        free_error = error
    try:
        return Parser(fixed_fields).parse(text)
    except FileFormatError as error:
        # The reading that got further is the one the author meant.
        raise max(free_error, error, key=lambda failure: failure.line or 0) from None


class Parser:
    """One pass over the lines. Each section has a method that reads the fields of one of its lines."""

    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split = split
        self.model = Model()
        self.line, self.text_of_line = 0, ""
        self.section = ""
        self.seen: set[str] = set()
        self.set_name: str | None = None
        self.objective_name: str | None = None
        self.has_sense = False
        self.in_integer_block = False
        self.may_add_columns = False
        self.readers: dict[str, Callable[[list[str]], None]] = {
            "NAME": self.refuse_data,
            "OBJSENSE": self.read_sense,
            "OBJSENS": self.read_sense,
            "OBJNAME": self.read_objective_name,
            "ROWS": self.read_row,
            "COLUMNS": self.read_column,
            "RHS": self.read_rhs,
            "RANGES": self.read_range,
            "BOUNDS": self.read_bound,
            **dict.fromkeys(QUADRATIC_SECTIONS, self.read_quadratic),
            "ENDATA": self.read_trailer,
        }

    def parse(self, text: bytes) -> Model:
        self.may_add_columns = PYOMO_OPENING.match(text) is not None
        try:
            self.read_lines(text)
            if not self.section:
                raise FileFormatError("the file is empty")
            if self.section != "ENDATA":
                raise FileFormatError(f"the file ends in {self.section} with no ENDATA, so it may be truncated")
            if not self.model.columns:
                raise FileFormatError("the file declares no variables")
        except FileFormatError as error:
            error.line = self.line or None
            raise
        return self.model

    def read_lines(self, text: bytes) -> None:
        read_fields: Callable[[list[str]], None] = self.refuse_data
        stream = io.BytesIO(text)
        for encoded in iter(partial(stream.readline, MAX_LINE_BYTES + 1), b""):
            self.line += 1
            if len(encoded) > MAX_LINE_BYTES:
                raise FileFormatError(f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
            line = self.text_of_line = encoded.decode()
            fields = self.split(line)
            if not fields or line[0] == "*" or fields[0] == "*":
                stream.seek(self.skip_filler(text, stream.tell() - len(encoded), stream.tell()))
                continue
            if "$" in line:
                fields = self.without_comment(fields)
            if (len(fields) == 1 or line[0] != " " or not self.model.rows) and self.is_header(fields, line):
                self.open_section(fields, line)
                read_fields = self.readers[self.section]
            else:
                read_fields(fields)

    def skip_filler(self, text: bytes, start: int, end: int) -> int:
        """Where reading resumes after the blank line or comment `text[start:end]`."""
        if filler := FILLER.match(text, end, end + MAX_LINE_BYTES):
            self.line += text.count(b"\n", end, filler.end())
            end = filler.end()
        if not self.has_sense and not self.model.rows and (sense := SENSE_COMMENT.search(text, start, end)):
            self.model.maximize = sense[1].upper() == b"MAX"
        return end

    def without_comment(self, fields: list[str]) -> list[str]:
        """From the third field on, a dollar sign opens a comment, unless it opens a declared name."""
        for k, field in enumerate(fields[2:], 2):
            if field[0] == "$" and field not in self.model.rows and field not in self.model.columns:
                return fields[:k]
        return fields

    def is_header(self, fields: list[str], line: str) -> bool:
        """Indentation alone cannot tell: people indent headers, and free format need not indent data."""
        keyword = fields[0].upper()
        if keyword == "NAME":
            return self.section in ("", "OBJSENSE", "OBJSENS", "ENDATA")
        if keyword in self.readers or keyword in UNSUPPORTED_SECTIONS:
            is_name = keyword in self.model.columns or keyword in self.model.rows
            return len(fields) == 1 or (keyword in HEADERS_WITH_ARGUMENTS and not (is_name and line[0].isspace()))
        if (
            len(fields) == 1
            and not line[0].isspace()
            and self.section not in ("OBJSENSE", "OBJSENS", "OBJNAME", "ENDATA")
        ):
            raise FileFormatError(f"expected the name of an MPS section, found {quoted(fields[0])}")
        return False

    def open_section(self, fields: list[str], line: str) -> None:
        keyword, argument = fields[0].upper(), line.strip()[len(fields[0]) :].strip()
        if keyword in UNSUPPORTED_SECTIONS:
            subject = f" {quoted(argument)}" if argument else ""
            raise FileFormatError(f"{UNSUPPORTED_SECTIONS[keyword]} are not supported ({keyword}{subject})")
        if keyword == "QSECTION" and argument and self.row(argument) != self.model.objective:
            raise FileFormatError(f"quadratic constraints are not supported (QSECTION {quoted(argument)})")
        if self.section in ("OBJSENSE", "OBJSENS") and not self.has_sense:
            raise FileFormatError("OBJSENSE must be followed by MIN or MAX")
        if self.section == "ROWS":
            self.choose_objective()
        # Some writers append the quadratic section after ENDATA, between a NAME and an ENDATA of its own.
        if keyword not in ("NAME", "ENDATA"):
            kind = "quadratic" if keyword in QUADRATIC_SECTIONS else keyword
            if kind in self.seen:
                raise FileFormatError(f"this is a second {kind} section")
            self.seen.add(kind)

        self.section, self.set_name = keyword, None
        if keyword == "NAME":
            self.model.name = self.model.name or argument
        elif keyword == "QMATRIX":
            self.model.has_both_triangles = True
        elif keyword.startswith("OBJ") and argument:
            self.readers[keyword]([argument])

    def choose_objective(self) -> None:
        model = self.model
        if self.objective_name is None:
            model.objective = model.row_types.index("N") if "N" in model.row_types else None
            return
        model.objective = model.rows.get(self.objective_name)
        if model.objective is None or model.row_types[model.objective] != "N":
            raise FileFormatError(f"OBJNAME gives {quoted(self.objective_name)}, but ROWS has no N row of that name")

    def refuse_data(self, fields: list[str]) -> None:
        raise FileFormatError(f"expected an MPS section such as ROWS, found {quoted(' '.join(fields))}")

    def read_trailer(self, fields: list[str]) -> None:
        """Remarks may follow ENDATA."""

    def read_sense(self, fields: list[str]) -> None:
        sense = " ".join(fields)
        if self.has_sense or sense.upper() not in SENSES:
            raise FileFormatError(f"OBJSENSE takes a single MIN or MAX, found {quoted(sense)}")
        self.model.maximize, self.has_sense = SENSES[sense.upper()], True

    def read_objective_name(self, fields: list[str]) -> None:
        if self.objective_name is not None or "ROWS" in self.seen:
            raise FileFormatError("OBJNAME takes a single name, and must come before ROWS")
        self.objective_name = " ".join(fields)

    def read_row(self, fields: list[str]) -> None:
        if len(fields) > 2 and fields[0].upper() in ("N", "E", "L", "G"):
            raise self.blank_in_name(fields[1:])
        if len(fields) != 2:
            raise self.wrong_fields(fields, "a type and a name")
        row_type, name = fields[0].upper(), fields[1]
        if row_type not in ("N", "E", "L", "G"):
            raise FileFormatError(f"a row's type must be N, E, L or G, not {quoted(fields[0])}")
        if name in self.model.rows:
            raise FileFormatError(f"row {quoted(name)} is declared twice")
        self.model.rows[name] = len(self.model.rows)
        self.model.row_types.append(row_type)

    def read_column(self, fields: list[str]) -> None:
        count, model = len(fields), self.model
        if count == 3 and fields[1] not in model.rows and fields[1].strip("'\"").upper() == "MARKER":
            self.read_marker(fields[2].strip("'\"").upper())
            return
        if count > 3 and (count != 5 or fields[1] not in model.rows):
            for words in (count - 4, count - 2):
                if words > 1 and fields[words] in model.rows and not self.is_entry(fields[1:3]):
                    raise self.blank_in_name(fields[:words])
        if count != 3 and count != 5:
            raise self.wrong_fields(fields, "a column, then one or two pairs of a row and a value")
        if self.in_integer_block:
            raise FileFormatError(f"variable {quoted(fields[0])} is integer; only continuous variables are supported")
        j = model.columns.setdefault(fields[0], len(model.columns))
        model.linear.add(self.row(fields[1]), j, coefficient(fields[2]), self.line)
        if count == 5:
            model.linear.add(self.row(fields[3]), j, coefficient(fields[4]), self.line)

    def is_entry(self, fields: list[str]) -> bool:
        """Whether the two fields are a row, or a misspelled one, and its value."""
        try:
            number(fields[1])
        except FileFormatError:
            return False
        return fields[1] not in self.model.rows

    def read_marker(self, marker: str) -> None:
        if marker not in ("INTORG", "INTEND"):
            raise FileFormatError(f"the marker {quoted(marker)} is not supported")
        self.in_integer_block = marker == "INTORG"

    def read_rhs(self, fields: list[str]) -> None:
        for name, text in self.row_values(fields):
            i = self.row(name)
            if i in self.model.rhs:
                raise FileFormatError(f"row {quoted(name)} has a second right-hand side")
            self.model.rhs[i] = coefficient(text) if i == self.model.objective else number(text)

    def read_range(self, fields: list[str]) -> None:
        for name, text in self.row_values(fields):
            i = self.row(name)
            if i in self.model.ranges:
                raise FileFormatError(f"row {quoted(name)} has a second range")
            number(text)
            self.model.ranges[i] = text

    def row_values(self, fields: list[str]) -> list[tuple[str, str]]:
        if not 2 <= len(fields) <= 5:
            raise self.wrong_fields(fields, "a set name, then one or two pairs of a row and a value")
        has_set = len(fields) % 2
        pairs = list(zip(fields[has_set::2], fields[has_set + 1 :: 2], strict=True))
        if not has_set or self.is_first_set(fields[0]):
            return pairs
        for name, _ in pairs:  # A line that has lost a field must not pass for another set.
            self.row(name)
        return []

    def read_bound(self, fields: list[str]) -> None:
        kind, columns = fields[0].upper(), self.model.columns
        if kind not in ("LO", "UP", "FX", "FR", "MI", "PL") and kind not in DISCRETE_BOUNDS:
            raise FileFormatError(f"a bound's type must be LO, UP, FX, FR, MI or PL, not {quoted(fields[0])}")
        needs_value = kind in ("LO", "UP", "FX", "LI", "UI")
        if not 2 + needs_value <= len(fields) <= 4:
            raise self.wrong_fields(fields, "a type, a set name, a column and a value")
        # The set name is optional, and so is the value of a type that has no use for one.
        if len(fields) == 4 or (
            len(fields) == 3 and (fields[1] not in columns or (fields[2] in columns and not needs_value))
        ):
            is_meant, (name, *value) = self.is_first_set(fields[1]), fields[2:]
        else:
            is_meant, (name, *value) = True, fields[1:]
        if needs_value and not value:
            raise self.wrong_fields(fields, "a type, a set name, a declared column and a value")
        j = self.column(name)
        if not is_meant:
            return
        if kind in DISCRETE_BOUNDS:
            raise FileFormatError(
                f"variable {quoted(name)} is {DISCRETE_BOUNDS[kind]} ({kind}); "
                "integer and other discrete variables are not supported"
            )
        bound = number(value[0]) if value else math.nan
        if kind in ("LO", "FX", "FR", "MI"):
            self.model.lower[j] = bound if needs_value else -math.inf
        if kind in ("UP", "FX", "FR", "PL"):
            self.model.upper[j] = bound if needs_value else math.inf

    def read_quadratic(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise self.wrong_fields(fields, "a column, then one or two pairs of a column and a value")
        i = self.column(fields[0])
        for k in range(1, len(fields), 2):
            self.model.quadratic.add(i, self.column(fields[k]), coefficient(fields[k + 1]), self.line)

    def is_first_set(self, name: str) -> bool:
        """A section's sets are alternatives, of which the first is meant unless a solver is told otherwise."""
        if self.set_name is None:
            self.set_name = name
        elif name != self.set_name:
            self.model.skipped_sets.setdefault(self.section, (self.set_name, name))
        return name == self.set_name

    def row(self, name: str) -> int:
        try:
            return self.model.rows[name]
        except KeyError:
            raise FileFormatError(f"row {quoted(name)} is not declared in ROWS") from None

    def column(self, name: str) -> int:
        try:
            return self.model.columns[name]
        except KeyError:
            if self.may_add_columns:
                return self.model.columns.setdefault(name, len(self.model.columns))
            raise FileFormatError(f"column {quoted(name)} is not declared in COLUMNS") from None

    def wrong_fields(self, fields: list[str], expected: str) -> FileFormatError:
        advice = "; a name may hold no blank" if len(fields) > 4 + (self.section != "BOUNDS") else ""
        return FileFormatError(f"a line of {self.section} holds {expected}; found {quoted(' '.join(fields))}{advice}")

    def blank_in_name(self, words: list[str]) -> FileFormatError:
        return FileFormatError(
            f"the name {quoted(' '.join(words))} has a blank in it, which only fixed format allows, "
            "and this line does not keep to its columns; rename it"
        )
