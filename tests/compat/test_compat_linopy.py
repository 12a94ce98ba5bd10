import linopy
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sqic_py.compat.linopy import register

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(autouse=True)
def registered():
    register()


def workshop(folder, sense="max"):
    """The optimum is x = (2, 4, 0), where wood is worth 2. The fourth variable and the second row are masked."""
    model, items = linopy.Model(solver_dir=folder), pd.RangeIndex(4, name="item")
    upper, mask = pd.Series([np.inf, 4, np.inf, 9], items), pd.Series([True, True, True, False], items)
    x = model.add_variables(0, upper, name="x", mask=mask)
    weeks = pd.RangeIndex(3, name="week")
    wood = x.sum() * pd.Series(1, weeks) <= pd.Series([7, 1, 6], weeks)
    model.add_constraints(wood, name="wood", mask=pd.Series([True, False, True], weeks))
    profit = (pd.Series([2, 3, 1, 50], items) * x).sum()
    model.add_objective(profit if sense == "max" else -profit, sense=sense)
    return model


@pytest.mark.parametrize("io_api", [None, "direct", "mps"])
@pytest.mark.parametrize(("sense", "sign"), [("max", 1), ("min", -1)])
def test_values_and_duals_by_label(tmp_path, sense, sign, io_api, capfd):
    model = workshop(tmp_path, sense)
    assert model.solve("sqic", io_api=io_api) == ("ok", "optimal")
    assert_allclose(model.variables["x"].solution, [2, 4, 0, np.nan])
    assert_allclose(model.constraints["wood"].dual, [0, np.nan, sign * 2])
    assert model.objective.value == model.solver.result.objective == pytest.approx(sign * 16)
    assert not list(tmp_path.iterdir()) and not capfd.readouterr().out


@pytest.mark.parametrize("sense", ["min", "max"])
def test_a_quadratic_objective_has_the_duals_that_highs_gives(sense):
    answers = []
    for solver in ("highs", "sqic"):
        model = linopy.Model()
        x, y = model.add_variables(name="x"), model.add_variables(0, name="y")
        rows = [model.add_constraints(x + y == 2), model.add_constraints(x - y >= 1)]
        cost = x * x + x * y + 2 * y * y - 9 * y
        model.add_objective(cost if sense == "min" else -1 * cost, sense=sense)
        model.solve(solver)
        answers.append([x.solution, y.solution, model.objective.value, *(row.dual for row in rows)])
    assert_allclose(answers[1][:2], [1.5, 0.5])
    assert_allclose(answers[1], answers[0], rtol=1e-6)


def test_a_local_minimizer_is_not_called_optimal():
    model = linopy.Model()
    x = model.add_variables(-1, 2)
    model.add_objective(-1 * x * x + 0.1 * x)
    assert model.solve("sqic") == ("ok", "suboptimal")


def test_models_without_a_solution(tmp_path):
    model = workshop(tmp_path)
    model.add_constraints(model.variables["x"].sum() >= 8, name="more")
    assert model.solve("sqic") == ("warning", "infeasible")
    model.remove_constraints("wood")
    assert model.solve("sqic") == ("warning", "unbounded")


@pytest.mark.parametrize(
    ("limit", "condition"), [({"max_iter": 0}, "iteration_limit"), ({"time_limit": 1e-12}, "time_limit")]
)
def test_a_limit_is_ok_only_with_a_feasible_point(tmp_path, limit, condition):
    model = workshop(tmp_path)
    assert model.solve("sqic", method="primal", x0=[1, 1, 1], **limit) == ("ok", condition)
    assert model.solve("sqic", method="primal", x0=[9, 1, 9], **limit) == ("warning", condition)


def test_options_and_the_log(tmp_path, capfd):
    model = workshop(tmp_path)
    model.solve("sqic", log_fn=tmp_path / "solve.log")
    assert "solved" in (tmp_path / "solve.log").read_text() and not capfd.readouterr().out
    model.solve("sqic", log_to_console=True, warm_start=model.solver.result)
    assert "solved" in capfd.readouterr().out and model.solver.result.iterations == 0
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        model.solve("sqic", max_iters=1)
    with pytest.warns(UserWarning, match="basis_fn has no effect"):
        model.solve("sqic", basis_fn=tmp_path / "basis")


def test_other_solvers_keep_their_names_and_their_precedence(tmp_path):
    register()
    assert list(linopy.available_solvers).count("sqic") == list(linopy.solvers.quadratic_solvers).count("sqic") == 1
    model = workshop(tmp_path)
    assert model.solve() == ("ok", "optimal") and model.solver_name != "sqic"


def test_integer_binary_and_semi_continuous_variables():
    model = linopy.Model()
    trucks, rent = model.add_variables(0, integer=True), model.add_variables(binary=True)
    train, van = model.add_variables(5, 9, semi_continuous=True), model.add_variables(0, 2)
    load = model.add_constraints(4 * trucks + 3 * rent + train + van >= 9.5)
    model.add_objective(4 * trucks + 4 * rent + 1.4 * train + 1.5 * van)
    assert model.solve("sqic", mip_rel_gap=0) == ("ok", "optimal")
    # The dual is that of the problem with the integers fixed.
    assert_allclose([trucks.solution, rent.solution, train.solution, van.solution, load.dual], [2, 0, 0, 1.5, 1.5])
    assert model.solver.report.dual_bound == pytest.approx(10.25)


def test_a_node_limit_is_reported_as_a_limit():
    rng, model = np.random.default_rng(0), linopy.Model()
    x = model.add_variables(coords=[pd.RangeIndex(40, name="item")], binary=True)
    for weights in rng.integers(50, 100, (4, 40)):
        model.add_constraints((weights * x).sum() <= weights.sum() // 2)
    model.add_objective((rng.integers(50, 100, 40) * x).sum(), sense="max")
    assert model.solve("sqic", node_limit=1)[1] == "terminated_by_limit"
