"""The iteration log of `verbose=True`."""

from typing import Any

from sqic_py.qp.records import Progress

# After its first few iterations, a phase gets a line at this interval in seconds.
INTERVAL = 0.5
OPENING_LINES = 20


class Log:
    def __init__(self, n: int, m: int, hessian_entries: int, row_entries: int) -> None:
        self.phase, self.lines, self.printed_at, self.objective = "", 0, 0.0, 0.0
        print(f"sqic: {n} variables, {m} rows, {hessian_entries} nonzeros in H, {row_entries} in A")
        print(f"{'iteration':>9}  {'phase':<19} {'objective':>17} {'infeasibility':>13} {'seconds':>9}")

    def record(self, p: Progress) -> None:
        if p.phase != self.phase:
            self.phase, self.lines = p.phase, 0
        is_news = p.phase == "interior" or (p.phase == "search" and p.objective != self.objective)
        self.objective = p.objective
        if self.lines < OPENING_LINES or is_news or p.seconds >= self.printed_at + INTERVAL:
            self.lines, self.printed_at = self.lines + 1, p.seconds
            line = f"{p.iteration:9d}  {p.phase:<19} {p.objective:17.9e} {p.infeasibility:13.2e} {p.seconds:9.3f}"
            print(f"{line}  {p.nodes} nodes, bound {p.bound:.9e}" if p.phase == "search" else line)

    def close(self, result: Any) -> None:
        primal, dual, gap = result.residuals
        print(f"{result.status}: {result.message}")
        print(
            f"objective {result.objective:.10g} after {result.iterations} iterations and "
            f"{result.info['seconds']:.3g} s; residuals: primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}"
        )
