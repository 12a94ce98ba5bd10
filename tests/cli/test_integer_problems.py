"""The command on files with integer variables."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from support.knapsack import BEST, OPTIMUM, ROOM, VALUES, WEIGHTS

from sqic_py import QP, write_qp
from sqic_py.cli import main, progress

KNAPSACK = QP(None, VALUES, WEIGHTS, None, ROOM, lb=0, ub=1, integrality=1, offset=7, maximize=True)


@pytest.fixture
def sqic(tmp_path, monkeypatch, capsys):
    """Runs a subcommand on a problem, and gives its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(command, qp=KNAPSACK):
        write_qp("problem.mat", qp)
        return main([*command.split(), "problem.mat"]), *capsys.readouterr()

    return run


def test_the_summary_has_the_bound_the_gap_and_the_nodes(sqic):
    code, out, _ = sqic("solve --output answer.json")
    assert code == 0 and f"objective   {OPTIMUM + 7:.10g}\n" in out and "gap 0.00%" in out
    answer = json.loads(Path("answer.json").read_text())
    assert [entry["value"] for entry in answer["variables"].values()] == BEST.tolist()
    assert answer["bound"] == pytest.approx(OPTIMUM + 7) and answer["gap"] <= 1e-6 and answer["nodes"] > 5


@pytest.mark.parametrize(("option", "code"), [("--node-limit 5", 1), ("--mip-rel-gap 0.5", 0), ("--mip-abs-gap 99", 0)])
def test_a_search_that_ends_early_brackets_the_optimum(sqic, option, code):
    outcome = sqic(f"solve --json {option}")
    summary = json.loads(outcome[1])
    assert outcome[0] == code and summary["objective"] - 1e-9 <= OPTIMUM + 7 < summary["bound"] - 1
    assert summary["gap"] == pytest.approx(summary["bound"] / summary["objective"] - 1)
    assert ("--node-limit" in summary["message"]) == bool(code)


def test_a_search_without_a_point_gives_no_objective(sqic):
    code, out, _ = sqic("solve --time-limit 0 --plot search.png --output answer.csv")
    assert code == 1 and "no feasible point was found" in out and "objective" not in out


def test_relax_drops_the_integrality(sqic):
    odd = QP(None, [1, 2], [[2, 2]], 3, 3, lb=0, ub=5, integrality=1)
    code, out, _ = sqic("solve --conflict", odd)
    assert code == 1 and "--relax" in out and "without the integrality" in out
    code, out, _ = sqic("solve --relax --json", odd)
    assert (code, json.loads(out)["objective"], "nodes" in out) == (0, 1.5, False)


def test_a_conflict_of_the_relaxation_is_listed(sqic):
    out = sqic("solve --conflict", QP(None, [1], [[1]], 3, None, ub=2, integrality=1))[1]
    assert "variable x0 ≤ 2" in out and "row r0 ≥ 3" in out


def test_the_progress_line_and_the_plot_follow_the_search(sqic, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0)
    lines = [line.split() for line in sqic("solve --plot search.svg")[2].split("\r") if "gap" in line]
    incumbents, bounds = np.array([[float(at[at.index(word) + 1]) for at in lines] for word in ("incumbent", "bound")])
    assert incumbents.max() - 1e-4 <= OPTIMUM + 7 <= bounds.min() + 1e-4 and bounds[-1] < bounds[0]
    assert all(word in Path("search.svg").read_text(encoding="utf-8") for word in ("incumbent", "bound", "gap"))


def test_info_counts_each_kind(sqic):
    mixed = QP(-np.eye(5), np.ones(5), lb=[0, 0, 0, 1, 1], ub=[1, 1, 9, 9, 9], integrality=[0, 1, 1, 2, 3])
    out = sqic("info", mixed)[1]
    assert "1 continuous, 1 binary, 1 integer, 1 semi-continuous, 1 semi-integer" in out
    assert "shift on the binary" in out
    assert json.loads(sqic("info --json")[1])["integrality"]["binary"] == VALUES.size
    assert "integrality" not in sqic("info --json", KNAPSACK.relaxed())[1]
