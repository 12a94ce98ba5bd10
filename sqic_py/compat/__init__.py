"""Other solvers' interfaces, and solvers for modelling tools.

The first are `osqp`, `quadprog`, `cvxopt`, `scipy` and `cyipopt`, and the second `qpsolvers`, `cvxpy`, `pyomo`, `pulp`,
`linopy` and `casadi`. Each is imported by name, so that none loads a package that the user has not asked for.
docs/migration.md gives the line to change and the differences that remain.
"""

from sqic_py.compat._moved import keep_released_names

keep_released_names()
