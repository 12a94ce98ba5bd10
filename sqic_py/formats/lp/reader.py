"""Reads text in the CPLEX LP format."""

import math
import re

from sqic_py.formats.errors import FileFormatError, quoted
from sqic_py.formats.lp.dialects import dialect_of
from sqic_py.formats.lp.model import Model, Row, Terms
from sqic_py.formats.lp.notes import read_notes
from sqic_py.formats.lp.syntax import LETTER, NUMBER, OPENING, RELATION, VALUE, Cursor, Section, sign_of, value_of
from sqic_py.qp.problem import QP

LABEL = re.compile(r"\s*+([^\s:<>=]++)[ \t]*+:")
COLON = re.compile(r"[ \t]*+:")
LEFT_SIDE = re.compile(rf"\s*+({VALUE})\s*+({RELATION})")
COMPARISON = re.compile(rf"\s*+({RELATION})")
RIGHT_SIDE = re.compile(rf"\s*+({VALUE})")
LINE_END = re.compile(r"[^\S\n]*+(?:\n|\Z)")
OPEN_BRACKET = re.compile(r"\s*+([+-]?)\s*+\[")
CLOSE_BRACKET = re.compile(r"\s*+\]")
HALF = re.compile(rf"\s*+/\s*+2(?:\.0*+)?(?!{LETTER})")
IS_NUMBER = re.compile(NUMBER).fullmatch
STARTS_AS_NUMBER = re.compile(NUMBER).match
# Legal names that a person more likely meant as arithmetic: x/2, half of (x + y), or a number that is not finite.
LOOKS_LIKE_ARITHMETIC = re.compile(r".*/[0-9.]+|\([^)]*|[^(]*\)|(?i:inf|infinity|nan)").fullmatch
CONSTANT_OR_NAME = "may be a constant or a variable; give the variables names that are not numbers"
MISSING_SIGN = "terms are joined by + or -, and a name has no blank and does not start with a digit"


def read_lp(text: bytes) -> tuple[QP, list[str]]:
    """The problem in UTF-8 text, and a warning for each thing that had to be assumed."""
    decoded = text.decode()
    model = Parser(decoded).parse()
    return model.assemble(read_notes(decoded)), model.assumptions


class Parser:
    """Finds the sections first, so that a file that is truncated or is not a QP is refused before any term is read."""

    def __init__(self, text: str) -> None:
        self.dialect, self.cursor, self.model = dialect_of(text), Cursor(text), Model()
        self.constants: set[str] = set()
        self.numeric_name: str | None = None

    def parse(self) -> Model:
        cursor, model = self.cursor, self.model
        self.read_sense()
        readers = {"objective": self.read_objective, "constraints": self.read_constraint, "bounds": self.read_bound}
        sections = list(cursor.sections())
        for section in sections:
            if section.kind not in readers:
                self.check_empty(section)
        for section in sections:
            cursor.enter(section)
            while section.kind in readers and cursor.has_more():
                readers[section.kind]()
        if not model.columns:
            raise cursor.error("the file declares no variables")
        self.review_names()
        return model

    def read_sense(self) -> None:
        sense = self.cursor.take(OPENING)
        if sense is None:
            if not self.cursor.has_more():
                raise self.cursor.error("the file is empty")
            raise self.cursor.expected("Minimize or Maximize, which opens an LP file")
        if self.cursor.peek(COLON):
            raise self.cursor.error(
                f"{quoted(sense[1] + ':')} belongs to lp_solve's LP format, and only CPLEX's is read; "
                "have lp_solve write the model as MPS"
            )
        self.model.maximize = sense[1].lower().startswith("max")

    def check_empty(self, section: Section) -> None:
        """Some programs write the header of a section that has no entries."""
        self.cursor.enter(section)
        if not (found := self.cursor.upcoming()):
            return
        if section.kind != "end":
            raise self.cursor.error(f"{section.kind} are not supported, and this file has some: {quoted(found)}")
        self.model.assumptions.append(f"the text after End was not read: {quoted(found)}")

    def read_objective(self) -> None:
        cursor, model = self.cursor, self.model
        cursor.take(LABEL)
        start = cursor.position
        model.offset = self.read_terms(model.cost)
        while bracket := cursor.peek(OPEN_BRACKET):
            if not bracket[1] and cursor.position != start:
                raise cursor.expected("+ or - before the bracket")
            cursor.position = bracket.end()
            self.read_quadratic_terms(sign_of(bracket[1]))
            model.offset += self.read_terms(model.cost, needs_sign=True)
        if cursor.has_more():
            raise self.stray("another term of the objective, or Subject To")

    def read_terms(self, terms: Terms, needs_sign: bool = False) -> float:
        """Reads a sum of linear terms for as long as it lasts, and returns its constant."""
        cursor, columns, constant = self.cursor, self.model.columns, 0.0
        while term := cursor.peek(self.dialect.term):
            signs, digits, name = term.groups()
            if not (digits or name) or (needs_sign and not signs):
                break
            value = self.coefficient(term)
            if name is None:
                constant += value
                self.note_constant(digits, in_row=terms is self.model.linear)
            else:
                terms.columns.append(columns.setdefault(name, len(columns)))
                terms.values.append(value)
                if digits is None and name[0] <= "9" and STARTS_AS_NUMBER(name):
                    self.numeric_name = self.numeric_name or name
            cursor.position, needs_sign = term.end(), True
        if not math.isfinite(constant):
            raise cursor.error("the constants add up to more than a double holds", cursor.position)
        return constant

    def note_constant(self, digits: str, in_row: bool) -> None:
        """PuLP writes no constant among the terms and no coefficient of one, so there this may be a name."""
        if self.dialect.writer == "PuLP":
            if in_row:
                raise self.cursor.error(f"{quoted(digits)} {CONSTANT_OR_NAME}")
            self.constants.add(digits)

    def coefficient(self, term: re.Match[str]) -> float:
        value = float(term[2] or 1)
        if value == math.inf:
            raise self.cursor.error(f"a coefficient must be finite, but this one is {quoted(term[2])}")
        return sign_of(term[1]) * value

    def read_quadratic_terms(self, sign: float) -> None:
        cursor, model, needs_sign = self.cursor, self.model, False
        while not cursor.take(CLOSE_BRACKET):
            term = cursor.peek(self.dialect.term)
            factor = term and self.dialect.other_factor.match(cursor.text, term.end(), cursor.end)
            if not term or not factor or not term[3] or (needs_sign and not term[1]):
                raise cursor.expected("a term such as + 3 x ^ 2 or + 3 x * y, or the closing bracket")
            model.quadratic.values.append(sign * self.coefficient(term))
            model.quadratic.columns.append(model.column(term[3]))
            model.partners.append(model.column(factor[1] or term[3]))
            cursor.position, needs_sign = factor.end(), True
        if not cursor.take(HALF):
            raise cursor.error(
                "the objective's bracket must be followed by / 2, since programs disagree on what it means without",
                cursor.position,
            )

    def read_constraint(self) -> None:
        cursor, terms = self.cursor, self.model.linear
        label, left, start = cursor.take(LABEL), cursor.take(LEFT_SIDE), len(terms.values)
        constant = self.read_terms(terms)
        if cursor.peek(OPEN_BRACKET):
            raise cursor.error(f"quadratic constraints are not supported{f' ({quoted(label[1])})' if label else ''}")
        right = None
        if comparison := cursor.take(COMPARISON):
            if not (value := cursor.take(RIGHT_SIDE)):
                raise cursor.expected(f"a number after {comparison[1]}", "variables belong on the left")
            right = comparison[1], value[1]
        elif not left or (cursor.has_more() and not cursor.peek(LABEL)):
            raise self.stray("another term, or <=, >= or =")
        if not cursor.peek(LINE_END) and not cursor.peek(LABEL):
            if cursor.upcoming().startswith(("->", "<->")):
                raise cursor.error("indicator constraints are not supported")
            raise cursor.expected("the end of the constraint", "its right-hand side is a single number")
        lower, upper = self.limits((left[2], left[1]) if left else None, right)
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        name = label[1] if label else None
        self.model.rows.append(Row(name, lower - constant, upper - constant, start, len(terms.values)))

    def limits(self, left: tuple[str, str] | None, right: tuple[str, str] | None) -> tuple[float | None, float | None]:
        """The lower and upper limit that are set by a relation and a value on either side of an expression."""
        found: dict[str, float] = {}
        for side, above, below in ((left, ">", "<"), (right, "<", ">")):
            if side is None:
                continue
            relation, value = side
            ends = ["upper"] if above in relation else ["lower"] if below in relation else ["lower", "upper"]
            if found.keys() & ends:
                raise self.cursor.error("the two relations must both be <=, or both be >=", self.cursor.position)
            found |= dict.fromkeys(ends, value_of(value))
        return found.get("lower"), found.get("upper")

    def read_bound(self) -> None:
        cursor, model = self.cursor, self.model
        lower: float | None
        upper: float | None
        if free := cursor.take(self.dialect.free):
            name, lower, upper = free[1], -math.inf, math.inf
        else:
            bound = cursor.peek(self.dialect.bound)
            if not bound or not (bound[2] or bound[4]) or not LINE_END.match(cursor.text, bound.end(), cursor.end):
                raise cursor.expected("one bound on a line, such as 0 <= x <= 5, x >= -inf or x free")
            name = bound[3]
            left, right = (bound[2], bound[1]) if bound[2] else None, (bound[4], bound[5]) if bound[4] else None
            if not bound[4] and IS_NUMBER(name) and self.is_named_first(bound):
                name, left, right = bound[1], None, (bound[2], name)
            cursor.position = bound.end()
            lower, upper = self.limits(left, right)
        j = model.column(name)
        if lower is not None:
            model.lower[j] = lower
        if upper is not None:
            model.upper[j] = upper

    def is_named_first(self, bound: re.Match[str]) -> bool:
        """Where variables are named by numbers, `1 <= 5` bounds either the first or the second."""
        first, relation, second = bound.group(1, 2, 3)
        if not IS_NUMBER(first):
            return first in self.model.columns  # A variable may be called inf.
        if relation != "<=":
            return True
        if (first in self.model.columns) == (second in self.model.columns):
            raise self.cursor.error(
                f"{quoted(bound[0].strip())} may bound the variable {quoted(first)} or the variable {quoted(second)}; "
                "give the variables names that are not numbers, or write the model as MPS"
            )
        return first in self.model.columns

    def stray(self, expected: str) -> FileFormatError:
        found = self.cursor.upcoming()
        if found.startswith(("^", "*")):
            return self.cursor.expected(expected, "quadratic terms belong in the objective, inside [ ] / 2")
        return self.cursor.expected(expected, MISSING_SIGN if re.match(LETTER, found) and ":" not in found else "")

    def review_names(self) -> None:
        """Reports what the format's rules decide one way, and the file's author may have meant another."""
        model, writer = self.model, self.dialect.writer
        if both := self.constants & model.columns.keys():
            raise self.cursor.error(f"in the objective, {quoted(min(both))} {CONSTANT_OR_NAME}", 0)
        if self.numeric_name:
            model.assumptions.append(
                f"{quoted(self.numeric_name)} was read as a name, as PuLP writes it; put a blank after a coefficient"
            )
        if writer is None and (name := next(filter(LOOKS_LIKE_ARITHMETIC, model.columns), None)):
            model.assumptions.append(f"{quoted(name)} was read as a name, because the LP format has no arithmetic")
        if crossed := [j for j, bound in model.upper.items() if bound < 0 and j not in model.lower]:
            model.assumptions.append(
                f"a negative upper bound with no lower bound, as on {quoted(list(model.columns)[crossed[0]])}, "
                "was read as keeping the lower bound of 0; write -inf <= before the name to remove it"
            )
