"""Exercises an installed sqic-py: every compiled module that needs no extra, the type information and the command."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import scipy
import scipy.sparse as sp

import sqic_py

# minimize (x - 3)² - 9 subject to x <= 1
PROBLEM_FILE = """\
NAME SMALL
ROWS
 N COST
 L LIMIT
COLUMNS
 X COST -6 LIMIT 1
RHS
 RHS LIMIT 1
QUADOBJ
 X X 2
ENDATA
"""
SAME_IN_LP_FORMAT = "min\n - 6 X + [ 2 X ^ 2 ] / 2\nst\n LIMIT: X <= 1\nend\n"


def check_files() -> None:
    package = Path(sqic_py.__file__).resolve().parent
    assert package.is_relative_to(Path(sys.prefix).resolve()), f"{package} is not the installed package"
    for name in ("py.typed", "qp/solver.pyi", "qp/result.pyi"):
        assert (package / name).is_file(), f"{name} is missing"


def check_solves(n: int) -> None:
    """A problem built around a chosen solution and its multipliers."""
    random = np.random.default_rng(0)
    H = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(n, n), format="csc")
    A = sp.diags([1.0, 2.0], [0, n // 2], shape=(n // 2, n), format="csc")
    at_bound = np.arange(n) < n // 4
    x, y = np.where(at_bound, 0, random.uniform(1, 2, n)), random.normal(size=n // 2)
    c = A.T @ y + at_bound - H @ x
    choices = [{}, {"method": "interior"}, {"method": "dual"}, {"method": "primal", "kkt": "variable_reduction"}]
    choices += [{"method": "primal", "kkt": "block_lu", "backend": backend} for backend in ("qdldl", "superlu")]
    for options in choices:
        result = sqic_py.solve_qp(H, c, A, A @ x, A @ x, lb=0, **options)
        np.testing.assert_allclose(result.x, x, atol=1e-8, err_msg=f"{options}: {result}")


def check_command(name: str, text: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text(text)
        command = [Path(sysconfig.get_path("scripts"), "sqic"), "solve", path]
        output = subprocess.check_output(command, text=True)
    assert "solved" in output and "-5" in output, output


if __name__ == "__main__":
    check_files()
    check_solves(12)
    check_solves(600)
    check_command("small.qps", PROBLEM_FILE)
    check_command("small.lp", SAME_IN_LP_FORMAT)
    print(f"sqic-py {sqic_py.__version__} works with NumPy {np.__version__} and SciPy {scipy.__version__}")
