"""The backends that a test can ask for."""

from importlib.util import find_spec

from scipy.sparse.linalg import splu

HAS_UMFPACK = find_spec("scikits") is not None and find_spec("scikits.umfpack") is not None


class OwnBackend:
    """A user's backend, whose factors offer nothing but `solve`."""

    def __init__(self):
        self.matrices = []

    def factorize(self, matrix):
        self.matrices.append(matrix)
        return splu(matrix)

    def __repr__(self):
        return f"{type(self).__name__}()"
