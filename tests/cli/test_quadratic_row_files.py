"""The command on files with quadratic rows."""

import json
from pathlib import Path

import pytest

from sqic_py.cli import main

SAMPLE = (Path(__file__).parents[1] / "formats" / "samples" / "rows.lp").read_text()


@pytest.fixture
def sqic(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, old="", new=""):
        Path("rows.lp").write_text(SAMPLE.replace(old, new))
        return main([*command.split(), "rows.lp"]), *capsys.readouterr()

    return run


def test_the_rows_of_the_solution_include_their_quadratic_terms(sqic):
    code, out, _ = sqic("solve --output answer.json")
    assert code == 0 and "global maximizer" in out
    rows = json.loads(Path("answer.json").read_text())["rows"]
    assert [row["value"] for row in rows.values()] == pytest.approx([7, 25, 0, -4], abs=1e-6)
    assert rows["disk"]["multiplier"] == pytest.approx(0.5, abs=1e-6) and rows["disk"]["active"] == "upper"


@pytest.mark.parametrize(("option", "objective"), [("", 27.5), ("--relax", 26.5 + 7**0.5 - 1)])
def test_relaxing_keeps_the_rows(sqic, option, objective):
    code, out, _ = sqic(f"solve --json {option}", ">= -4\nBounds", ">= -3\nGeneral\n s\nBounds")
    assert code == 0 and json.loads(out)["objective"] == pytest.approx(objective)


def test_info(sqic):
    assert "3 (2 convex, 1 second-order cone)" in sqic("info")[1]
    facts = json.loads(sqic("info --json", "<= 25", ">= 25")[1])
    assert (facts["convexity"], facts["quadratic rows"]["nonconvex"]) == ("nonconvex", 1)
    assert facts["nonconvex row"].startswith("disk: its terms are not concave")


def test_a_nonconvex_row_is_named(sqic):
    code, _, errors = sqic("solve", "<= 25", "= 25")
    assert code == 2 and "rows.lp: the quadratic row 'disk' is not convex: it is an equation" in errors


@pytest.mark.parametrize("option", ["--method dual", "--no-phase3", "--objective-limit 1", "--plot chart.png"])
def test_an_option_that_does_not_apply_is_refused(sqic, option):
    code, _, errors = sqic(f"solve {option}")
    assert code == 2 and f"{option.split()[0]} does not apply" in errors


def test_a_conflict_is_never_claimed_of_a_quadratic_row_without_its_terms(sqic):
    code, out, _ = sqic("solve --json --conflict", "x free", "x >= 6\n s >= 5")
    assert code == 1 and "linear rows can all hold" in json.loads(out)["conflict"]["error"]
    members = json.loads(sqic("solve --json --conflict", "x free", "x >= 10")[1])["conflict"]["members"]
    assert [member["name"] for member in members] == ["x", "y", "budget"]
