"""Other solvers' interfaces: `osqp`, `quadprog`, `cvxopt`, `scipy`, `qpsolvers`, `cvxpy`, `pyomo` and `pulp`.

Each is imported by name, so that none loads a package that the user has not asked for.
docs/migration.md gives the line to change and the differences that remain.
"""
