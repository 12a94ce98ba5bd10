"""What a compiler without GCC's vector extensions costs, on the dense application problems.

It copies the built package, compiles the kernels there with SQIC_PLAIN_LOOPS, and times both copies in turn.
CC chooses the compiler.

    python -m benchmarks.interfaces.plain_loops [--only PROBLEM ...]
"""

import os
import shlex
import shutil
import statistics
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import sqic_py
from benchmarks.harness.measure import Record, measure
from benchmarks.problems.applications import make_parser, selected
from benchmarks.problems.problem import Problem

FLAGS = "-shared -fPIC -O3 -fwrapv -fno-math-errno -ffp-contract=off -DNDEBUG -DSQIC_PLAIN_LOOPS"


def build_copy(folder: Path) -> None:
    linalg = shutil.copytree(Path(sqic_py.__file__).parent, folder / "sqic_py") / "linalg"
    subprocess.run([sys.executable, "-m", "cython", "-3", linalg / "kernels.pyx"], cwd=folder, check=True)
    compiler = shlex.split(os.environ.get("CC", "cc"))
    module = linalg / f"kernels{sysconfig.get_config_var('EXT_SUFFIX')}"
    include = f"-I{sysconfig.get_path('include')}"
    subprocess.run([*compiler, *FLAGS.split(), include, linalg / "kernels.c", "-o", module], check=True)


def measure_copy(folder: str, problem: Problem, limit: float) -> Record:
    sys.path.insert(0, folder)  # The new process inherits the path.
    try:
        return measure(problem, "sqic", limit)
    finally:
        sys.path.remove(folder)


def main() -> None:
    parser = make_parser(__doc__)
    parser.set_defaults(groups=["dense"])
    arguments, ratios = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        build_copy(Path(folder))
        for problem in selected(arguments):
            usual, plain = measure(problem, "sqic", arguments.limit), measure_copy(folder, problem, arguments.limit)
            if not (usual.passed and plain.passed):
                sys.exit(f"{problem.name} did not pass: {usual.status}, and with plain loops {plain.status}")
            ratios.append(plain.seconds / usual.seconds)
            print(f"{problem.name:28} {1e3 * usual.seconds:8.1f} ms {1e3 * plain.seconds:8.1f} ms {ratios[-1]:5.2f}×")
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}×, largest {max(ratios):.2f}×")


if __name__ == "__main__":
    main()
