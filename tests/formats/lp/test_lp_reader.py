import gzip
import re
import unicodedata

import numpy as np
import pytest

from sqic_py import QP, FileFormatError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def text(samples):
    return (samples / "blend.lp").read_text(encoding="utf-8")


def swap(old, new):
    def swapped(text):
        assert old in text
        return text.replace(old, new)

    return swapped


SAME_PROBLEM = {
    "as written": lambda text: text,
    "utf-16": lambda text: text.encode("utf-16"),
    "declared code page": lambda text: ("\\ENCODING=ISO-8859-1\n" + text).encode("latin-1"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": swap("\n", "\r\n"),
    "no indentation": lambda text: re.sub("(?m)^ +", "", text),
    "all indented": lambda text: re.sub("(?m)^(?=\\w)", "\t", text),
    "no blanks": lambda text: re.sub(r"(?<=[\d:+*^/\[\]<=-]) | (?=[+*^/\]<=-])", "", text),
    "a line for each term": lambda text: re.sub(r" (?=[+-] |\] /)", "\n", text),
    "comments": swap(" = 4\n", " = 4 \\ End\n\\ + 3 oil\n\n"),
    "short keywords": lambda text: text.replace("Maximize\n", "MAX").replace("Subject To\n", "s.t."),
    "other keywords": lambda text: text.replace("Subject To", "such  that").replace("Bounds", "BOUND:"),
    "other relations": lambda text: text.replace("<= 1500", "< 1500").replace(">=", "=>").replace("<= 8", "=< 8"),
    "reversed": lambda text: text.replace("2 <= résine <= 7", "7 >= résine >= 2").replace("wax >= -2", "-2 <= wax"),
    "number first": swap("oil + wax = 4", "4 = oil + wax"),
    "constant on the left": swap("- tar <= 1500", "- 500 - tar <= 1000"),
    "repeated terms": lambda text: text.replace("3.5 oil", "oil + 2.5 oil").replace("4 dye", "5 dye - dye"),
    "both cross terms": swap("oil * wax", "0.5 oil * wax + .5 wax * oil"),
    "square as a product": swap("oil ^ 2", "oil * oil"),
    "two brackets": swap("- 4 wax ^ 2 ]", "] / 2 - [ 4 wax^2 ]"),
    "times sign": swap("3.5 oil", "3.5 * oil"),
    "two signs": swap("- tar", "+ -1 tar"),
    "typeset": lambda text: text.replace("- tar <=", "\N{EN DASH} tar ≤").replace("-8", "\N{MINUS SIGN}8"),
    "decomposed accent": swap("résine free", unicodedata.normalize("NFD", "résine free")),
    "spelled infinity": swap("résine free", "-Infinity <= résine <= +INF"),
    "huge bound": swap("-inf", "-1e30"),
    "later bound wins": swap(" oil <= 8", " oil <= 1\n oil <= 8"),
    "bounds on one line": lambda text: text.replace("8\n", "8 ").replace("-2\n", "-2 "),
    "empty integer sections": swap("End", "Binaries\nGenerals\nSemi-Continuous\nEnd"),
}


@pytest.mark.parametrize("form", SAME_PROBLEM)
def test_forms_of_one_file_give_one_problem(read, text, blend, form):
    assert read(SAME_PROBLEM[form](text), "blend.lp") == blend


def test_the_contents_tell_lp_from_mps(read, text, blend_text, blend):
    assert read(text, "model.txt") == read(blend_text, "model.lp") == blend
    assert read("minimize x0\nend", "model") == QP(None, [1], lb=0)


def test_pulp_names_may_be_keywords_or_start_with_a_digit(read):
    lines = ["\\* plan *\\", "Maximize", "OBJ: 2nd - bounds + 3 end", "Subject To", "min: end + 2 2nd + free <= 3"]
    lines += ["Bounds", " 2nd = 2", " 1 <= bounds", " end <= 4", " free free", "End"]
    with pytest.warns(UserWarning, match="'2nd' was read as a name"):
        qp = read("\n".join(lines), "plan.lp")
    names = {"name": "plan", "variable_names": ["2nd", "bounds", "end", "free"], "row_names": ["min"]}
    bounds = {"lb": [2, 1, 0, None], "ub": [2, None, 4, None]}
    assert qp == QP(None, [1, -1, 3, 0], [[2, 0, 1, 1]], None, 3, maximize=True, **bounds, **names)


def test_pulp_may_bound_a_variable_called_infinity(read):
    qp = read("\\* plan *\\\nMaximize\nOBJ: 3 infinity\nSubject To\nBounds\n infinity <= 4\nEnd", "plan.lp")
    assert qp == QP(None, [3], lb=0, ub=4, maximize=True, name="plan", variable_names=["infinity"])


@pytest.mark.parametrize("body", ["OBJ: 7 + x\nSubject To\nr: 2 7 >= 1", "OBJ: x\nSubject To\nr: 7 + x >= 1"])
def test_a_number_that_pulp_may_have_meant_as_a_name_is_refused(read, body):
    with pytest.raises(FileFormatError, match="'7' may be a constant or a variable"):
        read(f"\\* plan *\\\nMinimize\n{body}\nEnd", "plan.lp")


def test_pyomo_puts_each_part_on_its_own_line(read):
    lines = ["\\* Source Pyomo model name=plan *\\", "", "min ", "o:", "+5 ONE", "+ [", "+2 x(1) ^ 2", "] / 2", ""]
    lines += ["s.t.", "", "c_l_r_:", "-1 x(1)", ">= -3", "", "bounds", " 1 <= ONE <= 1", " -inf <= x(1) <= +inf", "end"]
    names = {"variable_names": ["ONE", "x(1)"], "row_names": ["c_l_r_"]}
    expected = QP([[0, 0], [0, 2]], [5, 0], [[0, -1]], -3, None, lb=[1, None], ub=[1, None], **names)
    assert read("\n".join(lines), "plan.lp") == expected


def test_gurobi_writes_subscripts_and_empty_rows(read):
    qp = read("\\ Model m\nMinimize\n a[1,-2] + [ 2 a[1,-2] *b[0]]/2\nSubject To\n R0: <= 3\nEnd", "m.lp")
    names = {"name": "m", "variable_names": ["a[1,-2]", "b[0]"], "row_names": ["R0"]}
    assert qp == QP([[0, 1], [1, 0]], [1, 0], [[0, 0]], None, 3, lb=0, **names)


def test_highs_may_name_variables_by_numbers(read):
    opening = "\\ File written by HiGHS .lp file handler\nmin\n obj: +2 1 +3 2 -1 3 +4\nst\nbounds\n"
    qp = read(opening + " 1 <= 9\n 7 <= 2\n 3 = 1\nend", "numbers.lp")
    assert qp == QP(None, [2, 3, -1], lb=[0, 7, 1], ub=[9, None, 1], offset=4, variable_names=["1", "2", "3"])
    with pytest.raises(FileFormatError, match="line 6: '1 <= 2' may bound the variable '1' or the variable '2'"):
        read(opening + " 1 <= 2\nend", "numbers.lp")


def test_every_row_gets_its_own_name(read):
    with pytest.warns(UserWarning, match="more than one row is named 'c1'"):
        qp = read("min x\nst -x <= 1\n c1: x <= 2\n x <= 3\n c1: x <= 4\nend", "rows.lp")
    assert (qp.row_names, qp.u.tolist()) == (("c1_", "c1", "c3", "c1_4"), [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("contents", "warning"),
    [
        ("min x\nbounds\n x <= -1\nend", "keeping the lower bound of 0"),
        ("min x/2\nend", "'x/2' was read as a name"),
        ("min 2 (x + y)\nend", r"'\(x' was read as a name"),
        ("min x\nend\nmax y\nend", "after End was not read: 'max y'"),
    ],
)
def test_a_likely_misunderstanding_is_announced(read, contents, warning):
    with pytest.warns(UserWarning, match=warning):
        assert np.all(read(contents, "odd.lp").lb == 0)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("Maximize", "Maximal", 3, "expected Minimize or Maximize"),
        ("Maximize", "max:", 3, "lp_solve"),
        ("3.5 oil", "3,5 oil", 4, "decimal point"),
        ("3.5 oil", "1e999 oil", 4, "must be finite"),
        ("3.5 oil", "3.5 crude oil", 4, "a name has no blank"),
        ("3.5 oil", "3.5 1oil", 4, "does not start with a digit"),
        ("3.5 oil", "3.5 oil ^ 2", 4, r"inside \[ \] / 2"),
        ("+ [", "[", 5, "before the bracket"),
        ("] / 2", "]", 5, "followed by / 2"),
        ("] / 2", "] / 20", 5, "followed by / 2"),
        ("oil ^ 2", "oil ^ 3", 5, "expected a term such as"),
        ("oil * wax", "oil * wax * tar", 5, "expected a term such as"),
        ("Subject To", "", 7, "Subject To"),
        ("wax = 4", "wax", 8, "<=, >= or ="),
        ("wax = 4", "wax = gum", 7, "variables belong on the left"),
        ("wax = 4", "wax = 4 gum", 7, "single number"),
        ("wax = 4", "wax = 4,5", 7, "decimal point"),
        ("wax = 4", "wax = nan", 7, "expected a number"),
        ("wax = 4", "wax + [ wax ^ 2 ] = 4", 7, "quadratic constraints .*'mass'"),
        ("oil + wax = 4", "oil = 1 -> wax = 4", 7, "indicator constraints"),
        ("résine <= 7", "résine >= 7", 10, "both be <="),
        ("oil <= 8", "2 oil <= 8", 14, "one bound on a line"),
        ("oil <= 8", "oil", 14, "one bound on a line"),
        ("oil <= 8", "oil <= \x1b[2J", 14, r"\\x1b\[2J"),
        ("End", "Bounds\nEnd", 19, "second section"),
        ("End", "Generals\n gum <= 3\nEnd", 20, "expected the name of a variable, found '<= 3'"),
        ("End", "SOS\n s: S1:: oil:1\nEnd", 20, "special ordered sets"),
        ("End", "\\sqic_py [1]\nEnd", 19, "comment is damaged"),
        ("End", "", 18, "truncated"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, old, new, line, cause):
    with pytest.raises(FileFormatError, match=f"blend.lp, line {line}: .*{cause}"):
        read(text.replace(old, new), "blend.lp")


@pytest.mark.parametrize(
    ("contents", "cause"),
    [("", "empty"), ("min\nst\nend", "no variables"), ("min 1e308 x + 1e308 x\nend", "more than a double holds")],
)
def test_a_file_without_a_problem_is_refused(read, contents, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(contents, "none.lp")


def test_every_truncation_is_noticed(read, text):
    for length in range(0, len(text.rstrip()), 3):
        with pytest.raises(FileFormatError):
            read(text[:length], "blend.lp")


@pytest.mark.parametrize(
    ("opening", "unit"),
    [("", "+x"), ("+[", "+x^2"), ("\nst\n", "x>1\n"), ("\nbounds\n", "x=1\n"), ("\nbounds\n", "x FREE\n")],
)
def test_a_tiny_archive_of_endless_repeats_is_refused_unread(read, opening, unit):
    with pytest.raises(FileFormatError, match="repeats itself.*unpack it"):
        read(gzip.compress(f"min\nx{opening}{unit * 300_000}?\nend\n".encode()), "repeats.lp.gz")


def test_equal_rows_and_long_comments_may_be_compressed(read):
    total, ruler = "+".join(f"x{j}" for j in range(200)), "\\" + "=" * 200 + "\n"
    rows = "".join(f"c{i}:{total}<=1\n" for i in range(300))
    qp = read(gzip.compress(f"max\nx0\nst\n{ruler * 5000}{rows}end\n".encode()), "equal.lp.gz")
    assert qp.A.shape == (300, 200)
    assert qp.A.sum() == 300 * 200


def test_the_lists_give_the_kinds_of_the_variables(read):
    bounds = "bounds\n 2 <= s <= 9\n 3 <= t <= 8\n on = 1\n b free\n"
    qp = read(f"min x + g + b + on + s + t\n{bounds}Semis s\n t\nbin\n b on\nGenerals\n g t\n new\nend", "kinds.lp")
    assert (qp.variable_names[-1], qp.integrality.tolist()) == ("new", [0, 1, 1, 1, 2, 3, 1])
    assert (qp.lb.tolist(), qp.ub.tolist()) == ([0, 0, 0, 1, 2, 3, 0], [np.inf, np.inf, 1, 1, 9, 8, np.inf])


def test_a_listed_variable_that_is_named_like_a_keyword_is_announced(read):
    with pytest.warns(UserWarning, match="'bin' on line 4 was read as a keyword"):
        read("min a + bin + z\nGenerals\na\nbin\nz\nEnd", "kinds.lp")
