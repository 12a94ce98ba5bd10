"""A backend that misbehaves costs a fall-back or a numerical error, and never a wrong answer."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse.linalg import splu
from support import generators
from support.judges import check, check_claim

PROBLEM = generators.generic(20, 12)


def fail(_):
    raise RuntimeError("a fault in the backend")


FAULTS = {
    "raises": fail,
    "nan": lambda x: x * np.nan,
    "infinity": lambda x: np.full_like(x, np.inf),
    "zeros": np.zeros_like,
    "wrong sign": np.negative,
    "inaccurate": lambda x: x * (1 + 0.3 * np.cos(np.arange(len(x)))),
    "slightly inaccurate": lambda x: x * (1 + 1e-5 * np.cos(np.arange(len(x)))),
    "too short": lambda x: x[1:],
    "nothing": lambda x: None,
}


class Faulty:
    """Sound for its first solves, so that the fault can begin after the factors have been accepted."""

    def __init__(self, fault, sound_solves=0):
        self.fault, self.sound_solves = fault, sound_solves

    def factorize(self, matrix):
        factors = splu(matrix)
        return SimpleNamespace(solve=lambda rhs: self.spoil(factors.solve(rhs)))

    def spoil(self, x):
        self.sound_solves -= 1
        return x if self.sound_solves >= 0 else self.fault(x)


@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
@pytest.mark.parametrize(
    "backend",
    [SimpleNamespace(factorize=fail), SimpleNamespace(factorize=lambda matrix: None), Faulty(FAULTS["nan"])],
    ids=["factorize raises", "no factors", "nan"],
)
def test_a_useless_backend_is_replaced_and_info_says_so(backend, method):
    result = PROBLEM.solve(method=method, kkt="block_lu", backend=backend)
    check(PROBLEM, result)
    assert any("superlu" in fallback for fallback in result.info["fallbacks"])


@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_any_time_never_gives_a_wrong_answer(fault, method):
    rng = np.random.default_rng(0)
    problems = [PROBLEM, generators.infeasible(rng, 10, 8), generators.unbounded(rng, 10, 8)]
    if method == "primal":
        problems.append(generators.nonconvex(rng, 10, 5)[0])
    for problem in problems:
        for sound_solves in (0, 3, 15):
            backend = Faulty(FAULTS[fault], sound_solves)
            result = problem.solve(method=method, kkt="block_lu", backend=backend)
            check_claim(problem, result)
            assert result.status in (*problem.statuses, "solved_inaccurate", "numerical_error")


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_a_backend_may_overwrite_what_it_is_given(method):
    def factorize(matrix):
        factors = splu(matrix)
        matrix.data[:], matrix.indices[:] = np.nan, 0

        def solve(rhs):
            rhs[:] = factors.solve(rhs)
            return rhs

        return SimpleNamespace(solve=solve)

    result = PROBLEM.solve(method=method, kkt="block_lu", backend=SimpleNamespace(factorize=factorize))
    check(PROBLEM, result)
    assert result.info["fallbacks"] == ()


@pytest.mark.parametrize("method", ["primal", "dual", "interior"])
@pytest.mark.parametrize("sound_solves", [0, 5])
def test_ctrl_c_inside_a_backend_is_not_taken_for_a_fault(sound_solves, method):
    def interrupt(_):
        raise KeyboardInterrupt

    backend = Faulty(interrupt, sound_solves)
    solver = PROBLEM.solver(method=method, kkt="block_lu", backend=backend)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    backend.sound_solves = np.inf
    check(PROBLEM, solver.solve())
