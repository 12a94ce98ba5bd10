"""The `sqic` command."""

from sqic_py.cli.command import main

__all__ = ["main"]
