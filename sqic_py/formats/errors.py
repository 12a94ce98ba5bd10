"""The one error that a bad problem file raises."""

from collections.abc import Sequence

# Enough to recognise a name, and short enough that a message stays on a line or two.
QUOTED_LENGTH = 60
MAX_LISTED = 50


class FileFormatError(ValueError):
    """A problem file is malformed, truncated, too large, or holds something that a `QP` cannot.

    Attributes
    ----------
    cause : str
    line : int or None
        Counted from 1. None for a binary format, or when no single line is at fault.
    path : str or None

    Examples
    --------
    >>> from sqic_py import FileFormatError
    >>> print(FileFormatError("row 'cost' is not declared in ROWS", 12, "plan.mps"))
    plan.mps, line 12: row 'cost' is not declared in ROWS
    """

    def __init__(self, cause: str, line: int | None = None, path: str | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line, self.path = cause, line, path

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.path, self.line and f"line {self.line}") if part)
        return f"{place}: {self.cause}" if place else self.cause


def quoted(text: str) -> str:
    """Text from a file, made fit for a message: short, and with its control characters escaped."""
    return repr(text if len(text) <= QUOTED_LENGTH else text[:QUOTED_LENGTH] + "...")


def listed(names: Sequence[str]) -> str:
    more = len(names) - MAX_LISTED
    return ", ".join(map(quoted, names[:MAX_LISTED])) + (f" and {more:,} more" if more > 0 else "")


def too_large(max_bytes: int, subject: str = "the contents") -> FileFormatError:
    return FileFormatError(f"{subject} exceed the limit of {max_bytes:,} bytes; raise max_bytes to read them")
