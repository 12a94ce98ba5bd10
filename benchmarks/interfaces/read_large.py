"""The time and the peak memory of `read_qp` beside HiGHS's reader, on large files that linopy, PuLP and HiGHS write.

The model is an LP with as many rows as variables, whose numbers have all their digits. Each reading runs in a new
process. Memory is what the reading adds at its peak, over the problem's arrays: with its names, and without them.

    python -m benchmarks.interfaces.read_large [--megabytes 1 10 100] [--entries 5] [--folder KEPT]
"""

import argparse
import logging
import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter

import highspy
import numpy as np
import scipy.sparse as sp

from benchmarks.harness.measure import added_megabytes
from sqic_py import QP, read_qp, write_qp

WRITERS = ("linopy", "pulp", "highs")
TRIAL_SIZE = 1000


def model(n: int, entries: int) -> tuple[np.ndarray, ...]:
    """Costs, upper bounds, and for each row its distinct columns, their coefficients and its lower bound."""
    rng = np.random.default_rng(n)
    columns = (np.arange(n)[:, None] + rng.integers(1, n // entries, (n, entries)).cumsum(axis=1)) % n
    return rng.random(n), 1 + rng.random(n), columns, rng.normal(size=(n, entries)), -rng.random(n)


def write_linopy(path: Path, c, ub, columns, values, l) -> None:
    import linopy
    import xarray

    logging.getLogger("linopy").setLevel(logging.ERROR)
    problem = linopy.Model()
    x = problem.add_variables(0, xarray.DataArray(ub, coords={"j": np.arange(ub.size)}))
    terms = xarray.Dataset({"coeffs": (("i", "_term"), values), "vars": (("i", "_term"), columns)})
    problem.add_constraints(linopy.LinearExpression(terms, problem) >= xarray.DataArray(l, dims="i"))
    problem.add_objective((xarray.DataArray(c, dims="j") * x).sum())
    problem.to_file(path, progress=False)


def write_pulp(path: Path, c, ub, columns, values, l) -> None:
    import pulp

    problem = pulp.LpProblem("large")
    x = [getattr(problem, "add_variable", pulp.LpVariable)(f"flow_{j}", 0, top) for j, top in enumerate(ub.tolist())]
    problem += pulp.lpDot(c.tolist(), x)
    for row, weights, side in zip(columns.tolist(), values.tolist(), l.tolist(), strict=True):
        problem += pulp.lpDot(weights, [x[j] for j in row]) >= side
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))


def write_highs(path: Path, c, ub, columns, values, l) -> None:
    highs, n = quiet_highs(), c.size
    highs.addVars(n, np.zeros(n), ub)
    highs.changeColsCost(n, np.arange(n), c)
    starts = np.arange(n) * columns.shape[1]
    highs.addRows(n, l, np.full(n, np.inf), values.size, starts, columns.ravel(), values.ravel())
    highs.writeModel(str(path))


def write(writer: str, path: Path, megabytes: float, entries: int) -> None:
    """A small trial tells how many variables give a file of about that size."""
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # linopy leaves the banner of HiGHS on.
    function = {"linopy": write_linopy, "pulp": write_pulp, "highs": write_highs}[writer]
    function(path, *model(TRIAL_SIZE, entries))
    function(path, *model(int(TRIAL_SIZE * 1e6 * megabytes / path.stat().st_size), entries))


def quiet_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def read(path: Path, is_ours: bool) -> tuple[float, float, tuple[int, int, int], int, int]:
    """Seconds, added bytes, the problem's sizes, and the bytes of its arrays and of its names."""
    highs, answers = quiet_highs(), []
    reader = read_qp if is_ours else highs.readModel
    with tempfile.TemporaryDirectory() as folder:  # A first, tiny file brings in the reader's code.
        write_qp(tiny := Path(folder, "tiny" + path.suffix), QP(None, [1], [[1]], 1))
        reader(str(tiny))
    sp.coo_matrix(([1.0, 1.0], ([1, 0], [0, 0]))).tocsc()  # And SciPy's for sorting, which that file does not need.
    added = 2**20 * added_megabytes(lambda: answers.extend((perf_counter(), reader(str(path)), perf_counter())))
    seconds, qp = answers[2] - answers[0], answers[1]
    if not is_ours:
        return seconds, added, (highs.getNumRow(), highs.getNumCol(), highs.getNumNz()), 0, 0
    arrays = [qp.c, qp.l, qp.u, qp.lb, qp.ub, *(part for M in (qp.H, qp.A) for part in (M.data, M.indices, M.indptr))]
    names = [qp.variable_names, qp.row_names, *qp.variable_names, *qp.row_names]
    return seconds, added, (*qp.A.shape, qp.A.nnz), sum(part.nbytes for part in arrays), sum(map(sys.getsizeof, names))


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--megabytes", nargs="+", type=float, default=[1, 10, 100])
    parser.add_argument("--writers", nargs="+", choices=WRITERS, default=WRITERS)
    parser.add_argument("--entries", type=int, default=5, help="in each row")
    parser.add_argument("--folder", type=Path, help="keeps the files, and uses those that it has")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'file':22}     MB      ms  ms/MB  over HiGHS's   peak MB  over HiGHS's  over the problem  without names")
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in (".lp", ".mps"):
            for writer in arguments.writers:
                for size in arguments.megabytes:
                    path = Path(arguments.folder or scratch, f"{writer}-{arguments.entries}-{size:g}{suffix}")
                    if not path.exists():
                        in_new_process(write, writer, path, size, arguments.entries)
                    if arguments.repeats:
                        report(path, arguments.repeats)


def report(path: Path, repeats: int) -> None:
    ours, theirs = (min(in_new_process(read, path, is_ours) for _ in range(repeats)) for is_ours in (True, False))
    (seconds, added, sizes, arrays, names), megabytes = ours, path.stat().st_size / 1e6
    if sizes != theirs[2]:
        sys.exit(f"{path.name}: HiGHS finds the sizes {theirs[2]}, and read_qp {sizes}")
    print(
        f"{path.name:22} {megabytes:6.1f} {1e3 * seconds:7.1f} {1e3 * seconds / megabytes:6.1f} "
        f"{seconds / theirs[0]:13.2f} {added / 1e6:9.1f} {added / theirs[1]:13.2f} {added / (arrays + names):17.2f} "
        f"{added / arrays:14.2f}",
        flush=True,
    )


if __name__ == "__main__":
    main()
