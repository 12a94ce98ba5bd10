import subprocess
import sys


def run(program):
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout.splitlines()


def test_importing_the_package_loads_no_other_solver():
    program = """
import sys, sqic_py.compat.osqp, sqic_py.compat.quadprog, sqic_py.compat.scipy, sqic_py.compat.cyipopt
others = {"osqp", "quadprog", "cvxopt", "qpsolvers", "cvxpy", "pyomo", "pulp", "pandas", "casadi", "cyipopt"}
print(sorted(others & sys.modules.keys()))
"""
    assert run(program) == ["[]"]


def test_the_replacements_work_without_their_namesakes():
    program = """
import sys
sys.modules.update(osqp=None, quadprog=None, cvxopt=None)
from sqic_py.compat import cvxopt, osqp, quadprog
model = osqp.OSQP()
model.setup([[2]], [-4], [[1]], None, [1])
print(model.solve().x.round(9))
print(quadprog.solve_qp([[2]], [4], [[-1]], [-1])[0].round(9))
print(repr(cvxopt.qp([[2]], [-4], [[1]], [1])["x"].round(9)))
"""
    assert run(program) == ["[1.]", "[1.]", "array([[1.]])"]
