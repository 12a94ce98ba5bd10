import errno
import os

import numpy as np
import pytest

from sqic_py import QP, FileFormatError, read_qp, write_qp


@pytest.mark.parametrize("name", ["plain.mps", "packed.mps.gz", "packed.lp.gz", "packed.mat", "packed.npz"])
def test_the_size_limit_counts_decompressed_bytes(tmp_path, name):
    path, qp = tmp_path / name, QP(np.ones((100, 100)), np.zeros(100))
    write_qp(path, qp)
    assert (path.stat().st_size < 30_000) == name.startswith("packed")
    with pytest.raises(FileFormatError, match="limit of 30,000 bytes"):
        read_qp(path, max_bytes=30_000)
    assert read_qp(path, max_bytes=300_000) == read_qp(path, max_bytes=np.inf) == qp


def test_a_file_over_the_default_limit_is_refused(tmp_path):
    with (tmp_path / "huge.mps").open("wb") as file:
        file.truncate(512 * 2**20 + 1)
    with pytest.raises(FileFormatError, match="limit of 536,870,912 bytes"):
        read_qp(tmp_path / "huge.mps")


def test_a_failed_write_keeps_the_old_file(tmp_path, blend, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "kept.mps"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space.*kept.mps"):
        write_qp(path, blend)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs modes and symbolic links")
def test_replacing_keeps_links_and_permissions(tmp_path, blend):
    target, link = tmp_path / "target.mps", tmp_path / "link.mps"
    target.touch(0o600)
    link.symlink_to(target)
    write_qp(link, blend)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert read_qp(target) == blend


def test_bad_arguments_to_write_qp(tmp_path, blend):
    with pytest.raises(FileNotFoundError, match="problem.mps"):
        write_qp(tmp_path / "missing" / "problem.mps", blend)
    with pytest.raises(ValueError, match="cannot tell the format"):
        write_qp(tmp_path / "problem.txt", blend)
    with pytest.raises(TypeError, match="the order is"):
        write_qp(blend, tmp_path / "problem.mps")
    spoiled = QP(None, [1])
    spoiled.c[0] = np.nan
    with pytest.raises(ValueError, match=r"c\[0\] is nan"):
        write_qp(tmp_path / "problem.mps", spoiled)
    assert not list(tmp_path.iterdir())
