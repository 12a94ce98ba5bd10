"""Compares `read_qp` with HiGHS's reader, for agreement and for speed.

Files in other formats are written as MPS first, and must read back unchanged. Without files, it generates
problems of growing size, which shows whether the time per megabyte is constant. With --lp every problem is
written in LP format, and the file that HiGHS then writes must also mean the same to both readers.

    python -m benchmarks.interfaces.read_speed [--lp] [FILE ...]
"""

import argparse
import dataclasses
import gc
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

from sqic_py import QP, read_qp, write_qp

SIZES = (1_000, 10_000, 100_000)
# HiGHS discards matrix entries up to this size, and cannot be set to keep smaller ones.
SMALLEST_ENTRY = 1e-12


def generated(n: int) -> QP:
    rng = np.random.default_rng(n)
    H = sp.diags([-1.0, 4.0, -1.0], [-1, 0, 1], shape=(n, n))
    A = sp.coo_matrix((rng.normal(size=4 * n), (rng.integers(n, size=4 * n), np.arange(4 * n) // 4)), shape=(n, n))
    return QP(H, rng.normal(size=n), A, 0, rng.random(n), lb=-1, ub=1)


def cases(files: list[Path], scratch: Path) -> Iterator[tuple[str, Path, QP]]:
    """A label, a file in the format of `scratch`, and the problem that it should hold."""
    for source in files or SIZES:
        qp = read_qp(source) if isinstance(source, Path) else generated(source)
        if isinstance(source, Path) and source.suffix == scratch.suffix == ".mps":
            yield source.name, source, qp
        else:
            write_qp(scratch, qp)
            yield source.name if isinstance(source, Path) else f"n = {source}", scratch, qp


def with_ranges_split(qp: QP) -> QP:
    """The problem as other programs find it in our LP file, where a row with two bounds is two rows."""
    is_range = np.isfinite(qp.l) & np.isfinite(qp.u) & (qp.l != qp.u)
    rows = np.repeat(np.arange(len(qp.l)), 1 + is_range)
    l, u, seconds = qp.l[rows], qp.u[rows], np.flatnonzero(np.diff(rows) == 0) + 1
    l[seconds], u[seconds - 1] = -np.inf, np.inf
    return dataclasses.replace(qp, A=qp.A[rows], l=l, u=u, row_names=None)


def differences(model: Any, qp: QP) -> list[str]:
    """The parts of the problem that HiGHS holds differently."""
    lp = model.lp_
    theirs = {"c": lp.col_cost_, "lb": lp.col_lower_, "ub": lp.col_upper_, "l": lp.row_lower_, "u": lp.row_upper_}
    theirs |= {"offset": lp.offset_, "maximize": lp.sense_ == highspy.ObjSense.kMaximize}
    found = [key for key, value in theirs.items() if not np.array_equal(value, getattr(qp, key))]
    for key, stored, ours in (("A", lp.a_matrix_, qp.A), ("H", model.hessian_, sp.tril(qp.H, format="csc"))):
        kept = ours.copy()
        kept.data[np.abs(kept.data) <= SMALLEST_ENTRY] = 0
        parts = (stored.value_, stored.index_, stored.start_) if len(stored.value_) else ours.shape
        if (sp.csc_matrix(parts, shape=ours.shape) - kept).count_nonzero():
            found.append(key)
    return found


def rewritten_differences(highs: Any, path: Path) -> list[str]:
    """Has HiGHS write its problem, and compares what the two readers make of that."""
    highs.writeModel(str(path))
    highs.readModel(str(path))
    return [f"{key} as HiGHS writes it" for key in differences(highs.getModel(), read_qp(path))]


def best_seconds(read: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(read, gc.enable, time.process_time, repeats, number=1))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument("--lp", action="store_true")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", SMALLEST_ENTRY)

    ratios, disagreements = [], 0
    print(f"{'problem':16} {'MB':>8} {'ms':>9} {'ms/MB':>7} {'HiGHS ms':>9} {'ratio':>6}  differences")
    with tempfile.TemporaryDirectory() as folder:
        for label, path, qp in cases(arguments.files, Path(folder, "written.lp" if arguments.lp else "written.mps")):
            ours = 1e3 * best_seconds(partial(read_qp, path), arguments.repeats)
            theirs = 1e3 * best_seconds(partial(highs.readModel, str(path)), arguments.repeats)
            found = differences(highs.getModel(), with_ranges_split(qp) if arguments.lp else qp)
            found += [] if read_qp(path) == qp else ["round trip"]
            if arguments.lp:
                found += rewritten_differences(highs, path.with_stem("rewritten"))
            ratios.append(ours / theirs)
            disagreements += bool(found)
            size = path.stat().st_size / 1e6
            print(
                f"{label:16} {size:8.3f} {ours:9.2f} {ours / size:7.0f} {theirs:9.2f} {ratios[-1]:6.2f}  "
                f"{', '.join(found) or 'none'}"
            )
    print(
        f"{len(ratios) - disagreements} of {len(ratios)} agree; time over HiGHS's: "
        f"geometric mean {np.exp(np.log(ratios).mean()):.2f}, largest {max(ratios):.2f}"
    )
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
