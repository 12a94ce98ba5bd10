"""The chart of `--plot`."""

import math
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from sqic_py.cli.output import printable
from sqic_py.formats.io.storage import replacing
from sqic_py.qp.records import Progress

SUFFIXES = (".png", ".svg", ".pdf")
# The logarithmic axis turns linear below this, so that it can show an infeasibility of zero.
NEGLIGIBLE = 1e-12
# More markers than this merge into a thick line.
MAX_MARKERS = 100


class Point(NamedTuple):
    """An iteration without its x, which a long history has no room for."""

    iteration: int
    phase: str
    objective: float
    infeasibility: float


class History:
    def __init__(self) -> None:
        self.points: list[Point] = []

    def update(self, progress: Progress) -> None:
        self.points.append(Point(progress.iteration, progress.phase, progress.objective, progress.infeasibility))


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise ValueError(f"--plot {path}: the name must end in one of {', '.join(SUFFIXES)}")
    if find_spec("matplotlib") is None:
        raise ImportError("--plot needs matplotlib: pip install 'sqic-py[plot]'")


def write_plot(path: Path, title: str, history: History) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(8, 6), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    above, below = figure.subplots(2, sharex=True)
    style = ".-" if len(history.points) <= MAX_MARKERS else "-"
    for phase in dict.fromkeys(point.phase for point in history.points):
        # Gaps keep a phase that comes back from drawing a line across those in between.
        shown = [p if p.phase == phase else Point(p.iteration, phase, math.nan, math.nan) for p in history.points]
        iterations, _, objectives, infeasibilities = zip(*shown, strict=True)
        above.plot(iterations, objectives, style, label=phase.replace("_", " "))
        below.plot(iterations, infeasibilities, style, clip_on=False)
    if history.points:
        above.legend(title="phase")
    else:
        above.text(0.5, 0.5, "The solve took no iterations.", ha="center", transform=above.transAxes)
    above.set_ylabel("objective")
    below.set_yscale("symlog", linthresh=NEGLIGIBLE)
    below.set(xlabel="iteration", ylabel="largest violation", ylim=(0, None))
    below.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (above, below):
        axes.grid(alpha=0.3)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.suffix[1:].lower())
