"""What `import sqic_py` adds to importing NumPy, scipy.sparse and scipy.linalg, each time in a new interpreter."""

import argparse
import statistics
import subprocess
import sys

PROBE = """
from time import perf_counter
start = perf_counter()
import numpy, scipy.sparse, scipy.linalg
middle = perf_counter()
import sqic_py
print(middle - start, perf_counter() - middle)
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=11)
    runs = parser.parse_args().runs
    if runs < 1:
        parser.error("--runs must be at least 1")
    samples = [map(float, subprocess.check_output([sys.executable, "-c", PROBE]).split()) for _ in range(runs)]
    dependencies, own = map(statistics.median, zip(*samples, strict=True))
    print(f"Median of {runs} runs: NumPy and SciPy take {dependencies:.3f} s, and sqic_py adds {own:.3f} s")
