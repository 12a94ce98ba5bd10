"""Reads MPS and QPS text, in free or fixed format. The headers are read here, and the data in `lines`."""

import re

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.io.notes import MARK, read_notes
from sqic_py.formats.mps.fields import fixed_fields
from sqic_py.formats.mps.lines import DATA_SECTIONS, LineReader
from sqic_py.formats.mps.mistakes import unknown_row, unsupported_cone
from sqic_py.formats.mps.model import assemble
from sqic_py.formats.mps.quadratic_rows import RowSection
from sqic_py.formats.parsing.chunks import Text
from sqic_py.formats.parsing.quadratic_rows import not_in_a_qp
from sqic_py.qcqp.problem import QCQP

# PuLP states the sense nowhere else, unless it is asked to.
SENSE_COMMENT = re.compile(r"\*[ \t]*+SENSE[ \t]*+:[ \t]*+(MIN|MAX)", re.IGNORECASE)
# Pyomo leaves a variable out of COLUMNS if it is only in quadratic terms.
PYOMO_OPENING = re.compile(rb"\* Source: +Pyomo MPS Writer")

QUADRATIC_SECTIONS = {"QUADOBJ", "QMATRIX", "QSECTION"}
SENSE_SECTIONS = ("OBJSENSE", "OBJSENS")
UNSUPPORTED_SECTIONS = {
    "CSECTION": "cone constraints",
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
HEADERS = {"NAME", *SENSE_SECTIONS, "OBJNAME", "QCMATRIX", *DATA_SECTIONS, *UNSUPPORTED_SECTIONS, "ENDATA"}
# The other headers stand alone on their line, which tells them from data that begins with the same word.
HEADERS_WITH_ARGUMENTS = {*SENSE_SECTIONS, "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION"}
SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False, "MAX": True, "MAXIMIZE": True, "MAXIMISE": True}


def read_mps(text: Text, takes_quadratic_rows: bool) -> tuple[QCQP, list[str]]:
    """The problem, and a warning for each thing that had to be assumed."""
    parser = _parse_either_format(text, takes_quadratic_rows)
    warnings = [
        f"{section} has more than one set, and was read as its first, {quoted(first)}, without {quoted(second)}"
        for section, (first, second) in parser.data.skipped_sets.items()
    ]
    notes = read_notes(parser.name, parser.notes)
    problem = assemble(parser.data, notes, parser.maximize, parser.has_both_triangles, parser.row_sections, warnings)
    return problem, warnings


def _parse_either_format(text: Text, takes_quadratic_rows: bool) -> "Parser":
    """Nothing marks a file as fixed, but the formats differ only for names with blanks, which free format rejects."""
    parser = Parser(text, takes_quadratic_rows, is_fixed=False)
    try:
        return parser.parse()
    except FileFormatError as error:
        line = parser.data.text_of_line()
        if fixed_fields(line) == line.split():
            raise
        free_error, free_reach = error, parser.data.line
    parser = Parser(text, takes_quadratic_rows, is_fixed=True)
    try:
        return parser.parse()
    except FileFormatError as error:
        # The reading that got further is the one the author meant.
        raise (error if parser.data.line > free_reach else free_error) from None


class Parser:
    """One pass over the lines."""

    def __init__(self, text: Text, takes_quadratic_rows: bool, is_fixed: bool) -> None:
        self.text, self.data = text, LineReader(is_fixed, PYOMO_OPENING.match(text.head()) is not None)
        self.name, self.section = "", ""
        self.maximize = self.has_sense = self.has_both_triangles = False
        self.takes_quadratic_rows = takes_quadratic_rows
        self.row_sections: dict[int, RowSection] = {}
        self.seen: set[str] = set()
        self.objective_name: str | None = None
        self.notes: list[tuple[int, str]] = []
        # Due at the section's first line. Some programs write the header of a section that has none.
        self.refusal: FileFormatError | None = None

    def parse(self) -> "Parser":
        data = self.data
        try:
            for chunk in self.text:
                data.load(chunk)
                while data.advance():
                    self.read_line(data.fields(), data.text_of_line())
            if not self.section:
                raise FileFormatError("the file is empty")
            if self.section != "ENDATA":
                raise FileFormatError(f"the file ends in {self.section} with no ENDATA, so it may be truncated")
            if not data.variables.names:
                raise FileFormatError("the file declares no variables")
        except FileFormatError as error:
            error.line = error.line or data.line or None
            raise
        return self

    def read_line(self, fields: list[str] | None, line: str) -> None:
        if fields is None:
            self.read_comment(line)
        elif self.may_be_header(fields, line) and self.is_header(fields, line):
            self.open_section(fields[0].upper(), line.strip()[len(fields[0]) :].strip())
        else:
            self.read_fields(fields)

    def read_fields(self, fields: list[str]) -> None:
        if self.refusal:
            raise self.refusal
        if self.section in DATA_SECTIONS or self.section == "QCMATRIX":
            self.data.read_fields()
        elif self.section in SENSE_SECTIONS:
            self.read_sense(" ".join(fields))
        elif self.section == "OBJNAME":
            self.read_objective_name(" ".join(fields))
        elif self.section != "ENDATA":  # Remarks may follow that.
            raise FileFormatError(f"expected an MPS section such as ROWS, found {quoted(' '.join(fields))}")

    def read_comment(self, line: str) -> None:
        if line.startswith(f"*{MARK}"):
            self.notes.append((self.data.line, line[1 + len(MARK) :]))
        elif not self.has_sense and (sense := SENSE_COMMENT.search(line)):
            self.maximize = sense[1].upper() == "MAX"

    def may_be_header(self, fields: list[str], line: str) -> bool:
        names_a_row = len(fields) == 2 and fields[0].upper() in ("QCMATRIX", "QSECTION")
        return len(fields) == 1 or names_a_row or line[0] != " " or not self.data.rows

    def is_header(self, fields: list[str], line: str) -> bool:
        """Indentation alone cannot tell: people indent headers, and free format need not indent data."""
        keyword = fields[0].upper()
        if keyword == "NAME":
            return self.section in ("", *SENSE_SECTIONS, "ENDATA")
        if keyword in HEADERS:
            is_name = keyword in self.data.variables.names or keyword in self.data.rows
            return len(fields) == 1 or (keyword in HEADERS_WITH_ARGUMENTS and not (is_name and line[0].isspace()))
        if len(fields) == 1 and not line[0].isspace() and self.section not in (*SENSE_SECTIONS, "OBJNAME", "ENDATA"):
            raise self.refusal or FileFormatError(f"expected the name of an MPS section, found {quoted(fields[0])}")
        return False

    def open_section(self, keyword: str, argument: str) -> None:
        if self.section in SENSE_SECTIONS and not self.has_sense:
            raise FileFormatError("OBJSENSE must be followed by MIN or MAX")
        if self.section == "ROWS":
            self.choose_objective()
        self.refusal, subject = None, f" ({keyword} {quoted(argument)})" if argument else f" ({keyword})"
        is_of_row = keyword == "QCMATRIX"
        if keyword == "QSECTION" and argument:
            is_of_row = not self.is_objective(argument)
        if keyword in UNSUPPORTED_SECTIONS:
            advice = unsupported_cone(argument) if keyword == "CSECTION" else ""
            cause = f"{UNSUPPORTED_SECTIONS[keyword]} are not supported{subject}{advice}"
            self.refusal = FileFormatError(cause, self.data.line)
        elif is_of_row and self.takes_quadratic_rows:
            self.open_row_section(keyword, argument)
        elif is_of_row:
            self.refusal = FileFormatError(not_in_a_qp(subject), self.data.line)
        # Some writers append the quadratic section after ENDATA, between a NAME and an ENDATA of its own.
        elif keyword not in ("NAME", "ENDATA"):
            kind = "quadratic" if keyword in QUADRATIC_SECTIONS else keyword
            if kind in self.seen:
                raise FileFormatError(f"this is a second {kind} section")
            self.seen.add(kind)

        self.section = keyword
        self.data.enter("" if self.refusal else keyword, is_of_row and not self.refusal)
        if keyword == "NAME":
            self.name = self.name or argument
        elif keyword == "QMATRIX":
            self.has_both_triangles = True
        elif keyword.startswith("OBJ") and argument:
            self.read_fields([argument])

    def row_called(self, name: str) -> int:
        if (row := self.data.rows.number_of(name)) is None:
            raise unknown_row(name)
        return row

    def is_objective(self, name: str) -> bool:
        return self.row_called(name) == self.data.objective

    def open_row_section(self, keyword: str, name: str) -> None:
        if not name or self.is_objective(name):
            cause = "QCMATRIX must name a constraint on its line; the objective's terms belong in QUADOBJ or QMATRIX"
            self.refusal = FileFormatError(cause, self.data.line)
        elif (row := self.row_called(name)) in self.row_sections:
            raise FileFormatError(f"this is a second quadratic section of row {quoted(name)}")
        else:
            self.row_sections[row] = RowSection(len(self.data.row_terms), keyword == "QCMATRIX")

    def choose_objective(self) -> None:
        data, name = self.data, self.objective_name
        row = data.first_free_row() if name is None else data.rows.number_of(name)
        if name is not None and (row is None or not data.is_free_row(row)):
            raise FileFormatError(f"OBJNAME gives {quoted(name)}, but ROWS has no N row of that name")
        if row is not None:
            data.objective = row

    def read_sense(self, sense: str) -> None:
        if self.has_sense or sense.upper() not in SENSES:
            raise FileFormatError(f"OBJSENSE takes a single MIN or MAX, found {quoted(sense)}")
        self.maximize, self.has_sense = SENSES[sense.upper()], True

    def read_objective_name(self, name: str) -> None:
        if self.objective_name is not None or "ROWS" in self.seen:
            raise FileFormatError("OBJNAME takes a single name, and must come before ROWS")
        self.objective_name = name
