"""What the LP format has no place for, kept in comments that other programs skip.

A note is a line such as `\\sqic_py ["variable", "_2nd", "2nd"]`. It gives the name that a written name stands for.
The two inequalities of a ranged row stand for the same name.
"""

import json
import re
from dataclasses import dataclass, field

from sqic_py.formats.errors import FileFormatError

NOTE = re.compile(r"\n\\sqic_py (.*)")
# The comment in which CPLEX, Gurobi, GLPK or PuLP names a problem, among those that open the file.
TITLE = re.compile(r"^\\(?: ?Problem name: *(.*)| Model (.*)|\* (?:Problem: )?(\S+) \*\\)$", re.MULTILINE)
TITLE_REACH = 1000


@dataclass
class Notes:
    name: str = ""
    variables: dict[str, str] = field(default_factory=dict)
    rows: dict[str, str] = field(default_factory=dict)


def note_line(kind: str, written: str, meant: str) -> str:
    """JSON escapes every character that could end the comment."""
    return f"\\sqic_py {json.dumps([kind, written, meant])}"


def title_line(name: str) -> str:
    if name.isprintable() and name == name.strip() and len(name) < TITLE_REACH // 2:
        return f"\\Problem name: {name}".rstrip()
    return "\\Problem name:\n" + note_line("problem", "", name)


def read_notes(text: str) -> Notes:
    title = TITLE.search(text, 0, TITLE_REACH)
    notes = Notes(title[title.lastindex or 0].strip() if title else "")
    for note in NOTE.finditer(text):
        try:
            parts = json.loads(note[1])
        except (ValueError, RecursionError):
            parts = None
        match parts:
            case ["problem", "", str(meant)]:
                notes.name = meant
            case ["variable", str(written), str(meant)]:
                notes.variables[written] = meant
            case ["row", str(written), str(meant)]:
                notes.rows[written] = meant
            case _:
                line = text.count("\n", 0, note.end()) + 1
                raise FileFormatError("this sqic_py comment is damaged, or comes from a later release", line)
    return notes
