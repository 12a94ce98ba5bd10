"""Writes the CPLEX LP format, in the subset that other programs read too."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import scipy.sparse as sp

from sqic_py.formats.io.notes import Spellings, note
from sqic_py.formats.io.text import INTEGER, SEMI_CONTINUOUS, number_text, variable_codes
from sqic_py.formats.lp.syntax import SECTION_WORDS, SENSE_WORD, TITLE_REACH
from sqic_py.qp.problem import QP, labels

# CPLEX takes names of 255 bytes and lines of 560, and a quadratic term has two names.
MAX_NAME_BYTES = 240
WRAP_COLUMN = 100
ILLEGAL_LETTER = re.compile(r"""[^\w!"#$%&(),.;?@'{}~]""")
# What some reader takes for a number, an exponent, a keyword or arithmetic.
RESERVED = re.compile(
    r"[\d.,;(]|e[\de]|inf|nan|[^(]*\)\Z|"
    rf"(?:|e|free|subject|such|lazy|user|{SENSE_WORD}|{'|'.join(SECTION_WORDS.values())})\Z",
    re.IGNORECASE,
)


def _spell(names: Spellings, name: str, suffix: str = "") -> str:
    legal = ILLEGAL_LETTER.sub("_", unicodedata.normalize("NFC", name))
    legal = legal.encode()[:MAX_NAME_BYTES].decode(errors="ignore") + suffix
    if RESERVED.match(legal):
        legal = "_" + legal.replace(")", "_")
    return name if legal == name and not suffix else names.replace(name, legal)


def _title_lines(name: str) -> list[str]:
    if name.isprintable() and name == name.strip() and len(name) < TITLE_REACH // 2:
        return [f"\\Problem name: {name}".rstrip()]
    return ["\\Problem name:", "\\" + note("problem", "", name)]


def write_lp(file: IO[bytes], qp: QP) -> None:
    file.writelines(f"{line}\n".encode() for line in _lines(qp))


def _lines(qp: QP) -> Iterator[str]:
    variable_labels, row_labels = labels(qp)
    variable_names, row_names = Spellings("variable", variable_labels), Spellings("row", row_labels)
    variables = [_spell(variable_names, name) for name in variable_labels]
    sides = [_sides(row_names, *row) for row in zip(row_labels, qp.l.tolist(), qp.u.tolist(), strict=True)]

    yield from _title_lines(qp.name)
    yield from ("\\" + note(*change) for change in variable_names.changes + row_names.changes)
    yield "Maximize" if qp.maximize else "Minimize"
    yield from _wrapped(row_names.unused("obj"), _objective_terms(qp, variables))
    yield "Subject To"
    A = qp.A.tocsr()
    starts, columns, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
    for i, row_sides in enumerate(sides):
        terms = [_term(values[k], variables[columns[k]]) for k in range(starts[i], starts[i + 1])]
        for name, comparison in row_sides:
            yield from _wrapped(name, [*(terms or [_term(0.0, variables[0])]), comparison])
    yield "Bounds"
    yield from _bound_lines(qp, variables)
    for header, bit in (("General", INTEGER), ("Semi-Continuous", SEMI_CONTINUOUS)):
        if listed := [f" {name}" for name, code in zip(variables, variable_codes(qp), strict=True) if code & bit]:
            yield from (header, *listed)
    yield "End"


def _sides(names: Spellings, name: str, lower: float, upper: float) -> list[tuple[str, str]]:
    """The name and the comparison of each constraint that a row becomes. HiGHS and CPLEX read no ranges."""
    at_least, at_most = f">= {number_text(lower)}", f"<= {number_text(upper)}"
    if lower == upper:
        return [(_spell(names, name), f"= {number_text(lower)}")]
    if lower == -math.inf or upper == math.inf:
        return [(_spell(names, name), at_least if upper == math.inf else at_most)]
    return [(_spell(names, name, "_lo"), at_least), (_spell(names, name, "_up"), at_most)]


def _objective_terms(qp: QP, variables: Sequence[str]) -> Iterator[str]:
    # Variables are numbered as they first appear, so those of no cost are listed too.
    yield from map(_term, qp.c.tolist(), variables)
    triangle = sp.tril(qp.H, format="coo")
    if triangle.nnz:
        yield "+ ["
        for i, j, value in zip(triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True):
            product = f"{variables[j]} * {variables[i]}"
            if i == j:
                yield _term(value, f"{variables[j]} ^2")  # SCIP takes no blank before the exponent.
            elif math.isfinite(2 * value):
                yield _term(2 * value, product)
            else:
                yield from [_term(value, product)] * 2
        yield "] / 2"
    if qp.offset:
        yield _term(qp.offset, "").rstrip()


def _bound_lines(qp: QP, variables: Sequence[str]) -> Iterator[str]:
    for name, lower, upper in zip(variables, qp.lb.tolist(), qp.ub.tolist(), strict=True):
        if lower == upper:
            yield f" {name} = {number_text(lower)}"
        elif upper != math.inf:
            yield f" {'-inf' if lower == -math.inf else number_text(lower)} <= {name} <= {number_text(upper)}"
        elif lower == -math.inf:
            yield f" {name} free"
        elif lower != 0:
            yield f" {name} >= {number_text(lower)}"


def _term(value: float, name: str) -> str:
    return f"{'-' if value < 0 else '+'} {number_text(abs(value))} {name}"


def _wrapped(label: str, pieces: Iterable[str]) -> Iterator[str]:
    """No piece starts with a name, so no line does, and none can be taken for a keyword."""
    line = f" {label}:"
    for piece in pieces:
        if len(line) + len(piece) >= WRAP_COLUMN:
            yield line
            line = "  "
        line += f" {piece}"
    yield line
