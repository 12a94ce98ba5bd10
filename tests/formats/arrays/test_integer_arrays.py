"""Integer variables in the `.mat` and `.npz` files that we write."""

import json

import numpy as np
import pytest
import scipy.io

from sqic_py import QP, FileFormatError, read_qp, write_qp

MIXED = QP(np.eye(4), [1, 2, 3, 4], [[1, 1, 1, 1]], 2, 9, lb=1, ub=5, integrality=[0, 1, 2, 3], maximize=True)


@pytest.fixture(params=[".mat", ".npz"])
def path(request, tmp_path):
    return tmp_path / f"problem{request.param}"


def load(path):
    if path.suffix == ".mat":
        return {name: array for name, array in scipy.io.loadmat(path).items() if not name.startswith("__")}
    with np.load(path) as arrays:
        return dict(arrays)


def save(path, arrays):
    return scipy.io.savemat(path, arrays) if path.suffix == ".mat" else np.savez(path, **arrays)


def annotation(path):
    stored = load(path)["sqic_py"]
    return json.loads(stored[0] if path.suffix == ".mat" else stored.tobytes())


def test_only_a_file_with_integers_is_of_the_new_version(path):
    write_qp(path, MIXED)
    assert read_qp(path) == MIXED != MIXED.relaxed()
    assert annotation(path)["version"] == 2 and load(path)["integrality"].ravel().tolist() == [0, 1, 2, 3]
    write_qp(path, MIXED.relaxed())
    assert annotation(path).keys() == {"name", "maximize", "variable_names", "row_names"}
    assert "integrality" not in load(path)


@pytest.mark.parametrize("codes", [[], [0, 1], [0, 1, 2, 7]])
def test_a_file_that_lost_its_integrality_is_not_read_as_the_relaxation(path, codes):
    write_qp(path, MIXED)
    save(path, load(path) | {"integrality": np.array(codes)})
    with pytest.raises(FileFormatError, match="integrality"):
        read_qp(path)


def test_a_stray_array_does_not_cost_the_integrality(path):
    write_qp(path, MIXED)
    save(path, load(path) | {"Aeq": np.ones((1, 3)), "beq": np.ones(1)})
    with pytest.warns(UserWarning, match="Aeq"):
        assert read_qp(path) == MIXED
