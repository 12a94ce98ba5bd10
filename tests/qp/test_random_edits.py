"""Edits of every kind on degenerate problems, against the same edits on plain arrays and a fresh solve."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from sqic_py import QPSolver, solve_qp

FORMS = (np.array, sp.csr_array, sp.csc_matrix, sp.coo_array)


class Twin:
    """Small whole numbers make ties, dependent rows and vertices that too many constraints meet."""

    def __init__(self, rng, is_curved, **options):
        self.rng, self.is_curved = rng, is_curved
        self.F, self.A = np.zeros((3, 0)), np.zeros((0, 0))
        self.vectors = {name: np.zeros(0) for name in ("c", "lb", "ub", "l", "u")}
        self.variables, self.rows, self.serial = [], [], 0
        self.solver = QPSolver(None, [], **options)

    def entries(self, *shape):
        return self.rng.integers(-2, 3, shape) * (self.rng.random(shape) < 0.5) * 1.0

    def form(self, matrix):
        return FORMS[self.rng.integers(len(FORMS))](matrix)

    def values(self, name, count):
        pools = {"c": [-2, -1, 0, 0, 1, 2], "lb": [0, 0, 0, -1, -2], "ub": [0, 1, 1, 2, 3]}
        pools |= {"l": [-np.inf, -np.inf, -1, 0], "u": [np.inf, 0, 1, 2]}
        return self.rng.choice(pools[name], count) * 1.0

    def extend(self, names, count, *parts):
        new = {name: self.values(name, count) for name in parts}
        for name in parts:
            self.vectors[name] = np.r_[self.vectors[name], new[name]]
        self.serial += count
        names += [f"n{k}" for k in range(self.serial - count, self.serial)]
        return new | {"names": names[-count:]}

    def add_variables(self):
        count = self.rng.integers(1, 5)
        columns, factor = self.entries(len(self.A), count), self.is_curved * self.entries(3, count)
        self.A, self.F = np.c_[self.A, columns], np.c_[self.F, factor]
        H = self.form(self.F.T @ factor) if factor.any() else None
        self.solver.add_variables(A=self.form(columns), H=H, **self.extend(self.variables, count, "c", "lb", "ub"))

    def add_constraints(self):
        count = self.rng.integers(1, 4)
        rows = self.entries(count, self.A.shape[1])
        rows[0] = self.A[-1] if len(self.A) and self.rng.random() < 0.3 else rows[0]
        self.A = np.r_[self.A, rows]
        self.solver.add_constraints(self.form(rows), **self.extend(self.rows, count, "l", "u"))

    def pick(self, names):
        """Positions, and the same as a mix of names and indices from either end."""
        chosen = self.rng.permutation(len(names))[: self.rng.integers(3)].tolist()
        return chosen, [(k, k - len(names), names[k])[self.rng.integers(3)] for k in chosen]

    def shrink(self, names, *parts):
        chosen, keys = self.pick(names)
        for name in parts:
            self.vectors[name] = np.delete(self.vectors[name], chosen)
        names[:] = [name for k, name in enumerate(names) if k not in chosen]
        return chosen, keys

    def remove_variables(self):
        chosen, keys = self.shrink(self.variables, "c", "lb", "ub")
        self.A, self.F = np.delete(self.A, chosen, 1), np.delete(self.F, chosen, 1)
        self.solver.remove_variables(keys)

    def remove_constraints(self):
        chosen, keys = self.shrink(self.rows, "l", "u")
        self.A = np.delete(self.A, chosen, 0)
        self.solver.remove_constraints(keys)

    def update_vectors(self):
        changes = {}
        for name in self.rng.permutation(list(self.vectors))[:2].tolist():
            vector = self.vectors[name]
            if self.rng.random() < 0.3:
                changes[name] = vector[:] = self.values(name, vector.size)
            else:
                chosen, keys = self.pick(self.rows if name in "lu" else self.variables)
                vector[chosen] = self.values(name, len(chosen))
                changes[name] = dict(zip(keys, vector[chosen], strict=True))
        self.solver.update(**changes)

    def update_matrices(self):
        self.A, self.F = (M * self.rng.choice([1, 1, 1, 2, -1], M.shape) for M in (self.A, self.F))
        self.solver.update(H=self.form(self.F.T @ self.F), A=self.form(self.A))

    def copy(self):
        self.solver = self.solver.copy() if self.rng.random() < 0.7 else pickle.loads(pickle.dumps(self.solver))

    def check(self):
        result, problem, H = self.solver.solve(), self.solver.problem, self.F.T @ self.F
        np.testing.assert_array_equal(problem.A.toarray(), self.A)
        np.testing.assert_array_equal(problem.H.toarray(), H)
        for name, vector in self.vectors.items():
            np.testing.assert_array_equal(getattr(problem, name), vector)
        assert (list(problem.variable_names or ()), list(problem.row_names or ())) == (self.variables, self.rows)
        # Zero is feasible and the variables are boxed.
        assert result.status == "solved"
        np.testing.assert_allclose(H @ result.x + self.vectors["c"], self.A.T @ result.y + result.z, atol=1e-8)
        fresh = solve_qp(H, A=self.A, **self.vectors).objective if self.variables else 0
        assert result.objective == pytest.approx(fresh, abs=1e-8)
        if self.variables and not H.any():
            normals = np.r_[np.eye(len(H)), self.A][result.working_set != 0]
            assert np.linalg.matrix_rank(normals) == len(H)


EDITS = (Twin.add_variables, Twin.add_constraints) * 2 + (
    Twin.remove_variables,
    Twin.remove_constraints,
    Twin.update_vectors,
    Twin.update_vectors,
    Twin.update_matrices,
    Twin.copy,
)


@pytest.mark.parametrize(
    "options", [{}, {"kkt": "variable_reduction"}, {"kkt": "block_lu"}, {"method": "dual"}], ids=str
)
@pytest.mark.parametrize("is_curved", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_each_step_agrees_with_a_fresh_solve(seed, is_curved, options):
    rng = np.random.default_rng(seed)
    twin = Twin(rng, is_curved, **options)
    for _ in range(30):
        for _ in range(rng.integers(1, 4)):
            EDITS[rng.integers(len(EDITS))](twin)
        twin.check()
