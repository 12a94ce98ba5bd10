"""Mutates problem files of every format at random, and checks that each gives a problem or a FileFormatError.

A problem that is read must also survive a write and a read. The seed and the case's number determine each case.

    python -m benchmarks.interfaces.fuzz_files --seconds 60 [--seed 0] [FILE ...]
"""

import argparse
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

from scipy.io import savemat

from sqic_py import FileFormatError, read_qcqp, read_qp, write_qp
from sqic_py.formats.parsing import chunks
from sqic_py.qcqp.problem import inequalities

SAMPLES = Path(__file__).resolve().parents[2] / "tests" / "formats" / "samples"
HEADERS = (
    b"NAME ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX QSECTION QCMATRIX OBJSENSE OBJNAME ENDATA *SENSE:Maximize "
    b"Minimize max st Bounds Generals bin semi SOS End"
)
FIELDS = (
    b"N E L G UP LO FX FR MI PL BV LI UI SC SI MAX 'MARKER' 'INTORG' $ * 0 -0 -1 1e20 -1e30 1e308 1e999 5e-324 1D2 "
    b"inf -inf nan + - <= >= = < => [ ] ]/2 ^ ^2 / : -> \\ free 2x x[1] e1"
)


def mutate(contents: bytes, rng: random.Random) -> bytes:
    """One change to a byte, a span, a line or a field."""
    lines, position = contents.split(b"\n"), rng.randrange(len(contents) + 1)
    k = rng.randrange(len(lines))
    match rng.randrange(9):
        case 0 | 1:
            return contents[:position] + rng.randbytes(1) + contents[position + 1 :]
        case 2:
            return contents[:position] + contents[position + rng.choice((1, 8, 64, len(contents))) :]
        case 3:
            del lines[k]
        case 4:
            lines.insert(k, rng.choice(rng.choice((lines, HEADERS.split()))))
        case 5:
            lines.insert(rng.randrange(len(lines)), lines.pop(k))
        case 6:
            return contents[:position] + bytes([rng.choice(b" \n\t+-*^<>=:[]./e2$")]) + contents[position:]
        case _:
            word = rng.choice(rng.choice((FIELDS.split(), contents.split() or [b""])))
            lines[k] = lines[k].replace(rng.choice(lines[k].split() or [b""]), word, 1)
    return b"\n".join(lines)


def check(path: Path) -> str:
    try:
        problem = read_qcqp(path)
    except FileFormatError:
        return "refused"
    qp, _ = problem.qp, list(inequalities(problem))  # Each quadratic row is convex, or has a reason why not.
    for copy in map(path.with_name, ("copy.mps", "copy.lp")):
        try:
            write_qp(copy, qp)
        except ValueError:  # MPS cannot hold every name.
            if copy.suffix != ".mps":
                raise
            write_qp(copy := copy.with_suffix(".mat"), qp)
        if read_qp(copy) != qp:
            raise AssertionError(f"the problem changed on its way through {copy.name}")
    return "read"


def originals(files: list[Path], folder: Path) -> list[tuple[str, bytes]]:
    """The names and contents of the files, and of the first one in each of the other formats."""
    converted = [folder / f"converted{suffix}" for suffix in (".qps.gz", ".lp", ".mat", ".npz")]
    qp = read_qp(files[0])
    for path in converted:
        write_qp(path, qp)
    with zipfile.ZipFile(zipped := folder / "converted.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(files[0], files[0].name)
    fields = {"H": qp.H, "f": qp.c, "Aineq": qp.A, "bineq": qp.u, "Aeq": [], "beq": [], "lb": qp.lb}
    savemat(struct := folder / "struct.mat", {"problem": fields})
    return [(path.name, path.read_bytes()) for path in [*files * 3, *converted, zipped, struct]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, default=sorted(SAMPLES.iterdir()), metavar="FILE")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", category=UserWarning, module=__name__)  # Those of read_qp.

    outcomes: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        pool, deadline = originals(arguments.files, Path(folder)), time.monotonic() + arguments.seconds
        while time.monotonic() < deadline:
            rng = random.Random(f"{arguments.seed}/{outcomes.total()}")
            name, contents = rng.choice(pool)
            for _ in range(rng.choice((1, 1, 2, 4))):
                contents = mutate(contents, rng)
            chunks.CHUNK_BYTES = rng.choice((40, 1 << 16))  # So that small files have seams too.
            Path(folder, name).write_bytes(contents)
            try:
                outcomes[check(Path(folder, name))] += 1
            except Exception:
                traceback.print_exc()
                kept = Path(tempfile.mkdtemp(), name)
                kept.write_bytes(contents)
                print(f"case {outcomes.total()} of seed {arguments.seed} failed; its file is {kept}")
                return 1
    print(f"{outcomes.total()} cases: {outcomes['read']} read, {outcomes['refused']} refused, no failure")
    return 0


if __name__ == "__main__":
    sys.exit(main())
