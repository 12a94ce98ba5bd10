"""Sparse and dense kernels. Internal."""
