"""The keywords of the CPLEX LP format, the programs that bend its rules, and the wording of a syntax error."""

import re

from sqic_py.formats.errors import FileFormatError, quoted

SENSE_WORD = r"(?:min|max)(?:imi[sz]e|imum)?"
SECTION_WORDS = {
    "constraints": r"subject[ \t]+to|such[ \t]+that|st\.?|s\.t\.?",
    "bounds": r"bounds?",
    "general constraints": r"general[ \t]+constraints?|gencons",
    "lazy constraints": r"lazy[ \t]+constraints",
    "user cuts": r"user[ \t]+cuts",
    "special ordered sets": r"sos[12]?",
    "piecewise-linear objectives": r"pwl(?:obj)?",
    "integer variables": r"gen|generals?|int|integers?",
    "binary variables": r"bin|binary|binaries",
    "semi-continuous variables": r"semi-continuous|semis?",
    "end": r"end",
}
# By the format's rules `3x` is a product, and no name starts with a digit. HiGHS and PuLP write such names all the
# same. They always put a blank after a coefficient, and their first lines give them away.
HIGHS_OPENING = re.compile(r"\s*+\\\s*+File written by (?:HiGHS|filereaderlp)", re.IGNORECASE)
PULP_OPENING = re.compile(r"\s*+\\\* \S* \*\\\s++M(?:in|ax)imize\s++\S+:")
# The comment in which CPLEX, Gurobi, GLPK or PuLP names a problem, among those that open the file.
TITLE = re.compile(r"^\\(?: ?Problem name: *(.*)| Model (.*)|\* (?:Problem: )?(\S+) \*\\)$", re.MULTILINE)
TITLE_REACH = 1000

UPCOMING_LENGTH = 80
# A character takes up to four bytes.
UPCOMING = re.compile(rb"\s*+(.{1,%d})" % (4 * UPCOMING_LENGTH))
DECIMAL_COMMA = re.compile(r"^,[0-9]|(?:^|[\s<>=+-])[0-9]+,[0-9]")
CONSTANT_OR_NAME = "may be a constant or a variable; give the variables names that are not numbers"


def writer_of(head: str) -> str | None:
    return "HiGHS" if HIGHS_OPENING.match(head) else "PuLP" if PULP_OPENING.match(head) else None


def title_of(head: str) -> str:
    title = TITLE.search(head, 0, TITLE_REACH)
    return title[title.lastindex or 0].strip() if title else ""


def upcoming(text: bytes, position: int, first_line: int) -> tuple[str, int]:
    """The beginning of the next line that is not blank, or of what is left of this one, and its number."""
    match = UPCOMING.match(text, position)
    found = match[1].decode(errors="ignore")[:UPCOMING_LENGTH].rstrip() if match else ""
    return found, first_line + text.count(b"\n", 0, match.start(1) if match else position)


def expected(what: str, advice: str, found: str, line: int) -> FileFormatError:
    if DECIMAL_COMMA.search(found):
        advice = "write a decimal point and no thousands separator"
    found = quoted(found) if found else "the end of the section"
    return FileFormatError(f"expected {what}, found {found}{advice and '; '}{advice}", line)
