"""The entry points, which choose a format."""

import dataclasses
import gzip
import io
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO

from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.mat import read_mat, write_mat
from sqic_py.formats.mps_reader import read_mps
from sqic_py.formats.mps_writer import write_mps
from sqic_py.formats.npz import read_npz, write_npz
from sqic_py.formats.storage import read_contents, replacing
from sqic_py.formats.text import check_encoding
from sqic_py.qp.problem import QP

# Some ten million nonzeros of MPS text.
MAX_BYTES = 512 * 2**20
WRITERS: dict[str, Callable[[IO[bytes], QP], None]] = {
    ".mps": write_mps,
    ".qps": write_mps,
    ".mat": write_mat,
    ".npz": partial(write_npz, max_bytes=MAX_BYTES),
}


def read_qp(path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> QP:
    """Read a problem from an MPS, QPS, ``.mat`` or ``.npz`` file, plain or gzipped.

    Parameters
    ----------
    path : str or path-like
        Anything that is not a ``.mat`` or ``.npz`` file, by its name or its contents, is read as MPS.
    encoding : str, optional
        The code page of MPS text that is neither UTF-8 nor UTF-16. It affects only the names.
    max_bytes : int
        The limit on the file's size, before and after decompression; 512 MiB by default.

    Returns
    -------
    QP

    Raises
    ------
    FileFormatError
        A `ValueError` with the line and the cause, if the file is malformed, truncated or too large, or has
        integer variables or quadratic constraints.
    OSError
        If the file cannot be read.

    Warns
    -----
    UserWarning
        If a code page, or the lower bound under a negative upper bound, had to be assumed.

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
    path = Path(path)
    if encoding is not None:
        check_encoding(encoding)
    if not max_bytes > 0:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")
    max_bytes = int(min(max_bytes, sys.maxsize - 1))  # So that 1e9 and infinity serve too.
    try:
        contents = read_contents(path, max_bytes)
        if contents.startswith(b"PK\x03\x04") or format_suffix(path) == ".npz":
            return read_npz(contents, stem(path), max_bytes)
        if contents.startswith(b"MATLAB") or format_suffix(path) == ".mat":
            return read_mat(contents, stem(path), max_bytes)
        qp, assumptions = read_mps(contents, encoding)
    except FileFormatError as error:
        error.path = str(path)
        raise
    for assumption in assumptions:
        warnings.warn(f"{path}: {assumption}", stacklevel=2)
    return qp


def write_qp(path: str | os.PathLike[str], qp: QP) -> None:
    """Write a problem so that `read_qp` returns an equal one. An existing file is replaced only on success.

    Parameters
    ----------
    path : str or path-like
        Ending in ``.mps``, ``.qps``, ``.mat`` or ``.npz``, and then optionally ``.gz``.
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
    if not isinstance(qp, QP):
        raise TypeError(f"qp must be a QP, not {type(qp).__name__}; the order is write_qp(path, qp)")
    path = Path(path)
    write = WRITERS.get(format_suffix(path))
    if write is None:
        raise ValueError(f"cannot tell the format of {path.name!r}: end it in one of {', '.join(WRITERS)}")
    qp = dataclasses.replace(qp)  # Checks the arrays again, since they can be changed in place.
    with replacing(path) as file:
        if not _is_gzip_name(path):
            write(file, qp)
            return
        plain = io.BytesIO()  # The array formats seek as they write, which a gzip stream cannot.
        write(plain, qp)
        file.write(gzip.compress(plain.getbuffer(), compresslevel=6, mtime=0))


def format_suffix(path: Path) -> str:
    return _without_gzip_suffix(path).suffix.lower()


def stem(path: Path) -> str:
    return _without_gzip_suffix(path).stem


def _is_gzip_name(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def _without_gzip_suffix(path: Path) -> Path:
    return Path(path.stem) if _is_gzip_name(path) else path
