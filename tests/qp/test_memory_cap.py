"""A failed allocation is a MemoryError, after which the library still works."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import resource
import numpy as np, scipy.sparse as sp
from sqic_py import QPSolver, solve_qp

n = 200_000
H, c = sp.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsc(), np.sin(np.arange(n))
solve_qp(H[:500, :500], c[:500], lb=0)
solver, (_, ceiling) = QPSolver(H, c, lb=0), resource.getrlimit(resource.RLIMIT_AS)
failures = 0
for megabytes in (2, 10, 25, 50, 80):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, ceiling))
    try:
        solver.solve()
    except MemoryError:
        failures += 1
    resource.setrlimit(resource.RLIMIT_AS, (ceiling, ceiling))
x = solver.solve().x
assert failures >= 3 and abs(np.minimum(x, H @ x + c)).max() < 1e-9, failures
"""


@pytest.mark.skipif(sys.platform != "linux" or "ASAN_OPTIONS" in os.environ, reason="needs a cap on the address space")
def test_a_solver_survives_failed_allocations():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
