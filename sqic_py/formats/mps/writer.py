"""Writes free-format MPS, with a QUADOBJ section for a quadratic objective."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import IO, NamedTuple

import scipy.sparse as sp

from sqic_py.formats.errors import quoted
from sqic_py.formats.io.notes import Spellings, note
from sqic_py.formats.io.text import INTEGER, SEMI_CONTINUOUS, number_text, variable_codes
from sqic_py.formats.mps.fields import range_text
from sqic_py.qp.problem import QP, labels

OTHER_FORMATS = "or write an .lp, .mat or .npz file"
# SCIP cuts names at 255 bytes and lines at 1024. A shortened name has room for a number that makes it distinct.
LONGEST_NAME_BYTES, SHORTENED_NAME_BYTES = 255, 240
# JSON takes up to twelve bytes for a character.
NOTE_CHARACTERS = 20
# What some reader takes for a comment or a marker, and at the start of a line for a header.
RESERVED = {
    "row": re.compile(r"\$|'MARKER'\Z"),
    "variable": re.compile(r"\$|(?:NAME|OBJSENSE|QSECTION|QCMATRIX|CSECTION)\Z", re.IGNORECASE),
}


class Row(NamedTuple):
    name: str
    type: str
    rhs: float
    range: str | None = None


def write_mps(file: IO[bytes], qp: QP) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(qp))


def _lines(qp: QP) -> Iterator[str]:
    variables, row_names = labels(qp)
    _check_names(qp.name, variables, row_names)
    changes: list[tuple[str, str, str]] = []
    variables, row_names = _spelled("variable", variables, changes), _spelled("row", row_names, changes)
    if (title := _shortened(qp.name)) != qp.name:
        changes.append(("problem", "", qp.name))
    rows = list(map(_row, row_names, qp.l.tolist(), qp.u.tolist()))
    # Readers tell whether a line has a set name by looking its first word up among the rows or columns.
    taken = {*variables, *row_names}
    objective, rhs_set, range_set, bound_set = (_unused(name, taken) for name in ("OBJ", "RHS", "RNG", "BND"))

    yield f"NAME          {title}".rstrip()
    for change in changes:
        yield from _note_lines(*change)
    if qp.maximize:
        yield from ("OBJSENSE", "    MAX")
    yield from ("ROWS", f" N  {objective}")
    yield from (f" {row.type}  {row.name}" for row in rows)
    yield "COLUMNS"
    yield from _column_lines(qp, variables, row_names, objective)
    yield "RHS"
    if qp.offset:
        yield _line("", rhs_set, objective, number_text(-qp.offset))
    yield from (_line("", rhs_set, row.name, number_text(row.rhs)) for row in rows if row.rhs)
    yield from _section("RANGES", (_line("", range_set, row.name, row.range) for row in rows if row.range))
    yield from _section("BOUNDS", _bound_lines(qp, variables, bound_set))
    yield from _section("QUADOBJ", _quadratic_lines(qp, variables))
    yield "ENDATA"


def _check_names(problem: str, variables: Sequence[str], rows: Sequence[str]) -> None:
    if not problem.isprintable() or problem != problem.strip():
        raise ValueError(
            f"MPS cannot hold the problem name {quoted(problem)}, which has a control character or a blank at one "
            f"end; rename it, {OTHER_FORMATS}"
        )
    for name in chain(variables, rows):
        if not name.isprintable() or " " in name or name in ("", "*"):
            raise ValueError(
                f"MPS cannot hold the name {quoted(name)}: a name is one printable word, other than '*'; "
                f"rename it, {OTHER_FORMATS}"
            )


def _shortened(name: str) -> str:
    encoded = name.encode()
    return name if len(encoded) <= LONGEST_NAME_BYTES else encoded[:SHORTENED_NAME_BYTES].decode(errors="ignore")


def _spelled(kind: str, names: Sequence[str], changes: list[tuple[str, str, str]]) -> tuple[str, ...]:
    spellings = Spellings(kind, names)
    legal = (_shortened(f"_{name}" if RESERVED[kind].match(name) else name) for name in names)
    written = tuple(old if new == old else spellings.replace(old, new) for old, new in zip(names, legal, strict=True))
    changes += spellings.changes
    return written


def _note_lines(kind: str, written: str, meant: str) -> Iterator[str]:
    yield "*" + note(kind, written, meant[:NOTE_CHARACTERS])
    for start in range(NOTE_CHARACTERS, len(meant), NOTE_CHARACTERS):
        yield "*" + note("more", "", meant[start : start + NOTE_CHARACTERS])


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _row(name: str, lower: float, upper: float) -> Row:
    if lower > upper:
        raise ValueError(
            f"MPS cannot hold row {quoted(name)}, whose bounds {lower!r} and {upper!r} are crossed; "
            f"correct them, {OTHER_FORMATS}"
        )
    if lower == upper:
        return Row(name, "E", lower)
    if lower == -math.inf:
        return Row(name, "L", upper)  # A free row too, since readers discard a second N row.
    if upper == math.inf:
        return Row(name, "G", lower)
    if abs(lower) <= abs(upper):
        return Row(name, "G", lower, range_text(lower, upper))
    return Row(name, "L", upper, range_text(upper, lower))


def _column_lines(qp: QP, variables: Sequence[str], rows: Sequence[str], objective: str) -> Iterator[str]:
    starts, indices, values = qp.A.indptr.tolist(), qp.A.indices.tolist(), qp.A.data.tolist()
    costs, codes = qp.c.tolist(), variable_codes(qp)
    for is_integer, run in groupby(range(len(variables)), lambda j: codes[j] & INTEGER):
        if is_integer:
            yield _line("", "MARKER", "'MARKER'", "'INTORG'")
        for j in run:
            # Only an entry declares a column, so an empty column needs its zero cost.
            if costs[j] or starts[j] == starts[j + 1]:
                yield _line("", variables[j], objective, number_text(costs[j]))
            for k in range(starts[j], starts[j + 1]):
                yield _line("", variables[j], rows[indices[k]], number_text(values[k]))
        if is_integer:
            yield _line("", "MARKER", "'MARKER'", "'INTEND'")


def _bound_lines(qp: QP, variables: Sequence[str], bound_set: str) -> Iterator[str]:
    for name, lower, upper, code in zip(variables, qp.lb.tolist(), qp.ub.tolist(), variable_codes(qp), strict=True):
        is_semi = code & SEMI_CONTINUOUS
        if lower == upper and not is_semi:
            yield _line("FX", bound_set, name, number_text(lower))
        elif lower == -math.inf and upper == math.inf and not is_semi:
            yield _line("FR", bound_set, name)
        else:
            if lower == -math.inf:
                yield _line("MI", bound_set, name)
            elif lower != 0 or upper < 0:
                yield _line("LO", bound_set, name, number_text(lower))
            if is_semi:
                yield _line("SI" if code & INTEGER else "SC", bound_set, name, number_text(upper))
            elif upper != math.inf:
                yield _line("UP", bound_set, name, number_text(upper))
            elif code & INTEGER:  # It would otherwise be read as binary.
                yield _line("PL", bound_set, name)


def _quadratic_lines(qp: QP, variables: Sequence[str]) -> Iterator[str]:
    triangle = sp.tril(qp.H, format="coo")
    for i, j, value in zip(triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True):
        yield _line("", variables[j], variables[i], number_text(value))


def _section(header: str, lines: Iterator[str]) -> Iterator[str]:
    """An optional section is left out when it is empty."""
    if (first := next(lines, None)) is not None:
        yield from chain((header, first), lines)


def _line(kind: str, first: str, second: str, value: str = "") -> str:
    """Fields start in the fixed format's columns for as long as they fit."""
    return f" {kind:2} {first:8}  {second:8}  {value}".rstrip()
