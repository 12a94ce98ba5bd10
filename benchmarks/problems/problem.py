"""Benchmark problems as plain arrays, from files."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import sqic_py

SUFFIXES = (".mps", ".qps", ".mat", ".npz", ".gz")
VECTORS = ("c", "l", "u", "lb", "ub")


@dataclass(frozen=True)
class Problem:
    """Minimize ½xᵀHx + cᵀx + offset subject to l ≤ Ax ≤ u and lb ≤ x ≤ ub. Absent bounds are infinite."""

    name: str
    H: sp.csc_matrix
    c: np.ndarray
    A: sp.csc_matrix
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    offset: float = 0.0
    x0: np.ndarray | None = None
    dense: bool = False  # its user would hold H and A in dense arrays

    @property
    def size(self) -> int:
        return sum(self.A.shape)


def assembled(
    H: Any, c: Any, A: Any = None, l: Any = -np.inf, u: Any = np.inf, lb: Any = -np.inf, ub: Any = np.inf
) -> Problem:
    """A problem without a name, from matrices of any kind and bounds that may be scalars."""
    H, A = sp.csc_matrix(H), sp.csc_matrix((0, len(c)) if A is None else A)
    H = sp.csc_matrix((H + H.T) / 2)
    for matrix in (H, A):
        matrix.eliminate_zeros()
        matrix.sort_indices()
    sides = (np.full(size, bound, float) for size, bound in zip(np.repeat(A.shape, 2), (l, u, lb, ub), strict=True))
    return Problem("", H, np.array(c, float), A, *sides)


def problem_files(folder: Path, only: list[str] | None = None) -> list[Path]:
    """In natural order, so that P2 comes before P10."""
    paths = {problem_name(path): path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES}
    if missing := sorted(set(only or []) - set(paths)):
        raise FileNotFoundError(f"{folder} has no problem named {', '.join(missing)}")
    if not paths:
        raise FileNotFoundError(f"{folder} has no file ending in {', '.join(SUFFIXES)}")
    names = sorted(only or paths, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
    return [paths[name] for name in names]


def problem_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def load(path: Path) -> Problem:
    """Whatever `read_qp` reads, or an .npz file of VECTORS, `offset`, perhaps `x0`, and the CSC arrays of H and A."""
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            if "H_indptr" in arrays:
                return from_arrays(problem_name(path), arrays)
    qp = sqic_py.read_qp(path)
    sign = -1 if qp.maximize else 1
    H, A = sp.csc_matrix(sign * qp.H), sp.csc_matrix(qp.A)
    return Problem(problem_name(path), H, sign * qp.c, A, *map(np.array, (qp.l, qp.u, qp.lb, qp.ub)), sign * qp.offset)


def from_arrays(name: str, arrays: np.lib.npyio.NpzFile) -> Problem:
    parts = {vector: arrays[vector] for vector in VECTORS}
    for matrix in "HA":
        *compressed, shape = (arrays[f"{matrix}_{part}"] for part in ("data", "indices", "indptr", "shape"))
        parts[matrix] = sp.csc_matrix(tuple(compressed), shape=tuple(shape))
    return Problem(name, **parts, offset=float(arrays["offset"]), x0=arrays.get("x0"))


def scrambled(p: Problem, seed: int) -> Problem:
    """The same problem with its rows and columns shuffled, and each rescaled by a factor from three decades."""
    random = np.random.default_rng([seed, *p.A.shape])
    rows, columns = map(random.permutation, p.A.shape)
    row_scale, column_scale = (10 ** random.uniform(-1.5, 1.5, count) for count in p.A.shape)
    R, C = sp.diags(row_scale), sp.diags(column_scale)
    H = C @ p.H[columns][:, columns] @ C
    return replace(
        p,
        H=sp.csc_matrix((H + H.T) / 2).sorted_indices(),
        c=p.c[columns] * column_scale,
        A=sp.csc_matrix(R @ p.A[rows][:, columns] @ C).sorted_indices(),
        l=p.l[rows] * row_scale,
        u=p.u[rows] * row_scale,
        lb=p.lb[columns] / column_scale,
        ub=p.ub[columns] / column_scale,
        x0=None if p.x0 is None else p.x0[columns] / column_scale,
    )
