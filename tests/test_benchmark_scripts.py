"""The benchmarks judge answers soundly, and report what they recorded."""

import importlib.util
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import sqic_py
from sqic_py.qp.problem import labels

ROOT = Path(__file__).resolve().parents[1]
MODULES = {path.stem: ".".join(path.relative_to(ROOT).with_suffix("").parts) for path in ROOT.glob("benchmarks/*/*.py")}
MODULES |= {"race": "benchmarks.qp.race", "integer_race": "benchmarks.integers.race"}


def benchmark(name):
    return importlib.import_module(MODULES[name])


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    names = ("applications", "cliffs", "families", "judge", "measure", "overshoot", "problem", "race", "report")
    names += ("solvers", "work_weights")
    return SimpleNamespace(**{name: benchmark(name) for name in names})


def script(name, *arguments):
    command = [sys.executable, "-X", "utf8", "-m", MODULES[name], *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")


@pytest.mark.parametrize(
    ("curvature", "upper", "status", "x", "y", "z", "ray", "passes"),
    [
        (1, 0.5, "solved", 0.5, -0.5, 0, 0, True),
        (1, 0.5, "solved", 1, 0, 0, 0, False),
        (1, 0.5, "solved", 0.5, 0, 0, 0, False),
        (1, 0.5, "solved", 0.4, -0.6, 0, 0, False),
        (1, 0.5, "solved", 0.5, 0, -0.5, 0, False),
        (1, 0.5, "solved", np.nan, -0.5, 0, 0, False),
        (1, -1, "infeasible", 0, -1, 1, 0, True),
        (1, 0.5, "infeasible", 0, -1, 1, 0, False),
        (1, -1, "infeasible", 0, 0, 0, 0, False),
        (0, np.inf, "unbounded", 0, 0, 0, 1, True),
        (1, np.inf, "unbounded", 0, 0, 0, 1, False),
        (0, 0.5, "unbounded", 0, 0, 0, 1, False),
    ],
)
def test_judge(bench, curvature, upper, status, x, y, z, ray, passes):
    """On: minimize curvature * x² / 2 - x, with the bound x ≥ 0 and the row x ≤ upper."""
    c, l, u, lb, ub, *vectors = np.array([[-1, -np.inf, upper, 0, np.inf, x, y, z, ray]]).T
    problem = bench.problem.Problem("", sp.csc_matrix([[curvature]]), c, sp.csc_matrix([[1.0]]), l, u, lb, ub)
    assert bench.judge.verdict(problem, bench.judge.Answer(status, *vectors))["passed"] == passes


@pytest.mark.parametrize("family", ["banded", "grid", "mpc"])
def test_scrambling_keeps_the_optimal_value(bench, family):
    problem = bench.families.FAMILIES[family](200)
    twin = bench.problem.scrambled(problem, 0)
    assert abs(twin.A).max() > 10 * abs(problem.A).max()
    first, second = (bench.judge.verdict(p, bench.solvers.sqic(p)()) for p in (problem, twin))
    assert first["passed"] and second["passed"]
    assert second["objective"] == pytest.approx(first["objective"], rel=1e-8)


@pytest.mark.parametrize("solver", ["piqp", "clarabel", "osqp", "highs", "daqp", "ipopt"])
def test_peers_answer_in_the_judges_signs(bench, solver):
    pytest.importorskip(bench.race.PEERS[solver])
    for problem in (bench.families.banded(60), replace(bench.families.mpc(60), dense=True)):
        assert bench.judge.errors(problem, bench.solvers.SOLVERS[solver](problem)())[1] < 1e-6


def test_table_from_records(bench, tmp_path):
    Record = bench.measure.Record
    records = [
        Record("=P1", "a", "solved", True, 1.0, 0.0, 1e-10, 1e-10),
        Record("=P1", "b|c", "solved", True, 4.0, 0.0, 1e-8, 1e-10),
        Record("P2", "a", "solved", True, 1.0, 0.0, 1e-10, 1e-10),
        Record("P2", "b|c", "solved", False, 0.5, 0.0, 1.0, 1.0),
    ]
    bench.report.write_csv(records, tmp_path / "run.csv")
    assert "\n'=P1," in (tmp_path / "run.csv").read_text()
    assert bench.report.read_csv(tmp_path / "run.csv")[0].problem == "=P1"
    assert script("compare", tmp_path / "run.csv", "--output", tmp_path, "--limit", "4").returncode == 0
    assert (tmp_path / "run.md").read_text(encoding="utf-8").splitlines()[2:] == [
        "| a | 2 of 2 | 2 | 0 | 1000 ms | 1× |",
        "| b\\|c | 1 of 2 | 0 | 1 | 4000 ms | 0.25× |",
    ]
    assert (tmp_path / "run.png").stat().st_size > 0


def test_folder_of_problems(bench, tmp_path):
    sqic_py.write_qp(tmp_path / "cap.qps", sqic_py.QP([[-2]], [6], [[1]], None, 1, maximize=True))
    outcome = script("compare", tmp_path, "--solvers", "sqic", "--output", tmp_path / "out")
    assert outcome.returncode == 0, outcome.stderr
    (record,) = bench.report.read_csv(tmp_path / "out" / f"{tmp_path.name}.csv")
    assert (record.problem, record.passed, record.objective) == ("cap", True, pytest.approx(-5))
    assert "no problem named absent" in script("compare", tmp_path, "--only", "absent", "--output", tmp_path).stderr


@pytest.mark.parametrize("options", [[], ["--lp"]])
def test_highs_agrees_with_our_reader(tmp_path, options):
    qp = sqic_py.QP([[2, 1], [1, 4]], [1, 0], [[1, 1], [1, -2]], [-1, None], [3, 5], lb=[None, 2], offset=7)
    sqic_py.write_qp(tmp_path / "ranged.mat", qp)
    outcome = script("read_speed", tmp_path / "ranged.mat", *options)
    assert "1 of 1 agree" in outcome.stdout, outcome.stdout + outcome.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_counts_what_a_solve_has_freed_again(bench):
    assert bench.measure.added_megabytes(lambda: np.ones(2**23).sum()) == pytest.approx(64, abs=8)


def table_rows(text):
    """The cells of each row of the Markdown tables, by the first."""
    rows = [line[2:-2].replace("\\", "").split(" | ") for line in text.splitlines() if line.startswith("| ")]
    return {first: rest for first, *rest in rows}


@pytest.mark.parametrize("group", ["dense", "sparse", "nonconvex"])
def test_each_application_is_what_its_group_says_and_is_solved(bench, group):
    for name in bench.applications.GROUPS[group]:
        problem, again, other = (bench.applications.generate(name, 0.03, seed) for seed in (0, 0, 1))
        assert np.array_equal(problem.c, again.c)
        assert any(np.any(getattr(problem, part) != getattr(other, part)) for part in ("c", "l", "u")), name
        eigenvalues = np.linalg.eigvalsh(problem.H.toarray())
        assert (eigenvalues[0] < -1e-9 * abs(eigenvalues).max()) == (group == "nonconvex"), name
        answer = bench.solvers.sqic(problem)()
        assert answer.status == "solved" and bench.judge.verdict(problem, answer)["passed"], name


def test_grid_control_has_a_hundred_cells_a_side(bench):
    assert bench.applications.generate("grid_control").A.shape == (100**2, 2 * 100**2)


def test_the_race_is_against_the_fastest_peer_that_passes(bench):
    def record(solver, seconds, error):
        return bench.measure.Record("P", solver, "solved", error <= 1e-9, seconds, relative=error)

    peers = [record("wrong", 1, 1e-3), record("slow", 8, 0), record("rough", 4, 1e-7)]
    assert bench.race.fastest(peers, 1e-6).solver == "rough"
    assert bench.race.fastest(peers[:1], 1e-6) is None


def test_race(bench, capsys):
    bench.race.main(["--only", "risk_budget", "--scale", "0.03", "--peers", "piqp"])
    rows = table_rows(capsys.readouterr().out)
    _, ours, peer, theirs, ratio, _ = rows["risk_budget"]
    assert peer == "piqp" and rows["dense"][0] == "1 of 1"
    assert float(ratio[:-1]) == pytest.approx(float(ours[:-2]) / float(theirs[:-2]), rel=0.02)


def test_each_cliff_task_is_answered_as_its_problem_demands(bench):
    problem = bench.applications.generate("grid_control", 0.01)
    cold = sqic_py.solve_qp(**bench.solvers.sqic_input(problem))
    tasks = bench.cliffs.tasks(problem, cold)
    assert list(tasks) == ["first", "nudge", "drift", "cut", "matrices", "restart", "infeasible"]
    for name, task in tasks.items():
        answer = bench.solvers.sqic_answer(task.prepare()())
        assert answer.status == ("infeasible" if name == "infeasible" else "solved")
        assert bench.judge.verdict(task.problem, answer)["passed"]
        if name != "infeasible":
            assert (np.abs(answer.x - cold.x).max() < 1e-6) == (name in ("first", "nudge", "restart")), name


def test_a_cliff_task_with_a_wrong_answer_has_no_time(bench):
    problem = bench.applications.generate("risk_budget", 0.03)
    tasks = bench.cliffs.tasks(problem, sqic_py.solve_qp(**bench.solvers.sqic_input(problem)))
    assert bench.cliffs.seconds(tasks["first"], 30) < np.inf
    assert bench.cliffs.seconds(tasks["first"]._replace(problem=tasks["drift"].problem), 30) == np.inf


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("cliffs", {"membrane", "mean", "worst"}),
        ("overshoot", {"auto", "primal", "dual", "interior", "gradient_projection"}),
        ("work_weights", {"ActiveSet", "Interior"}),
    ],
)
def test_tables_of_our_own_solves(bench, name, rows, capsys):
    getattr(bench, name).main(["--only", "membrane", "--scale", "0.01"])
    assert rows <= table_rows(capsys.readouterr().out).keys()


def printed_rows(name, capsys, *arguments):
    benchmark(name).main(list(map(str, arguments)))
    return table_rows(capsys.readouterr().out)


def test_every_solver_follows_the_changes_of_every_sequence(bench, capsys):
    pytest.importorskip("highspy")
    pytest.importorskip("piqp")
    rows = printed_rows("resolves", capsys, "--scale", 0.1, "--repeats", 1)
    for name in benchmark("sequences").FAMILIES:
        assert all(cell.endswith(" ms") for cell in rows[name][1:4]), name


def test_a_solver_that_misses_a_change_has_no_time(bench):
    resolves, sequence = benchmark("resolves"), benchmark("sequences").generate("transportation", 0.1)
    assert resolves.seconds(resolves.warm, sequence, 1e-9) < np.inf
    assert resolves.seconds(lambda first: lambda change, p: bench.solvers.sqic(first), sequence, 1e-9) == np.inf


def test_each_kind_of_edit_is_timed(bench, capsys):
    rows = printed_rows("edits", capsys, "--sizes", 20, "--counts", 10)
    assert all(rows[kind][0].endswith(" µs") for kind in benchmark("edits").KINDS) and rows["10"][0].endswith(" ms")


@pytest.mark.parametrize(("x", "passes"), [(1, True), (0.5, False), (1.1, False), (0, False), (np.nan, False)])
def test_nonlinear_judge(bench, x, passes):
    """On: minimize -x, with the bound x ≥ 0 and the row x² ≤ 1."""
    nlp = benchmark("nlp")
    functions = lambda x: -x[0], lambda x: -np.ones(1), np.square, lambda x: sp.csr_array([2 * x])
    program = nlp.Program(*np.array([[0, 0, np.inf, -np.inf, 1]]).T, *functions)
    for multipliers in (None, np.array([0, -0.5])):
        assert (nlp.error(program, np.array([x], float), multipliers) <= nlp.TOLERANCE) == passes


@pytest.mark.parametrize("options", [[], ["--rescale", "--no-hessians"]])
def test_cutest_problems(bench, capsys, options):
    if not importlib.util.find_spec("optiprofiler"):
        pytest.skip("needs optiprofiler")
    rows = printed_rows("cutest_nlp", capsys, "HS5", "HS35", *options)
    assert rows["sqic"] == ["2 of 2", "0", "1×", "1×"]
    assert options or all(rows[peer][0] == "2 of 2" for peer in rows.keys() & {"SLSQP", "Ipopt"})


def test_engineering_models_reach_ipopts_objective(bench, capsys):
    pytest.importorskip("casadi")
    rows = printed_rows("nlp_models", capsys, "--only", "reactor", "chain", "surface", "--sizes", 60)
    assert rows["cold"][:2] == ["3 of 3"] * 2 and rows["warm"][:2] == ["1 of 1"] * 2
    assert all(abs(float(row[-1])) < 1e-6 for name, row in rows.items() if ", " in name)


def test_paths_adjoints_and_soft_rows_agree_with_plain_solves(bench, capsys, tmp_path):
    sqic_py.write_qp(tmp_path / "cap.qps", sqic_py.QP([[2]], [-6], [[1]], None, 1))
    options = "--path", "--assets", 30, "--adjoint", "--only", "risk_budget", "--scale", 0.5, "--soft", tmp_path
    rows = printed_rows("sensitivity", capsys, *options)
    assert all(float(rows[name][-1]) < 1e-5 for name in ("30", "risk_budget", "cap"))


def test_highs_confirms_only_an_irreducible_conflict(bench, capsys, tmp_path):
    pytest.importorskip("highspy")
    path = tmp_path / "short.qps"
    sqic_py.write_qp(path, sqic_py.QP(np.eye(2), [0, 0], [[1, 1], [1, 0]], [3, None], [None, 5], lb=0, ub=1))
    assert printed_rows("conflicts", capsys, tmp_path)["short"][-3:] == ["infeasible", "3 feasible", "confirmed"]
    check, problem = benchmark("conflicts").check, bench.problem.load(path)
    assert check(problem, np.array([1, 1, -1, 1]), 10) == ("infeasible", {"feasible": 3, "infeasible": 1})
    assert check(problem, np.array([1, 0, -1, 0]), 10)[0] == "feasible"


def test_integer_solvers_agree_on_every_family(bench, capsys):
    pytest.importorskip("highspy")
    rows = printed_rows("integer_race", capsys, "--scale", 0.25)
    for name in benchmark("integer_applications").FAMILIES:
        assert all(cell.endswith(" ms") or cell == "–" for cell in rows[name][1:-2]), name


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_trees_of_the_limits_reach_their_nodes(bench):
    outcome = script("limits", "--nodes", "2000")
    assert [table_rows(outcome.stdout)[name][0] for name in ("partition", "subset_sum")] == ["2,000"] * 2


def test_both_thread_counts_pass(bench, capsys):
    rows = printed_rows("threads", capsys, "--side", 5, "--dense-size", 40, "--repeats", 1)
    assert rows["solid"][0] == "125" and all(rows[name][-1].endswith("×") for name in ("solid", "risk_budget"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("writer", ["linopy", "pulp", "highs"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_files_of_other_programs_hold_the_model_that_they_were_given(bench, tmp_path, writer, suffix):
    large, n = benchmark("read_large"), 600
    c, ub, columns, values, l = model = large.model(n, 5)
    getattr(large, f"write_{writer}")(path := tmp_path / f"model{suffix}", *model)
    qp = sqic_py.read_qp(path)
    # PuLP sorts by name, and writes twelve digits.
    rows, order = (np.argsort([int(re.sub(r"\D", "", name)) for name in names]) for names in labels(qp)[::-1])
    np.testing.assert_allclose([qp.c[order], qp.ub[order], qp.l[rows]], [c, ub, l], rtol=1e-11)
    found = qp.A.toarray()[rows][:, order]
    np.testing.assert_allclose(np.take_along_axis(found, columns, 1), values, rtol=1e-11)
    assert qp.A.nnz == values.size


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_reading_takes_at_most_three_times_the_memory_of_the_arrays(bench, tmp_path, suffix):
    large = benchmark("read_large")
    large.write_highs(path := tmp_path / f"model{suffix}", *large.model(10_000, 5))
    _, added, _, arrays, _ = large.in_new_process(large.read, path, True)
    assert added <= 3 * arrays
