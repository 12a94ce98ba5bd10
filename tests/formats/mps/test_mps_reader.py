import codecs
import gzip
import pickle
import re

import numpy as np
import pytest

from sqic_py import QP, FileFormatError

KEYWORDS = r"^(?:[A-Z]+|    MAX| [A-Z]+ )"
TRIANGLE = "QUADOBJ\n"
OFF_DIAGONAL = "    oil       wax                0.5\n"

SAME_PROBLEM = {
    "as written": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "dos end of file": lambda text: text.rstrip() + "\x1a",
    "tabs": lambda text: re.sub(" +", "\t", text),
    "no indentation": lambda text: re.sub("(?m)^ +", "", text),
    "all indented": lambda text: re.sub("(?m)^", "  ", text),
    "blank lines": lambda text: "\n" + text.replace("\n", "  \n \n\n"),
    "lower case": lambda text: re.sub(KEYWORDS, lambda word: word[0].lower(), text, flags=re.M),
    "fortran exponents": lambda text: text.replace("1.5E-1", "1.5D-1").replace("1500", "1.5d+03"),
    "sense on its header": lambda text: text.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "no set names": lambda text: re.sub(" (rhs|rng|bnd) ", " ", text),
    "value on a free bound": lambda text: text.replace("bnd       tar", "bnd tar 0"),
    "spelled infinity": lambda text: text.replace("MI bnd       dye", "LO bnd dye -Infinity"),
    "huge bound": lambda text: text.replace("PL bnd       tar", "UP bnd tar 1e30"),
    "dollar comment": lambda text: text.replace("0.25", "0.25 $ by weight"),
    "scattered column": lambda text: text.replace("   mass                 1", "", 1).replace(
        "RHS", " oil mass 1\nRHS"
    ),
    "empty integer block": lambda text: text.replace("RHS", " m 'MARKER' 'INTORG'\n m 'MARKER' 'INTEND'\nRHS"),
    "empty SOS section": lambda text: text.replace(TRIANGLE, "SOS\n" + TRIANGLE),
    "wide blanks": lambda text: text.replace("   ", "\N{EM SPACE}\x1f"),
    "other triangle": lambda text: text.replace(OFF_DIAGONAL, " wax oil 0.5\n"),
    "qsection": lambda text: text.replace(TRIANGLE, "QSECTION profit\n"),
    "qmatrix": lambda text: text.replace(TRIANGLE, "QMATRIX\n wax oil 0.5\n"),
    "quadratic part appended": lambda text: text.replace(TRIANGLE, "ENDATA\nNAME BLEND\n" + TRIANGLE),
    "remarks after the end": lambda text: text + "Saved on Monday\nbye\n",
}


@pytest.mark.parametrize("form", SAME_PROBLEM)
def test_forms_of_one_file_give_one_problem(read, blend_text, blend, form):
    assert read(SAME_PROBLEM[form](blend_text), "BLEND.QPS") == blend


@pytest.mark.parametrize("blank", [" ", "\N{NO-BREAK SPACE}"])
def test_fixed_format_allows_blanks_in_names_and_card_numbers(read, samples, blank):
    names = {"name": "TWO WORDS", "variable_names": ["item 1", "item 2"], "row_names": ["row 1", "row 2"]}
    expected = QP(None, [2, 3], [[1, 1], [0, 1]], [4, None], [None, 9], lb=0, ub=[3, None], **names)
    assert read((samples / "spaced.mps").read_text().replace(" ", blank)) == expected


def test_a_fixed_file_is_blamed_for_its_own_mistake(read, samples):
    with pytest.raises(FileFormatError, match="line 13: column 'item 7' is not declared"):
        read((samples / "spaced.mps").read_text().replace("UP           item 1", "UP BND       item 7"))


def test_a_guessed_code_page_is_announced(read, blend_text, blend):
    with pytest.warns(UserWarning, match="cp1252"):
        assert read(blend_text.encode("cp1252")) == blend
    cyrillic = blend_text.replace("résine", "смола").encode("cp1251")
    assert read(cyrillic, encoding="cp1251").variable_names[2] == "смола"
    with pytest.raises(FileFormatError, match="line 19: the text is not valid utf-8"):
        read(cyrillic, encoding="utf-8")
    with pytest.raises(ValueError, match="unknown text encoding"):
        read(cyrillic, encoding="klingon")


def test_a_negative_upper_bound_removes_only_a_default_lower_bound(read):
    with pytest.warns(UserWarning, match="negative upper bound.*'x'"):
        qp = read("ROWS\n N o\nCOLUMNS\n x o 1\n y o 1\nBOUNDS\n UP b x -1\n UP b y -1\n LO b y 0\nENDATA")
    assert qp.lb.tolist() == [-np.inf, 0]


def test_objname_chooses_among_n_rows(read, blend_text):
    qp = read(blend_text.replace("ROWS", "OBJNAME\n waste\nROWS"))
    assert (qp.c.tolist(), qp.offset) == ([9, 0, 0, 0, 0, 0], 0)


def test_a_file_without_an_objective_is_a_feasibility_problem(read):
    qp = read("ROWS\n G r0\nCOLUMNS\n x0 r0 2\nRHS\n r0 1\nENDATA")
    assert qp == QP(None, [0], [[2]], 1, None, lb=0)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("    MAX", "    UP", 4, "OBJSENSE takes a single MIN or MAX"),
        ("    MAX\n", "", 4, "OBJSENSE must be followed by"),
        ("ROWS\n", "OBJNAME mass\nROWS\n", 15, "no N row of that name"),
        (" G  purity", " X  purity", 9, "type must be N, E, L or G"),
        (" G  purity", " G  cost", 9, "row 'cost' is declared twice"),
        ("COLUMNS", "COLUMS", 14, "name of an MPS section, found 'COLUMS'"),
        ("wax       purity", "wax       parity", 18, "row 'parity' is not declared"),
        ("wax       purity", "wax       mass  ", 18, "column 'wax' has a second entry in row 'mass'"),
        ("0.25", "", 18, "a line of COLUMNS holds"),
        ("0.25", "0,25", 18, "decimal point"),
        ("0.25", " nan", 18, "expected a number"),
        ("0.25", "1_25", 18, "expected a number"),
        ("0.25", "1e999", 18, "must be finite"),
        ("0.25", "9" * 70_000, 18, "longer than the limit"),
        ("0.25", "\0", 18, "binary data"),
        ("0.25", "\x1b[2J", 18, r"'\\x1b\[2J'"),
        (" G  purity", " G purity of wax", 9, "the name 'purity of wax' has a blank"),
        ("    wax       purity", " bees wax purity", 18, "the name 'bees wax' has a blank"),
        ("    wax       purity", " best bees wax purity", 18, "the name 'best bees wax' has a blank"),
        ("    wax       purity", " bees wax waste 1 purity", 18, "the name 'bees wax' has a blank"),
        (" FX bnd       gum", " FX my bounds gum", 37, "a name may hold no blank"),
        ("RANGES", " mass 4 tank\nRANGES", 28, "row '4' is not declared"),
        ("QUADOBJ", " UP oli 4\nQUADOBJ", 39, "a declared column and a value"),
        ("rhs       tank", "rhs       mass", 27, "second right-hand side"),
        ("rng       heat", "rng       cost", 30, "second range"),
        ("RANGES", "RHS", 28, "second RHS section"),
        ("oil                  8", "oil", 32, "a line of BOUNDS holds"),
        (" PL bnd", " XX bnd", 38, "type must be LO, UP"),
        ("bnd       tar", "bnd       tea", 38, "column 'tea' is not declared"),
        ("QUADOBJ", "QCMATRIX cost", 39, "quadratic constraints .*'cost'"),
        ("QUADOBJ", "QSECTION cost", 39, "quadratic constraints .*'cost'"),
        ("QUADOBJ", "SOS", 39, "special ordered sets"),
        ("QUADOBJ", "QMATRIX", 41, "must be symmetric.*QUADOBJ"),
        (OFF_DIAGONAL, OFF_DIAGONAL + " wax oil 0.5\n", 42, "given twice.*QMATRIX"),
        ("ENDATA\n", "", 42, "truncated"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_is_named_with_its_line(read, blend_text, old, new, line, cause):
    with pytest.raises(FileFormatError, match=f"problem.qps, line {line}: .*{cause}") as caught:
        read(blend_text.replace(old, new))
    assert pickle.loads(pickle.dumps(caught.value)).line == line


@pytest.mark.parametrize(
    ("contents", "cause"),
    [("", "empty"), ("NAME\nROWS\nCOLUMNS\nENDATA", "no variables"), ("min: 3 x + 2 y;", "expected an MPS section")],
)
def test_a_file_without_a_problem_is_refused(read, contents, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(contents)


def test_every_truncation_is_noticed(read, blend_text):
    for contents in (blend_text.rstrip().encode(), gzip.compress(blend_text.encode())):
        for length in range(0, len(contents), 7):
            with pytest.raises(FileFormatError):
                read(contents[:length])


@pytest.mark.parametrize(
    ("opening", "maximize"),
    [
        ("*SENSE:Maximize\n", True),
        ("*SENSE:Minimize\n", False),
        ("* made today\n\n* sense: maximize\nNAME m\n", True),
        ("*SENSE:Maximize\nOBJSENSE\n MIN\n", False),
        ("OBJSENSE\n MIN\n*SENSE:Maximize\n", False),
    ],
)
def test_the_sense_may_be_in_a_comment_as_pulp_writes_it(read, opening, maximize):
    assert read(f"{opening}ROWS\n N o\nCOLUMNS\n x o 1\nENDATA").maximize == maximize


@pytest.mark.parametrize(
    ("section", "first", "following", "lines"),
    [
        ("RHS", "rhs", "RANGES", " other mass 99 tank 1"),
        ("RANGES", "rng", "BOUNDS", " other cost 99\n other tank 1"),
        ("BOUNDS", "bnd", "QUADOBJ", " UP other oil 99\n FR third oil\n BV other tar"),
    ],
)
def test_only_the_first_set_of_a_section_is_read(read, blend_text, blend, section, first, following, lines):
    with pytest.warns(UserWarning, match=f"{section} has more than one set.*'{first}', without 'other'"):
        assert read(blend_text.replace(following, f"{lines}\n{following}")) == blend


def test_pyomo_declares_no_column_for_a_variable_that_is_only_squared(read):
    text = "ROWS\n N o\nCOLUMNS\n x0 o 1\nBOUNDS\n UP BOUND x1 4\nQUADOBJ\n x1 x1 2\nENDATA"
    assert read("* Source:     Pyomo MPS Writer\n" + text) == QP([[0, 0], [0, 2]], [1, 0], lb=0, ub=[None, 4])


def test_lines_are_counted_through_long_runs_of_blanks_and_comments(read):
    with pytest.raises(FileFormatError, match="line 200002: a row's type"):
        read("ROWS\n" + "\n \t\n* remark\n *\n" * 50_000 + " Q what\n")


@pytest.mark.parametrize(
    ("is_marked", "bounds", "code", "lb", "ub"),
    [
        (True, [], 1, 0, 1),
        (True, ["LO b x 0"], 1, 0, np.inf),
        (True, ["UP b x 7"], 1, 0, 7),
        (True, ["FR b x"], 1, -np.inf, np.inf),
        (False, ["BV b x"], 1, 0, 1),
        (False, ["MI b x", "bv x 1.0"], 1, 0, 1),
        (False, ["LI b x -2"], 1, -2, np.inf),
        (False, ["UI b x 5"], 1, 0, 5),
        (False, ["LO b x 2", "SC b x 9.5"], 2, 2, 9.5),
        (False, ["SC b x", "LO b x 2"], 2, 2, np.inf),
        (True, ["LO b x 2", "SC b x 9"], 3, 2, 9),
        (False, ["LO b x 2", "SI b x 9"], 3, 2, 9),
    ],
)
def test_markers_and_bounds_give_the_kind_of_a_variable(read, is_marked, bounds, code, lb, ub):
    column = " m 'MARKER' 'INTORG'\n x o 1\n m 'MARKER' 'INTEND'" if is_marked else " x o 1"
    qp = read("\n ".join([f"ROWS\n N o\nCOLUMNS\n{column}\n y o 1\nBOUNDS", *bounds]) + "\nENDATA")
    assert (qp.integrality.tolist(), qp.lb.tolist(), qp.ub.tolist()) == ([code, 0], [lb, 0], [ub, np.inf])
