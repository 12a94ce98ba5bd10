"""`python -m sqic_py`, which is the `sqic` command."""

import sys

from sqic_py.cli import main

if __name__ == "__main__":
    sys.exit(main())
