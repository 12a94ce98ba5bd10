"""The entry points."""

import dataclasses
import gzip
import io
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, BinaryIO

from sqic_py.formats.arrays.mat import write_mat
from sqic_py.formats.arrays.npz import write_npz
from sqic_py.formats.detection import format_suffix, is_gzip_name, parse
from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.io.storage import replacing
from sqic_py.formats.io.text import check_encoding
from sqic_py.formats.lp.writer import write_lp
from sqic_py.formats.mps.writer import write_mps
from sqic_py.qcqp.problem import QCQP
from sqic_py.qp.problem import QP

# Some ten million nonzeros of MPS text.
MAX_BYTES = 512 * 2**20
WRITERS: dict[str, Callable[[IO[bytes], QP], None]] = {
    ".mps": write_mps,
    ".qps": write_mps,
    ".lp": write_lp,
    ".mat": write_mat,
    ".npz": partial(write_npz, max_bytes=MAX_BYTES),
}


def read_qp(path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> QP:
    """Read a problem from an MPS, QPS, LP, ``.mat`` or ``.npz`` file: plain, gzipped, or alone in a zip archive.

    Parameters
    ----------
    path : str or path-like
        The format is told from the contents and the name. Text that does not open as an LP file is read as MPS.
    encoding : str, optional
        The code page of text that is neither UTF-8 nor UTF-16. It affects only the names.
    max_bytes : int
        The limit on the file's size, before and after decompression, and on the arrays that it declares;
        512 MiB by default.

    Returns
    -------
    QP

    Raises
    ------
    FileFormatError
        A `ValueError` with the line and the cause, if the file is malformed, truncated or too large, or has
        constraints that a `QP` cannot hold. `read_qcqp` takes quadratic ones.
    OSError
        If the file cannot be read.

    Warns
    -----
    UserWarning
        If something had to be assumed, such as a code page, or was left out, such as an array of unknown name.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sqic_py import read_qp
    >>> lines = ["ROWS", " N cost", "COLUMNS", " x cost -4", "QUADOBJ", " x x 2", "ENDATA"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "parabola.qps")
    ...     _ = path.write_text("\\n".join(lines))
    ...     qp = read_qp(path)
    >>> qp.variable_names, qp.solve().x.round(12)
    (('x',), array([2.]))
    """
    return _read(Path(path), encoding, max_bytes, takes_quadratic_rows=False).qp


def read_qcqp(path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> QCQP:
    """Read a problem whose rows may have quadratic terms. The arguments and errors are those of `read_qp`.

    Returns
    -------
    problem
        ``problem.solve(**options)`` solves it, if those rows are convex or are second-order cones. It is the `QP`
        ``problem.qp``, with ``x @ problem.Q[i] @ x / 2`` added to row i for each key of that dict.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sqic_py import read_qcqp
    >>> lines = ["Maximize", " 3 x + 4 y", "Subject To", " disk: [ x ^2 + y ^2 ] <= 25", "End"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "disk.lp")
    ...     _ = path.write_text("\\n".join(lines))
    ...     result = read_qcqp(path).solve()
    >>> print(result.x.round(6), result.y.round(6))
    [3. 4.] [0.5]
    """
    return _read(Path(path), encoding, max_bytes, takes_quadratic_rows=True)


def _read(path: Path, encoding: str | None, max_bytes: int, takes_quadratic_rows: bool) -> QCQP:
    check_read_options(encoding, max_bytes)
    with path.open("rb") as file:
        problem, remarks = read_open_file(file, path, encoding, max_bytes, takes_quadratic_rows)
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return problem


def check_read_options(encoding: str | None, max_bytes: int) -> None:
    if encoding is not None:
        check_encoding(encoding)
    if not max_bytes > 0:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")


def read_open_file(
    file: BinaryIO, path: Path, encoding: str | None, max_bytes: int, takes_quadratic_rows: bool
) -> tuple[QCQP, list[str]]:
    """The problem and the warnings. `path` names the file in both, and hints at its format."""
    max_bytes = int(min(max_bytes, sys.maxsize - 1))  # So that 1e9 and infinity serve too.
    try:
        problem, remarks = parse(file, path, encoding, max_bytes, takes_quadratic_rows)
    except FileFormatError as error:
        error.path = str(path)
        raise
    return problem, [f"{path}: {remark}" for remark in remarks]


def write_qp(path: str | os.PathLike[str], qp: QP) -> None:
    """Write a problem so that `read_qp` returns an equal one. An existing file is replaced only on success.

    Parameters
    ----------
    path : str or path-like
        Ending in ``.mps``, ``.qps``, ``.lp``, ``.mat`` or ``.npz``, and then optionally ``.gz``.
    qp : QP

    Raises
    ------
    ValueError
        For another extension, or a problem that the format cannot hold: in MPS, a name with a blank or a row
        with crossed bounds; in ``.npz``, dense matrices of over 512 MiB.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from sqic_py import QP, read_qp, write_qp
    >>> qp = QP([[2, 0], [0, 1 / 3]], [1, 0], [[1, 1]], 0.1, 0.7, name="thirds")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "thirds.qps.gz")
    ...     write_qp(path, qp)
    ...     read_qp(path) == qp
    True
    """
    if isinstance(qp, QCQP):
        raise TypeError("write_qp writes no quadratic rows, so it takes no result of read_qcqp")
    if not isinstance(qp, QP):
        raise TypeError(f"qp must be a QP, not {type(qp).__name__}; the order is write_qp(path, qp)")
    path = Path(path)
    write = WRITERS.get(format_suffix(path))
    if write is None:
        raise ValueError(f"cannot tell the format of {path.name!r}: end it in one of {', '.join(WRITERS)}")
    qp = dataclasses.replace(qp)  # Checks the arrays again, since they can be changed in place.
    with replacing(path) as file:
        if not is_gzip_name(path):
            write(file, qp)
            return
        plain = io.BytesIO()  # The array formats seek as they write, which a gzip stream cannot.
        write(plain, qp)
        file.write(gzip.compress(plain.getbuffer(), compresslevel=6, mtime=0))
