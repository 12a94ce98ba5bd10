"""Reads text in the CPLEX LP format."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import itemgetter

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.io.notes import MARK, read_notes
from sqic_py.formats.io.text import INTEGER, SEMI_CONTINUOUS
from sqic_py.formats.lp.cursor import count_line_ends
from sqic_py.formats.lp.model import BINARY, assemble
from sqic_py.formats.lp.sections import Section, pieces
from sqic_py.formats.lp.statements import StatementReader
from sqic_py.formats.lp.syntax import CONSTANT_OR_NAME, title_of, upcoming, writer_of
from sqic_py.formats.parsing.chunks import Text
from sqic_py.qcqp.problem import QCQP

LISTS = {"integer variables": INTEGER, "binary variables": BINARY, "semi-continuous variables": SEMI_CONTINUOUS}
SUPPORTED = {"objective", "constraints", "bounds", *LISTS}
NOTE_START = f"\\{MARK}".encode()


def read_lp(text: Text, takes_quadratic_rows: bool) -> tuple[QCQP, list[str]]:
    """The problem, and a warning for each thing that had to be assumed."""
    head, assumptions = text.head().decode(), list[str]()
    sections, writer = _outline(text, assumptions), writer_of(head)
    data = StatementReader(writer, takes_quadratic_rows)
    readers = {"objective": data.read_objective, "constraints": data.read_constraints, "bounds": data.read_bounds}
    for section, parts in _sections(text):
        if section.kind in readers:
            readers[section.kind](parts, section.line)
        elif section.kind in LISTS:
            data.read_list(parts, section.line, LISTS[section.kind])
    if not data.variables.names:
        raise FileFormatError("the file declares no variables", list(sections)[-1].line)
    _review_names(data, sections, assumptions)
    notes, maximize = read_notes(title_of(head), _notes(text)), next(iter(sections)).keyword.lower().startswith("max")
    return assemble(data, notes, maximize, writer is None, assumptions), assumptions


def _sections(text: Text) -> Iterator[tuple[Section, Iterator[bytes]]]:
    return ((section, map(itemgetter(1), group)) for section, group in groupby(pieces(text), itemgetter(0)))


def _outline(text: Text, assumptions: list[str]) -> dict[Section, bool]:
    """Whether each section has any text. A file that is truncated or is not a QP is refused before a term is read."""
    openings = {section: _opening(parts, section.line) for section, parts in _sections(text)}
    for section, (found, line) in openings.items():
        if found and section.kind == "end":
            assumptions.append(f"the text after End was not read: {quoted(found)}")
        # Some programs write the header of a section that has no entries.
        elif found and section.kind not in SUPPORTED:
            raise FileFormatError(f"{section.kind} are not supported, and this file has some: {quoted(found)}", line)
    return {section: bool(found) for section, (found, _) in openings.items()}


def _opening(parts: Iterator[bytes], line: int) -> tuple[str, int]:
    for part in parts:
        if part.strip():
            return upcoming(part, 0, line)
        line += part.count(b"\n")
    return "", line


def _notes(text: Text) -> Iterator[tuple[int, str]]:
    first_line = 1
    for chunk in text:
        if b"\\" in chunk:
            for line, content in enumerate(chunk.split(b"\n"), first_line):
                if line > 1 and content.startswith(NOTE_START):
                    yield line, content[len(NOTE_START) :].decode()
        first_line += count_line_ends(chunk, len(chunk))


def _review_names(data: StatementReader, sections: dict[Section, bool], assumptions: list[str]) -> None:
    """Reports what the format's rules decide one way, and the file's author may have meant another."""
    names = data.variables.names
    if both := [constant for constant in data.constants if constant in names]:
        raise FileFormatError(f"in the objective, {quoted(min(both))} {CONSTANT_OR_NAME}", 1)
    if data.numeric_name:
        assumptions.append(
            f"{quoted(data.numeric_name)} was read as a name, as PuLP writes it; put a blank after a coefficient"
        )
    if any(has_text and section.kind in LISTS for section, has_text in sections.items()):
        for earlier, section in pairwise(sections):
            if earlier.kind in LISTS and section.keyword in names:
                assumptions.append(
                    f"{quoted(section.keyword)} on line {section.line} was read as a keyword, and not as one of the "
                    f"{earlier.kind}; rename the variable"
                )
