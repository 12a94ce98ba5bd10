"""What the compiled readers share: numbers, names, and text that comes in chunks."""

import dataclasses
import math
import random
from decimal import Decimal

import numpy as np
import pytest
import scipy.sparse as sp

from sqic_py import QP, FileFormatError, read_qp, write_qp
from sqic_py.formats.parsing import chunks

pytestmark = pytest.mark.filterwarnings("error")

# Around 2⁵³, 10²² and 64 bits, where the short way ends; ties; and the ends of the range.
EDGES = ["9007199254740991", "9007199254740993", "9007199254740993e-5", "1e22", "1e23", "3e-22", "3e-23", "5.", ".5"]
EDGES += ["18446744073709551617", "0.18446744073709551617", "1e-18446744073709551617", "1E+0000000002", "0" * 30 + "7"]
EDGES += ["1.7976931348623157e308", "4.9e-324", "2.4e-324", "2.2250738585072011e-308", "0." + "3" * 400]


def spelled_numbers(count):
    rng = random.Random(0)
    for _ in range(count):
        digits = "".join(rng.choices("0123456789", k=rng.randint(1, 22)))
        point = rng.randint(0, len(digits))
        yield f"{digits[:point]}.{digits[point:]}" + rng.choice(["", f"e{rng.randint(-230, 230)}"])
        # As near to a tie between two doubles as 17 to 19 digits can come.
        value = rng.random() * 10.0 ** rng.randint(-30, 30)
        yield f"{(Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2:.{rng.randint(16, 18)}e}"


def test_numbers_are_rounded_as_python_rounds_them(read):
    texts = [*EDGES, *spelled_numbers(10_000)]
    mps = "ROWS\n N o\nCOLUMNS\n" + "".join(f" x{j} o -{text}\n" for j, text in enumerate(texts)) + "ENDATA"
    lp = "min\n" + "".join(f" - {text} x{j}\n" for j, text in enumerate(texts)) + "end"
    assert read(mps).c.tolist() == read(lp).c.tolist() == [-float(text) for text in texts]


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("line_end", [b"\n", b"\r\n"])
def test_a_long_file_is_read_in_place(tmp_path, monkeypatch, suffix, line_end):
    rng, n = np.random.default_rng(0), 5000
    A = sp.coo_matrix((rng.normal(size=3 * n), rng.integers(n, size=(2, 3 * n))), (n, n))
    names = [f"é{'_' * (j % 19)}{j}" for j in rng.permutation(n)]
    qp = QP(A + A.T, rng.normal(size=n), A, -1, rng.random(n), ub=rng.random(n), variable_names=names)
    write_qp(path := tmp_path / f"long{suffix}", qp)
    path.write_bytes(path.read_bytes().replace(b"\n", line_end))
    monkeypatch.delattr("sqic_py.formats.detection.read_stream")
    found = read_qp(path)
    assert found == qp
    assert all(M.has_canonical_format and M.data.all() and M.indices.dtype == np.intc for M in (found.H, found.A))


@pytest.mark.parametrize("size", [1, 7, 60])
def test_chunks_may_end_after_any_line(read, samples, blend, monkeypatch, size):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", size)
    lp, mps = ((samples / name).read_text(encoding="utf-8") for name in ("blend.lp", "blend.qps"))
    head, objective, rest = lp.partition("Maximize")
    scattered = head + objective + rest.replace("+ 2", "\n\n-\n" * 40 + "2\n").replace(" ^ ", "\n^\n")
    assert read(scattered) == read(lp) == read(mps) == blend
    line = scattered.count("\n", 0, scattered.index("1500")) + 1
    with pytest.raises(FileFormatError, match=f"line {line}: expected a number"):
        read(scattered.replace("1500", "tar"))


@pytest.mark.parametrize("name", ["blend.lp", "blend.qps"])
def test_a_problem_that_was_read_is_like_one_that_was_constructed(samples, name):
    found = read_qp(samples / name)
    constructed = dataclasses.replace(found)
    assert {key: type(value) for key, value in vars(found).items()} == {
        key: type(value) for key, value in vars(constructed).items()
    }
    for key in ("c", "l", "u", "lb", "ub"):
        vector = getattr(found, key)
        assert vector.dtype == np.float64 and vector.flags.carray


def test_a_repeated_entry_is_traced_to_its_line_across_long_gaps(read):
    lines = ["ROWS", " N o", "COLUMNS", " x o 1", *[""] * 126, " y o 1", *["*"] * 300, " x o 2", " y o 2", "ENDATA"]
    with pytest.raises(FileFormatError, match=f"line {lines.index(' x o 2') + 1}: column 'x' has a second entry"):
        read("\n".join(lines))
