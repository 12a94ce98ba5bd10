"""The live progress line."""

import math
import shutil
from typing import TextIO

from sqic_py.qp.incumbent import relative_gap
from sqic_py.qp.records import Progress

REDRAW_SECONDS = 0.1


def _of_iterate(progress: Progress) -> str:
    errors = f"objective {progress.objective:.8g}  infeasibility {progress.infeasibility:.1e}"
    return f"{progress.phase} {progress.iteration}  {errors}"


def _of_search(progress: Progress) -> str:
    text = f"node {progress.nodes}  bound {progress.bound:.8g}"
    if not math.isfinite(progress.objective):
        return f"{text}  no incumbent"
    return f"{text}  incumbent {progress.objective:.8g}  gap {relative_gap(progress.objective, progress.bound):.2%}"


class ProgressLine:
    """One line of a terminal, drawn over and over."""

    def __init__(self, terminal: TextIO) -> None:
        self.terminal = terminal
        self.drawn_at = -math.inf
        self.length = 0

    def update(self, progress: Progress) -> None:
        if progress.seconds >= self.drawn_at + REDRAW_SECONDS:
            self.drawn_at = progress.seconds
            describe = _of_search if progress.phase == "search" else _of_iterate
            self._draw(f"{progress.seconds:.1f} s  {describe(progress)}")

    def erase(self) -> None:
        if self.length:
            self._draw("")

    def _draw(self, text: str) -> None:
        # A carriage return cannot go back over a line that has wrapped.
        text = text[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text.ljust(self.length)}\r", end="", file=self.terminal, flush=True)
        self.length = len(text)
