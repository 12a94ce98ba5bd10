"""MPS and QPS text."""
