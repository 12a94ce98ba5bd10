"""What the text formats share: the encoding of a file, the spelling of a number, and the kinds of variable."""

import codecs
import re

from sqic_py.formats.errors import FileFormatError
from sqic_py.qp.problem import QP

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
DOS_END_OF_FILE = "\x1a"
# CPLEX opens its files with this comment.
DECLARED_LATIN_1 = re.compile(rb"[\\*] ?ENCODING=ISO-8859-1\s")
# Not every reader knows "inf", but all take this for it.
INFINITY_TEXT = "1e+30"
# SciPy's codes for the kinds of variable, which combine as bits.
INTEGER, SEMI_CONTINUOUS = 1, 2


def check_encoding(encoding: str) -> None:
    try:
        "".encode(encoding)
    except LookupError:
        raise ValueError(f"unknown text encoding {encoding!r}; examples are 'cp1252' and 'shift_jis'") from None


def to_utf8(contents: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text in UTF-8 with Unix line ends, and whether its code page had to be guessed."""
    encoding = _evident_encoding(contents) or encoding
    if encoding is None and contents.isascii() and not any(byte in contents for byte in b"\0\r\x1a"):
        return contents, False
    guessed = False
    try:
        text = contents.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = contents[: error.start].decode(encoding, "replace").count("\n") + 1
            raise FileFormatError(f"the text is not valid {encoding}: {error.reason}", line) from error
        # Escaping the five bytes that this code page lacks keeps distinct names distinct.
        text, guessed = contents.decode("cp1252", "backslashreplace"), not DECLARED_LATIN_1.match(contents)
    text = text.rstrip(DOS_END_OF_FILE + "\0")
    if "\0" in text:
        raise FileFormatError(
            "this is binary data, not MPS or LP text, gzip, zip, .mat or .npz; if it is compressed, unpack it first",
            text.count("\n", 0, text.index("\0")) + 1,
        )
    # Joining files leaves byte-order marks in the middle, and copying from a web page leaves no-break spaces.
    text = text.replace("\ufeff", "").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n").encode(), guessed


def _evident_encoding(contents: bytes) -> str | None:
    for mark, encoding in MARKED_ENCODINGS:
        if contents.startswith(mark):
            return encoding
    # A problem file opens with an ASCII character, which in UTF-16 has one zero byte.
    if contents[:2].count(0) == 1:
        return "utf-16-be" if contents[0] == 0 else "utf-16-le"
    return None


def number_text(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value).removesuffix(".0").replace("inf", INFINITY_TEXT)


def variable_codes(qp: QP) -> list[int]:
    return [0] * len(qp.c) if qp.integrality is None else list(qp.integrality.tolist())
