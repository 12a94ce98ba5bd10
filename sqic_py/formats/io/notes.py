"""What MPS and LP text have no place for, kept in comments that other programs skip.

A note is a comment such as `sqic_py ["variable", "_2nd", "2nd"]`. It gives the name that a written name stands for.
The two inequalities of a ranged row stand for the same name. A note of the kind "more" continues the one before it.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sqic_py.formats.errors import FileFormatError

MARK = "sqic_py "


@dataclass
class Notes:
    name: str = ""
    variables: dict[str, str] = field(default_factory=dict)
    rows: dict[str, str] = field(default_factory=dict)


def note(kind: str, written: str, meant: str) -> str:
    """JSON escapes every character that could end the comment."""
    return MARK + json.dumps([kind, written, meant])


def read_notes(name: str, comments: Iterable[tuple[int, str]]) -> Notes:
    """From the line of each note, and what follows its mark. `name` is the problem's, unless a note gives it."""
    pieces: dict[str, dict[str, list[str]]] = {"problem": {"": [name]}, "variable": {}, "row": {}}
    latest = None
    for line, comment in comments:
        try:
            parts = json.loads(comment)
        except (ValueError, RecursionError):
            parts = None
        match parts:
            case ["problem", "", str(meant)]:
                latest = pieces["problem"][""] = [meant]
            case ["variable" | "row" as kind, str(written), str(meant)]:
                latest = pieces[kind][written] = [meant]
            case ["more", "", str(meant)] if latest is not None:
                latest.append(meant)
            case _:
                raise FileFormatError("this sqic_py comment is damaged, or comes from a later release", line)
    problem, variables, rows = ({key: "".join(parts) for key, parts in of.items()} for of in pieces.values())
    return Notes(problem[""], variables, rows)


class Spellings:
    """Keeps the written names of one kind distinct, and lists those that stand for another."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self.kind, self.taken = kind, set(names)
        self.changes: list[tuple[str, str, str]] = []

    def replace(self, name: str, legal: str) -> str:
        written = self.unused(legal)
        self.changes.append((self.kind, written, name))
        return written

    def unused(self, name: str) -> str:
        candidate, count = name, len(self.taken)
        while candidate in self.taken:
            candidate, count = f"{name}_{count}", count + 1
        self.taken.add(candidate)
        return candidate
