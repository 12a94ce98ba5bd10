from pathlib import Path

import numpy as np
import pytest

from sqic_py import QP, read_qp


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def blend_text(samples):
    return (samples / "blend.qps").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def blend():
    """What samples/blend.qps means, worked out from the format's rules."""
    H = np.zeros((6, 6))
    H[:2, :2] = [[-2, 0.5], [0.5, -4]]
    A = [
        [1, 1, 0, 0, 0, 0],
        [2, 0, 0.15, 0, 0, 0],
        [0, 0.25, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 1, 0, 0],
        [0, 0, 0, 4, 0, -1],
    ]
    return QP(
        H,
        [3.5, -1, 0, 0, 2, 0],
        A,
        [4, -8, -1, 2, 1, None],
        [4, 12, 5, 7, 3, 1500],
        lb=[0, -2, None, None, 0.5, 0],
        ub=[8, None, None, 6, 0.5, None],
        offset=10,
        maximize=True,
        name="BLEND",
        variable_names=["oil", "wax", "résine", "dye", "gum", "tar"],
        row_names=["mass", "cost", "purity", "heat", "cold", "tank"],
    )


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes through a file."""

    def read_contents(contents, name="problem.qps", **options):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_qp(path, **options)

    return read_contents
