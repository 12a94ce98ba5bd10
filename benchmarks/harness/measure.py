"""Measures one solve in a new process on one thread, so that a crash, a hang or a warm cache stays there."""

import ctypes
import math
import multiprocessing
import os
import re
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness.judge import verdict
from benchmarks.harness.solvers import SOLVERS, Solve
from benchmarks.problems.problem import Problem

# Short solves are repeated, and the fastest counts.
MOST_REPEATS, ENOUGH_SECONDS = 50, 0.1
GRACE_SECONDS = 3


class Record(NamedTuple):
    problem: str
    solver: str
    status: str
    passed: bool = False
    seconds: float = math.inf
    objective: float = math.nan
    absolute: float = math.inf
    relative: float = math.inf
    megabytes: float = math.nan


def resident_megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) / 1024


def added_megabytes(solve: Solve) -> float:
    """How far a solve raises the resident memory at its peak. Needs Linux and glibc."""
    # Free memory that the allocator still holds would hide a part of the rise.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident_megabytes("VmRSS")
    solve()
    return resident_megabytes("VmHWM") - before


def solve_and_judge(pipe: Connection, problem: Problem, solver: str, options: dict, memory: bool) -> None:
    try:
        solve, times = SOLVERS[solver](problem, **options), []
        pipe.send("ready")
        megabytes = added_megabytes(solve) if memory else math.nan
        while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
            start = time.perf_counter()
            answer = solve()
            times.append(time.perf_counter() - start)
        measured = {"status": str(answer.status), "seconds": min(times), "megabytes": megabytes}
        pipe.send(measured | verdict(problem, answer))
    except Exception as error:
        pipe.send({"status": f"error: {error!r}"})


def measure(problem: Problem, solver: str, limit: float, options: dict | None = None, memory: bool = False) -> Record:
    """A solve that takes more than `limit` seconds does not pass. Measuring `memory` takes one more solve."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=solve_and_judge, args=(sender, problem, solver, options or {}, memory))
    process.start()
    sender.close()
    try:
        if (fields := receiver.recv()) == "ready":
            fields = receiver.recv() if receiver.poll((1 + memory) * limit + GRACE_SECONDS) else {"status": "timeout"}
    except EOFError:
        fields = {"status": "crash"}
    finally:
        process.kill()
        process.join()
        receiver.close()
    record = Record(problem.name, solver, **fields)
    return record._replace(passed=record.passed and record.seconds <= limit)
