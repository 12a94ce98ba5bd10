"""The chart of `--plot`."""

import math
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from sqic_py.cli.output import printable
from sqic_py.formats.io.storage import replacing
from sqic_py.qp.incumbent import has_incumbent, relative_gap
from sqic_py.qp.records import Progress
from sqic_py.qp.result import QPResult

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


class Stage(NamedTuple):
    """The state of a search over integers."""

    nodes: int
    incumbent: float
    bound: float


class History:
    def __init__(self) -> None:
        self.points: list[Point] = []
        self.stages: list[Stage] = []

    def update(self, progress: Progress) -> None:
        if progress.phase == "search":
            self.stages.append(Stage(progress.nodes, progress.objective, progress.bound))
        else:
            self.points.append(Point(progress.iteration, progress.phase, progress.objective, progress.infeasibility))

    def end_search(self, result: QPResult) -> None:
        incumbent = result.objective if has_incumbent(result) else math.inf
        self.stages.append(Stage(result.info["nodes"], incumbent, result.bound))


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
    if history.stages:
        _draw_search(above, below, history.stages)
    else:
        _draw_iterations(above, below, history.points)
    above.set_ylabel("objective")
    below.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (above, below):
        axes.grid(alpha=0.3)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=path.suffix[1:].lower())


def _style(count: int) -> str:
    return ".-" if count <= MAX_MARKERS else "-"


def _draw_iterations(above: Any, below: Any, points: list[Point]) -> None:
    for phase in dict.fromkeys(point.phase for point in points):
        # Gaps keep a phase that comes back from drawing a line across those in between.
        shown = [p if p.phase == phase else Point(p.iteration, phase, math.nan, math.nan) for p in points]
        iterations, _, objectives, infeasibilities = zip(*shown, strict=True)
        above.plot(iterations, objectives, _style(len(points)), label=phase.replace("_", " "))
        below.plot(iterations, infeasibilities, _style(len(points)), clip_on=False)
    if points:
        above.legend(title="phase")
    else:
        above.text(0.5, 0.5, "The solve took no iterations.", ha="center", transform=above.transAxes)
    below.set_yscale("symlog", linthresh=NEGLIGIBLE)
    below.set(xlabel="iteration", ylabel="largest violation", ylim=(0, None))


def _draw_search(above: Any, below: Any, stages: list[Stage]) -> None:
    """Matplotlib leaves out what is infinite: an incumbent or a bound that does not exist yet, and their gap."""
    (nodes, incumbents, bounds), style = zip(*stages, strict=True), _style(len(stages))
    above.plot(nodes, incumbents, style, drawstyle="steps-post", label="incumbent")
    above.plot(nodes, bounds, style, drawstyle="steps-post", label="bound")
    above.legend()
    gaps = [100 * relative_gap(stage.incumbent, stage.bound) for stage in stages]
    below.plot(nodes, gaps, style, drawstyle="steps-post", clip_on=False)
    below.set(xlabel="node", ylabel="gap, %", ylim=(0, None))
