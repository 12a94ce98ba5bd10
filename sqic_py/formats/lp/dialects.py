"""What a name may look like in an LP file, which depends on the program that wrote it.

By the format's rules `3x` is a product, and no name starts with a digit. HiGHS and PuLP write such names all the
same. They always put a blank after a coefficient, and their first lines give them away.
"""

import re
from functools import cache

from sqic_py.formats.lp.syntax import LETTER, NAME, NUMBER, RELATION, SIGNS, VALUE, WORD

HIGHS_OPENING = re.compile(r"\s*+\\\s*+File written by (?:HiGHS|filereaderlp)", re.IGNORECASE)
PULP_OPENING = re.compile(r"\s*+\\\* \S* \*\\\s++M(?:in|ax)imize\s++\S+:")


class Dialect:
    """`term` captures signs, a coefficient and a name. `bound` captures value, relation, name, relation, value."""

    def __init__(self, writer: str | None) -> None:
        self.writer = writer
        name = NAME if writer is None else WORD
        coefficient = rf"{NUMBER}(?!{LETTER})" if writer == "PuLP" else NUMBER
        # A name that touches its coefficient keeps to the rules, so the two can be told apart.
        term_name = rf"(?<=\s){name}|{NAME}"
        self.term = re.compile(rf"\s*+({SIGNS})?(?:({coefficient})\s*+(?:\*\s*+(?={LETTER}))?)?({term_name})?")
        self.other_factor = re.compile(rf"\s*+(?:\^\s*+2(?:\.0*+)?(?!{LETTER})|\*\s*+({name}))")
        self.free = re.compile(rf"\s*+({name})[ \t]++(?i:free)(?!\S)")
        self.bound = re.compile(rf"\s*+(?:({VALUE})\s*+({RELATION})\s*+)?({name})(?:\s*+({RELATION})\s*+({VALUE}))?")


_compiled = cache(Dialect)


def dialect_of(text: str) -> Dialect:
    return _compiled("HiGHS" if HIGHS_OPENING.match(text) else "PuLP" if PULP_OPENING.match(text) else None)
