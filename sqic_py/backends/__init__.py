"""Fixed factorizations for the block-LU method. Only the two protocols here are public."""

from sqic_py.backends.protocol import Backend, Factorization

__all__ = ["Backend", "Factorization"]
