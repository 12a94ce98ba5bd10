"""Zip archives, which hold either the arrays of an `.npz` file or one problem file."""

import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from sqic_py.formats.errors import FileFormatError, listed, quoted, too_large

# An archive opens with its first member or, if it has none, with its directory's end.
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
ENCRYPTED_FLAG = 0x1
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError)


@contextmanager
def reporting_damage(*others: type[Exception]) -> Iterator[None]:
    damage: tuple[type[Exception], ...] = (*DAMAGE, *others)
    try:
        yield
    except FileFormatError:
        raise
    except damage as error:
        raise FileFormatError(f"the archive is damaged or truncated: {error}") from error


def open_archive(contents: bytes) -> zipfile.ZipFile:
    with reporting_damage():
        return zipfile.ZipFile(io.BytesIO(contents))


def extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, size: int) -> bytes:
    """The first `size` bytes of a member."""
    if member.flag_bits & ENCRYPTED_FLAG:
        raise FileFormatError(f"{quoted(member.filename)} is encrypted; unpack it first")
    # Only for these methods does zipfile stop decompressing at the size asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileFormatError(
            f"{quoted(member.filename)} is compressed by a method other than deflate; unpack it first"
        )
    with reporting_damage(), archive.open(member) as stream:
        return stream.read(size)


def problem_member(archive: zipfile.ZipFile, suffixes: Collection[str]) -> zipfile.ZipInfo | None:
    """The one problem file, among any folders, notes and hidden files. None if the archive holds arrays instead."""
    files = [member for member in archive.infolist() if not member.filename.endswith("/") and not _is_hidden(member)]
    if any(member.filename.endswith(".npy") for member in archive.infolist()):
        return None
    known = [member for member in files if member.filename.lower().removesuffix(".gz").endswith(tuple(suffixes))]
    candidates = known or files
    if not candidates:
        raise FileFormatError("the archive holds no file")
    if len(candidates) > 1:
        names = listed([member.filename for member in candidates])
        raise FileFormatError(f"the archive must hold one problem file, but holds {names}; unpack it first")
    return candidates[0]


def extract_within(archive: zipfile.ZipFile, member: zipfile.ZipInfo, max_bytes: int) -> bytes:
    if member.file_size > max_bytes:
        raise too_large(max_bytes)
    return extract(archive, member, member.file_size)


def _is_hidden(member: zipfile.ZipInfo) -> bool:
    """macOS adds a file `._name` for each one that it packs."""
    return PurePosixPath(member.filename).name.startswith(".")
