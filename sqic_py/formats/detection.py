"""Unpacks a file and chooses its reader: by the contents where they tell, and otherwise by the name."""

import io
import re
from pathlib import PurePath, PurePosixPath
from typing import BinaryIO

from sqic_py.formats.arrays.mat import read_mat
from sqic_py.formats.arrays.npz import read_npz
from sqic_py.formats.errors import FileFormatError
from sqic_py.formats.io.storage import GZIP_MAGIC, MAX_DEFLATE_RATIO, gunzipped, read_stream
from sqic_py.formats.io.text import to_utf8
from sqic_py.formats.io.zip_archive import ZIP_MAGIC, extract_within, open_archive, problem_member
from sqic_py.formats.lp.reader import read_lp
from sqic_py.formats.lp.syntax import SENSE_WORD
from sqic_py.formats.mps.reader import read_mps
from sqic_py.formats.parsing.chunks import Text, text_in_place
from sqic_py.qcqp.problem import QCQP
from sqic_py.qp.problem import labels

SUFFIXES = (".mps", ".qps", ".lp", ".mat", ".npz")
LP_OPENING = re.compile(rf"\s*+(?:\\|{SENSE_WORD}(?:\s|\\))".encode(), re.IGNORECASE)
MPS_OPENING = re.compile(rb"\s*+(?:\*|(?:NAME|ROWS|OBJSENSE?|OBJNAME)\s)", re.IGNORECASE)
LP_COMMENT = re.compile(rb"\\.*")
# Rows that differ only in their names pack some 30 terms into a byte.
MAX_TERMS_PER_PACKED_BYTE = 100
# A row or a bound takes about as long to read as this many terms.
TERMS_PER_ROW = 4
GUESSED_ENCODING = "the text is not UTF-8, so its names were read as cp1252; give the encoding if that is wrong"


def parse(
    file: BinaryIO, name: PurePath, encoding: str | None, max_bytes: int, takes_quadratic_rows: bool
) -> tuple[QCQP, list[str]]:
    """The problem in a file, and a warning for each thing that was assumed or left out."""
    may_be_text = encoding is None and format_suffix(name) not in (".mat", ".npz")
    if may_be_text and (text := text_in_place(file, max_bytes)):
        return (read_lp if _is_lp(text, name) else read_mps)(text, takes_quadratic_rows)
    return _parse_in_memory(read_stream(file, max_bytes), name, encoding, max_bytes, takes_quadratic_rows)


def _is_lp(text: Text, name: PurePath) -> bool:
    head = text.head()
    return bool(LP_OPENING.match(head) or (format_suffix(name) == ".lp" and not MPS_OPENING.match(head)))


def _parse_in_memory(
    packed: bytes, name: PurePath, encoding: str | None, max_bytes: int, takes_quadratic_rows: bool
) -> tuple[QCQP, list[str]]:
    contents = gunzipped(packed, max_bytes)
    if contents.startswith(ZIP_MAGIC):
        archive = open_archive(contents)
        if member := problem_member(archive, SUFFIXES):
            _check_expansion(member.file_size, packed)
            contents, name = extract_within(archive, member, max_bytes), PurePosixPath(member.filename)
            if contents.startswith(GZIP_MAGIC):
                _check_expansion(int.from_bytes(contents[-4:], "little"), packed)
                contents = gunzipped(contents, min(max_bytes, MAX_DEFLATE_RATIO * len(packed)))

    if contents.startswith(ZIP_MAGIC) or format_suffix(name) == ".npz":
        qp, warnings = read_npz(open_archive(contents), stem(name), max_bytes)
        return QCQP(qp), warnings
    if contents.startswith(b"MATLAB") or format_suffix(name) == ".mat":
        qp, warnings = read_mat(contents, stem(name), max_bytes)
        return QCQP(qp), warnings
    contents, guessed_encoding = to_utf8(contents, encoding)
    text = Text(io.BytesIO(contents))
    if is_lp := _is_lp(text, name):
        _check_repetition(contents, packed)
    problem, warnings = (read_lp if is_lp else read_mps)(text, takes_quadratic_rows)
    qp = problem.qp
    if guessed_encoding and not all(label.isascii() for names in ([qp.name], *labels(qp)) for label in names):
        warnings.insert(0, GUESSED_ENCODING)
    return problem, warnings


def _check_expansion(declared_bytes: int, packed: bytes) -> None:
    """Compressed twice, a few kilobytes could hold hundreds of megabytes of text."""
    if declared_bytes > MAX_DEFLATE_RATIO * len(packed):
        raise FileFormatError(f"the archive is damaged, or expands over {MAX_DEFLATE_RATIO} times; unpack it first")


def _check_repetition(text: bytes, packed: bytes) -> None:
    """LP adds up repeated terms, so two kilobytes could hold a million of them, and seconds of work before an error."""
    # No text weighs more than a row for each of its bytes.
    if TERMS_PER_ROW * len(text) <= MAX_TERMS_PER_PACKED_BYTE * len(packed):
        return
    text = LP_COMMENT.sub(b"", text).lower()
    terms, rows = sum(map(text.count, (b"+", b"-"))), sum(map(text.count, (b"<", b">", b"=", b"free")))
    if terms + TERMS_PER_ROW * rows > MAX_TERMS_PER_PACKED_BYTE * len(packed):
        raise FileFormatError("the compressed text repeats itself far more than a model does; unpack it first")


def format_suffix(path: PurePath) -> str:
    return _without_gzip_suffix(path).suffix.lower()


def stem(path: PurePath) -> str:
    inner = _without_gzip_suffix(path)
    if inner.suffix.lower() == ".zip" and format_suffix(PurePath(inner.stem)) in SUFFIXES:
        return stem(PurePath(inner.stem))
    return inner.stem


def is_gzip_name(path: PurePath) -> bool:
    return path.suffix.lower() == ".gz"


def _without_gzip_suffix(path: PurePath) -> PurePath:
    return PurePath(path.stem) if is_gzip_name(path) else path
