"""Rows that every discrete point satisfies, and the solution of a relaxation does not."""
