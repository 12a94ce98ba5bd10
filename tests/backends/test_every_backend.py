"""One suite for every backend."""

import os
import subprocess
import sys

import numpy as np
import pytest
from support import generators
from support.backends import OwnBackend
from support.judges import check, check_first_order

from sqic_py.backends import Backend

WITHOUT_UMFPACK = """
import sys
sys.modules["scikits.umfpack"] = sys.modules["scikits"] = None
from sqic_py import solve_qp
assert solve_qp([[1]], [1], kkt="block_lu").success
solve_qp([[1]], [1], backend="umfpack")
"""


@pytest.fixture(params=["primal", "dual", "interior"])
def options(request, backend):
    return {"method": request.param, "kkt": "block_lu", "backend": backend}


def test_info_names_the_backend_that_ran(options, backend):
    problem = generators.banded(200)
    result = problem.solve(**options)
    assert result.success
    check_first_order(problem, result)
    assert result.info["backend"] == (backend if isinstance(backend, str) else "OwnBackend")
    assert result.info["fallbacks"] == ()
    assert result.info["kkt"] == "block_lu" or options["method"] == "interior"


@pytest.mark.parametrize("build", [generators.known_optimum, generators.infeasible, generators.unbounded])
def test_degenerate_and_rescaled_problems(build, options):
    def draw(rng, n, m):
        curvatures = generators.CONVEX[1:] if build is generators.unbounded else generators.CONVEX
        return generators.rescaled(rng, build(rng, n, m, rng.choice(curvatures), degenerate=True), 3)

    for problem in generators.samples(draw, 12, largest=20):
        check(problem, problem.solve(**options))


def test_new_values_and_new_patterns(options):
    rng = np.random.default_rng(0)
    solver = generators.known_optimum(rng, 15, 10).solver(**options)
    for _ in range(3):
        problem = generators.known_optimum(rng, 15, 10, "semidefinite")
        for variant in (problem, generators.blurred(rng, problem)):
            solver.update(**variant.parts(sparse=True))
            check(variant, solver.solve())


def test_heavy_fill(backend):
    problem = generators.generic(150, 60).changed(lb=-3, ub=3)
    result = problem.solve(method="interior", backend=backend)
    assert result.success
    check_first_order(problem, result)


@pytest.mark.parametrize("method", ["primal", "interior"])
def test_a_users_backend_gets_symmetric_matrices_that_stay_its_own(method):
    backend = OwnBackend()
    assert isinstance(backend, Backend)
    generators.banded(200).solve(method=method, kkt="block_lu", backend=backend)
    assert len(backend.matrices) > 1
    for matrix in backend.matrices:
        assert matrix.format == "csc" and matrix.dtype == np.float64
        assert abs(matrix - matrix.T).max() <= 1e-15 * abs(matrix).max()
    assert not np.shares_memory(backend.matrices[0].data, backend.matrices[1].data)


def test_a_missing_backend_says_how_to_install_it():
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", WITHOUT_UMFPACK], env=environment, capture_output=True, text=True)
    error = run.stderr.splitlines()[-1]
    assert error.startswith("ImportError") and "pip install 'sqic-py[umfpack]'" in error
