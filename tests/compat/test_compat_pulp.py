import pulp
import pytest

from sqic_py.compat.pulp import _STATUSES, SQIC

pytestmark = pytest.mark.filterwarnings("ignore:.*PuLP 4.0:DeprecationWarning")
IS_PULP_4 = hasattr(pulp, "LpSolveStats")


def variable(problem, *arguments, **keywords):
    return (problem.add_variable if IS_PULP_4 else pulp.LpVariable)(*arguments, **keywords)


def name_of(outcome):
    return outcome.status.name if IS_PULP_4 else pulp.LpStatus[outcome]


def workshop(sense=pulp.LpMaximize):
    """The optimum is x = 2, y = 4, w = 0, where wood is worth 2 and a unit of y's bound is worth 1."""
    problem = pulp.LpProblem("workshop", sense)
    x, y, w = variable(problem, "x", 0), variable(problem, "y", None, 4), variable(problem, "w", 0)
    rows = [x + y + w <= 6, x - y >= -5]
    problem += -sense * (2 * x + 3 * y + w + 7)
    for row in rows:
        problem += row
    return problem, [x, y, w], problem.constraints() if IS_PULP_4 else rows


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_values_duals_and_slacks(sense, capfd):
    problem, variables, rows = workshop(sense)
    outcome = problem.solve(SQIC())
    assert name_of(outcome) == "Optimal"
    if IS_PULP_4:
        assert (outcome.has_solution, outcome.objective) == (True, pytest.approx(-sense * 23))
    else:
        assert (problem.status, problem.sol_status) == (outcome, pulp.LpSolutionOptimal)
    assert [variable.value() for variable in variables] == pytest.approx([2, 4, 0])
    assert [-sense * variable.dj for variable in variables] == pytest.approx([0, 1, -1])
    assert [-sense * row.pi for row in rows] == pytest.approx([2, 0])
    assert [row.slack for row in rows] == pytest.approx([0, -3])
    assert problem.objective.value() == pytest.approx(problem.solverModel.objective) == -sense * 23
    assert capfd.readouterr() == ("", "")


def test_statuses():
    problem, (x, y, _), _ = workshop()
    assert name_of(problem.solve(SQIC(max_iter=0))) == ("IterationLimit" if IS_PULP_4 else "Not Solved")
    problem.setObjective(1 * x)
    assert name_of(problem.solve(SQIC())) == "Unbounded"
    problem += x + y >= 7
    assert name_of(problem.solve(SQIC())) == "Infeasible"


def test_a_limit_does_not_claim_that_no_solution_exists():
    problem = workshop()[0]
    outcome = problem.solve(SQIC(timeLimit=1e-9))
    if IS_PULP_4:
        assert (outcome.status, outcome.has_solution) == (pulp.LpSolveStatus.TimeLimit, False)
        assert set(_STATUSES.values()) <= pulp.LpSolveStatus.__members__.keys()
    else:
        assert (outcome, problem.sol_status) == (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)


def test_no_objective_and_no_rows():
    problem = pulp.LpProblem()
    x = variable(problem, "x", 1, 2)
    assert name_of(problem.solve(SQIC())) == "Optimal"
    problem += 2 * x == 3
    assert (name_of(problem.solve(SQIC())), x.value()) == ("Optimal", 1.5)


def test_resolve():
    problem, (x, _, _), (wood, _) = workshop()
    problem.solve(SQIC(timeLimit=10, gapRel=0.1, warmStart=True).copy())
    wood.changeRHS(7)
    assert (name_of(problem.resolve()), x.value(), problem.solverModel.iterations <= 1) == ("Optimal", 3, True)
    problem += x <= 1
    assert (name_of(problem.resolve()), x.value()) == ("Optimal", 1)


def test_an_unknown_option():
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        SQIC(max_iters=1)


def test_the_options_argument_of_the_base_class():
    assert name_of(workshop()[0].solve(SQIC(options=[]))) == "Optimal"
    with pytest.warns(UserWarning, match="options has no effect"):
        SQIC(options=["presolve on"])
