"""Reads MPS and QPS text, in free or fixed format."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.mps_fields import coefficient, fixed_fields, number
from sqic_py.formats.mps_model import Model
from sqic_py.formats.text import to_utf8
from sqic_py.qp.problem import QP

MAX_LINE_BYTES = 1 << 16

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


def read_mps(contents: bytes, encoding: str | None) -> tuple[QP, list[str]]:
    """The problem, and a warning for each thing that had to be assumed."""
    text, guessed_encoding = to_utf8(contents, encoding)
    model = _parse_either_format(text)
    warnings = []
    if guessed_encoding and not all(map(str.isascii, [model.name, *model.rows, *model.columns])):
        warnings.append("the text is not UTF-8, so its names were read as cp1252; give the encoding if that is wrong")
    if unbounded := model.implicitly_unbounded():
        warnings.append(
            f"a negative upper bound with no lower bound, as on {model.column_name(unbounded[0])}, "
            "was read as having no lower limit; add an MI or LO bound to say which is meant"
        )
    return model.assemble(), warnings


def _parse_either_format(text: bytes) -> Model:
    """Nothing marks a file as fixed, but the formats differ only for names with blanks, which free format rejects."""
    errors = []
    for split in (str.split, fixed_fields):
        try:
            return Parser(split).parse(text)
        except FileFormatError as error:
            errors.append(error)
    # The reading that got further is the one the author meant.
    raise max(errors, key=lambda error: error.line or 0)


class Parser:
    """One pass over the lines. Each section has a method that reads the fields of one of its lines."""

    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.split = split
        self.model = Model()
        self.line = 0
        self.section = ""
        self.seen: set[str] = set()
        self.set_name: str | None = None
        self.objective_name: str | None = None
        self.has_sense = False
        self.in_integer_block = False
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
        for encoded in iter(partial(io.BytesIO(text).readline, MAX_LINE_BYTES + 1), b""):
            self.line += 1
            if len(encoded) > MAX_LINE_BYTES:
                raise FileFormatError(f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes")
            line = encoded.decode()
            fields = self.split(line)
            if not fields or line[0] == "*" or fields[0] == "*":
                continue
            if "$" in line:
                fields = self.without_comment(fields)
            if (len(fields) == 1 or line[0] != " " or not self.model.rows) and self.is_header(fields, line):
                self.open_section(fields, line)
                read_fields = self.readers[self.section]
            else:
                read_fields(fields)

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
        if count != 3 and count != 5:
            raise self.wrong_fields(fields, "a column, then one or two pairs of a row and a value")
        if self.in_integer_block:
            raise FileFormatError(f"variable {quoted(fields[0])} is integer; only continuous variables are supported")
        j = model.columns.setdefault(fields[0], len(model.columns))
        model.linear.add(self.row(fields[1]), j, coefficient(fields[2]), self.line)
        if count == 5:
            model.linear.add(self.row(fields[3]), j, coefficient(fields[4]), self.line)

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

    def row_values(self, fields: list[str]) -> Iterator[tuple[str, str]]:
        if not 2 <= len(fields) <= 5:
            raise self.wrong_fields(fields, "a set name, then one or two pairs of a row and a value")
        if len(fields) % 2:
            self.note_set(fields[0])
            fields = fields[1:]
        return zip(fields[::2], fields[1::2], strict=True)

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
            self.note_set(fields[1])
            name, *value = fields[2:]
        else:
            name, *value = fields[1:]
        if needs_value and not value:
            raise self.wrong_fields(fields, "a type, a set name, a declared column and a value")
        j = self.column(name)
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

    def note_set(self, name: str) -> None:
        """Some readers merge a section's sets and others take the first, so a second one is ambiguous."""
        if self.set_name is None:
            self.set_name = name
        elif name != self.set_name:
            raise FileFormatError(
                f"{self.section} has a second set, {quoted(name)}, after {quoted(self.set_name)}; "
                "delete one, or give both the same name"
            )

    def row(self, name: str) -> int:
        try:
            return self.model.rows[name]
        except KeyError:
            raise FileFormatError(f"row {quoted(name)} is not declared in ROWS") from None

    def column(self, name: str) -> int:
        try:
            return self.model.columns[name]
        except KeyError:
            raise FileFormatError(f"column {quoted(name)} is not declared in COLUMNS") from None

    def wrong_fields(self, fields: list[str], expected: str) -> FileFormatError:
        return FileFormatError(f"a line of {self.section} holds {expected}; found {quoted(' '.join(fields))}")
