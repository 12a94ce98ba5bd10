"""The lexical level of MPS: the fields of a line, and the numbers in them."""

import math
import re
from decimal import Context, Decimal

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.qp.input.convert import ABSENT

# Seventeen significant digits identify a double, so a range that has this many says more than a double can.
EXTENDED_DIGITS = 25
EXTENDED_RANGE = re.compile(rf"[1-9]\.[0-9]{{{EXTENDED_DIGITS - 1}}}e[+-][0-9]{{1,3}}")
# Twice those digits, so that rounding a sum here cannot disturb its rounding to a double.
EXTENDED = Context(prec=2 * EXTENDED_DIGITS)

# Fields start in columns 2, 5, 15, 25, 40 and 50, and a card's sequence number in column 73.
FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) {11}")
FIXED_WIDTH = 72
# A comment may take the place of the fifth field, and then keeps to no columns.
COMMENT_START = 39
OTHER_SPELLINGS = str.maketrans({"D": "e", "d": "e", "\N{MINUS SIGN}": "-"})


def fixed_fields(line: str) -> list[str]:
    """Splits by column, so names may hold blanks. A line that does not keep to the columns is split at blanks."""
    match = FIXED_LINE.match(line.rstrip().ljust(FIXED_WIDTH))
    if match is None and line[COMMENT_START:].startswith("$"):
        return fixed_fields(line[:COMMENT_START]) + line[COMMENT_START:].split()
    if match is None or "\t" in line:
        return line.split()
    return [field for field in map(str.strip, match.groups()) if field]


def number(text: str) -> float:
    """A number that may be infinite, with an E or a Fortran D exponent."""
    try:
        value = float(text)
    except ValueError:
        try:
            value = float(text.translate(OTHER_SPELLINGS))
        except ValueError:
            value = math.nan
    if math.isnan(value) or "_" in text:
        advice = "; write a decimal point and no thousands separator" if "," in text else ""
        raise FileFormatError(f"expected a number, found {quoted(text)}{advice}")
    return value


def coefficient(text: str) -> float:
    value = number(text)
    if math.isinf(value):
        raise FileFormatError(f"a coefficient must be finite, but this one is {quoted(text)}")
    return value


def far_bound(rhs: float, width: str, direction: int) -> float:
    """The other bound of a ranged row: `rhs` moved by the magnitude of `width`, up (+1) or down (-1)."""
    if EXTENDED_RANGE.fullmatch(width):
        return float(EXTENDED.fma(direction, Decimal(width), Decimal(rhs)))
    magnitude = abs(number(width))
    return direction * math.inf if magnitude >= ABSENT else rhs + direction * magnitude


def range_text(rhs: float, far: float) -> str:
    """The width from which `far_bound` recovers `far` exactly, given that `rhs` is the smaller in magnitude."""
    width = abs(far - rhs)
    for candidate in (width, math.nextafter(width, 0), math.nextafter(width, math.inf)):
        if far_bound(rhs, repr(candidate), 1 if far > rhs else -1) == far:
            return repr(candidate)
    # Between bounds of opposite sign, the width can need more bits than a double has.
    return f"{EXTENDED.subtract(Decimal(far), Decimal(rhs)).copy_abs():.{EXTENDED_DIGITS - 1}e}"
