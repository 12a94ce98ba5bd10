"""Clears LP text of comments and typography, and cuts it into its sections."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.lp.cursor import count_line_ends
from sqic_py.formats.lp.statements import possible_headers
from sqic_py.formats.lp.syntax import SECTION_WORDS, SENSE_WORD, expected, upcoming
from sqic_py.formats.parsing.chunks import Text

# A keyword opens its line. Before an operator or `free` the same word is a name.
HEADER = re.compile(
    (
        r"\n[ \t]*+(?:"
        + "|".join(f"({words})" for words in SECTION_WORDS.values())
        + r")(?::(?=[ \t]*+\n))?(?=\s)(?![ \t]*+(?:[:<>=*^]|free[ \t]*+\n))"
    ).encode(),
    re.IGNORECASE,
)
OPENING = re.compile(rf"\s*+({SENSE_WORD})(?=[\s:])(?=[ \t]*+(:)?)".encode(), re.IGNORECASE)
SIGN_ON_THIS_LINE = re.compile(rb"[ \t]*+[+-]")
COMMENT = re.compile(rb"\\.*")
# No longer than a legal name, since the time to normalize a run of accents is quadratic in its length.
ACCENTED = re.compile(r"[\0-\x7f]?[^\0-\x7f]{1,255}")
TYPESET = {"\N{MINUS SIGN}": "-", " \N{EN DASH}": " -", "≤": "<=", "≥": ">="}
# Blanks to Python's strings, but not to its bytes.
RARE_BLANK = re.compile(r"[^\S \t-\r]")
CONTROL_BLANKS = b"\x1c\x1d\x1e\x1f"


class Section(NamedTuple):
    kind: str
    keyword: str
    line: int


def pieces(text: Text) -> Iterator[tuple[Section, bytes]]:
    """Each section's text, in one piece or more: from the objective to what follows End."""
    section, seen, first_line, last_chunk = None, set[str](), 0, (0, b"")
    # A chunk's last line end opens the next one here, because a section ends before the line end of the next header.
    for chunk in map(_cleared, text):
        start = 0
        if not chunk.isspace():
            last_chunk = first_line, chunk
            if section is None:
                section, start = _objective(chunk, first_line)
        for header in filter(None, (HEADER.match(chunk, place) for place in possible_headers(chunk, start))):
            if section is None or section.kind == "end":
                break
            kind = list(SECTION_WORDS)[(header.lastindex or 0) - 1]
            # Only the first constraint or bound may share its keyword's line and yet begin with a sign.
            may_open = kind in ("constraints", "bounds") and kind not in seen
            if not may_open and SIGN_ON_THIS_LINE.match(chunk, header.end()):
                continue
            line = first_line + chunk.count(b"\n", 0, header.end())
            if kind in seen:
                raise FileFormatError(f"this is a second section of {kind}", line)
            yield section, chunk[start : header.start()]
            section, start = Section(kind, header[0].strip().decode(), line), header.end()
            seen.add(kind)
        if section is not None:
            yield section, chunk[start:-1]
        first_line += count_line_ends(chunk, len(chunk)) - 1
    if section is None:
        raise FileFormatError("the file is empty", 1)
    if section.kind != "end":
        line = last_chunk[0] + last_chunk[1].rstrip().count(b"\n")
        raise FileFormatError("the file has no End, so it may be truncated", line)


def _cleared(chunk: bytes) -> bytes:
    """With a line end before it and after it."""
    if b"\\" in chunk:
        chunk = COMMENT.sub(b"", chunk)
    if not chunk.isascii() or any(blank in chunk for blank in CONTROL_BLANKS):
        # An accented name that was typed in one place and pasted in another must not become two variables.
        text = ACCENTED.sub(lambda run: unicodedata.normalize("NFC", run[0]), RARE_BLANK.sub(" ", chunk.decode()))
        for typeset, plain in TYPESET.items():
            text = text.replace(typeset, plain)
        chunk = text.encode()
    return b"".join((b"\n", chunk, b"" if chunk.endswith(b"\n") else b"\n"))


def _objective(chunk: bytes, first_line: int) -> tuple[Section, int]:
    """The first section, and where it starts."""
    sense, (found, line) = OPENING.match(chunk), upcoming(chunk, 0, first_line)
    if sense is None:
        raise expected("Minimize or Maximize, which opens an LP file", "", found, line)
    if sense[2]:
        raise FileFormatError(
            f"{quoted(sense[1].decode() + ':')} belongs to lp_solve's LP format, and only CPLEX's is read; "
            "have lp_solve write the model as MPS",
            line,
        )
    return Section("objective", sense[1].decode(), line), sense.end()
