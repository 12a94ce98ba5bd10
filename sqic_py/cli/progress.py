"""The live progress line."""

import math
import shutil
from typing import TextIO

from sqic_py.qp.records import Progress

REDRAW_SECONDS = 0.1


class ProgressLine:
    """One line of a terminal, drawn over and over."""

    def __init__(self, terminal: TextIO) -> None:
        self.terminal = terminal
        self.drawn_at = -math.inf
        self.length = 0

    def update(self, progress: Progress) -> None:
        if progress.seconds >= self.drawn_at + REDRAW_SECONDS:
            self.drawn_at = progress.seconds
            self._draw(
                f"{progress.seconds:.1f} s  {progress.phase} {progress.iteration}  "
                f"objective {progress.objective:.8g}  infeasibility {progress.infeasibility:.1e}"
            )

    def erase(self) -> None:
        if self.length:
            self._draw("")

    def _draw(self, text: str) -> None:
        # A carriage return cannot go back over a line that has wrapped.
        text = text[: shutil.get_terminal_size().columns - 1]
        print(f"\r{text.ljust(self.length)}\r", end="", file=self.terminal, flush=True)
        self.length = len(text)
