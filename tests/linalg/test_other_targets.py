"""The C kernels as other compilers and processors get them. `make test-arm` installs what the Arm ones need."""

import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
FLAGS = ["-std=c99", "-O3", "-ffp-contract=off", "-I", HERE.parents[1] / "sqic_py" / "linalg"]
TARGETS = {
    "native": (shlex.split(os.environ.get("CC", "cc")), []),
    "aarch64": (["aarch64-linux-gnu-gcc", "-static"], ["qemu-aarch64"]),
}


@pytest.mark.parametrize("lanes", [[], ["-DSQIC_PLAIN_LOOPS"]], ids=["vector_types", "plain_loops"])
@pytest.mark.parametrize("target", TARGETS)
def test_every_kernel_agrees_with_a_plain_sum(tmp_path, target, lanes):
    compiler, emulator = TARGETS[target]
    if missing := [tool for tool in (compiler[0], *emulator) if not shutil.which(tool)]:
        pytest.skip(f"there is no {missing[0]}")
    program = tmp_path / "check"
    command = [*compiler, *FLAGS, *lanes, HERE / "kernels_check.c", "-lm", "-o", program]
    subprocess.run(command, check=True)
    outcome = subprocess.run([*emulator, program], capture_output=True, text=True)
    assert outcome.returncode == 0 and outcome.stdout.endswith(" 0 failures\n"), outcome.stdout + outcome.stderr
