"""The lexical level of the CPLEX LP format: its sections, names and numbers, and a cursor over the text."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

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
# A keyword opens its line. Before an operator or `free` the same word is a name.
HEADER = re.compile(
    r"\n[ \t]*+(?=[a-z])(?:"
    + "|".join(f"({words})" for words in SECTION_WORDS.values())
    + r")(?::(?=[ \t]*+\n))?(?=\s)(?![ \t]*+(?:[:<>=*^]|free[ \t]*+\n))",
    re.IGNORECASE,
)
OPENING = re.compile(rf"\s*+({SENSE_WORD})(?=[\s:])", re.IGNORECASE)
SIGN_ON_THIS_LINE = re.compile(r"[ \t]*+[+-]")
UPCOMING = re.compile(r"\s*+(.{1,80})")
DECIMAL_COMMA = re.compile(r"^,[0-9]|(?:^|[\s<>=+-])[0-9]+,[0-9]")
COMMENT = re.compile(r"\\.*")
# No longer than a legal name, since the time to normalize a run of accents is quadratic in its length.
ACCENTED = re.compile(r"[\0-\x7f]?[^\0-\x7f]{1,255}")
TYPESET = {"\N{MINUS SIGN}": "-", " \N{EN DASH}": " -", "≤": "<=", "≥": ">="}

NUMBER = r"(?>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?)"
LETTER = r"[^\s+\-*^<>=:\[\]]"
# Gurobi writes subscripts in square brackets, which elsewhere hold the quadratic terms.
WORD = rf"{LETTER}++(?:\[[^\s\[\]]*+\]{LETTER}*+)*"
NAME = rf"(?![0-9,;/]|\.[0-9]){WORD}"
SIGNS = r"[+-][ \t\n+-]*+"
VALUE = rf"(?:{SIGNS})?(?:{NUMBER}|(?i:inf(?:inity)?))(?!{LETTER})"
RELATION = r"(?:[<>]=?|=[<>=]?)"


class Section(NamedTuple):
    kind: str
    start: int
    end: int


class Cursor:
    """A place in the text, from which patterns are matched up to the end of the current section."""

    def __init__(self, text: str) -> None:
        # An accented name that was typed in one place and pasted in another must not become two variables.
        text = COMMENT.sub("", text)
        if not text.isascii():
            text = ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)
        for typeset, plain in TYPESET.items():
            text = text.replace(typeset, plain)
        self.text = text + "\n"
        self.position, self.end = 0, len(self.text)

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.position, self.end)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.text, self.position, self.end)
        if match:
            self.position = match.end()
        return match

    def enter(self, section: Section) -> None:
        self.position, self.end = section.start, section.end

    def has_more(self) -> bool:
        return self.peek(UPCOMING) is not None

    def upcoming(self) -> str:
        """The beginning of the next line that is not blank, or of what is left of this one."""
        match = self.peek(UPCOMING)
        return match[1].rstrip() if match else ""

    def error(self, cause: str, position: int | None = None) -> FileFormatError:
        if position is None:
            match = self.peek(UPCOMING)
            position = match.start(1) if match else self.position
        return FileFormatError(cause, self.text.count("\n", 0, position) + 1)

    def expected(self, what: str, advice: str = "") -> FileFormatError:
        found = self.upcoming()
        if DECIMAL_COMMA.search(found):
            advice = "write a decimal point and no thousands separator"
        found = quoted(found) if found else "the end of the section"
        return self.error(f"expected {what}, found {found}{advice and '; '}{advice}")

    def sections(self) -> Iterator[Section]:
        """From the objective, which starts here, to what follows End."""
        kind, start, seen = "objective", self.position, set()
        for header in HEADER.finditer(self.text, start):
            following = list(SECTION_WORDS)[(header.lastindex or 0) - 1]
            # Only the first constraint or bound may share its keyword's line and yet begin with a sign.
            may_open = following in ("constraints", "bounds") and following not in seen
            if not may_open and SIGN_ON_THIS_LINE.match(self.text, header.end()):
                continue
            if following in seen:
                raise self.error(f"this is a second section of {following}", header.end())
            yield Section(kind, start, header.start())
            kind, start = following, header.end()
            seen.add(kind)
            if kind == "end":
                yield Section(kind, start, len(self.text))
                return
        raise self.error("the file has no End, so it may be truncated", len(self.text.rstrip()))


def sign_of(signs: str | None) -> float:
    return -1.0 if signs and signs.count("-") % 2 else 1.0


def value_of(text: str) -> float:
    """The number that `VALUE` matched."""
    digits = text.lstrip("+- \t\n")
    return sign_of(text[: len(text) - len(digits)]) * float(digits)
