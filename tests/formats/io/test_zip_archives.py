import gzip
import io
import zipfile

import pytest

from sqic_py import FileFormatError, write_qp


def zipped(members, method=zipfile.ZIP_DEFLATED):
    contents = io.BytesIO()
    with zipfile.ZipFile(contents, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return contents.getvalue()


@pytest.mark.parametrize("name", ["a.mps", "A.LP", "a.qps.gz", "a.mat", "a.npz"])
def test_the_one_problem_of_an_archive_is_read(read, tmp_path, blend, name):
    write_qp(tmp_path / name, blend)
    contents = (tmp_path / name).read_bytes()
    litter = {"models/": "", "README.txt": "Notes", f"__MACOSX/models/._{name}": "\0"}
    assert read(zipped(litter | {f"models/{name}": contents}), "models.zip") == blend
    assert read(zipped({"no extension": contents}), "models.zip") == blend


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (zipped({}), "holds no file"),
        (zipped({"a.mps": "", "\x1b.lp": "", "notes": ""}), r"one problem file, but holds 'a.mps', '\\x1b.lp';"),
        (zipped({"a.mps": "ROWS\n Q what"}), "line 2: a row's type"),
        (zipped({"a.mps": "ROWS"})[:-9], "damaged or truncated"),
        (zipped({"a.mps": "ROWS"}, zipfile.ZIP_BZIP2), "other than deflate"),
        (zipped({"a.mps.gz": gzip.compress(b"\n" * 3_000_000)}), "expands over 1032 times"),
    ],
    ids=["empty", "several", "bad member", "truncated", "bzip2", "compressed twice"],
)
def test_an_archive_without_one_good_problem_is_refused(read, contents, cause):
    with pytest.raises(FileFormatError, match=f"models.zip.*{cause}"):
        read(contents, "models.zip")


def test_the_size_limit_counts_the_unpacked_member(read):
    with pytest.raises(FileFormatError, match="limit of 1,000 bytes"):
        read(zipped({"a.mps": "\n" * 1001}), "models.zip", max_bytes=1000)
