"""Races sqic against the fastest installed peer on each generated application problem.

Our answer must pass at 1e-9, and a peer's at --tolerance. Nonconvex problems need Ipopt: pip install casadi.
Solvers may find different local minimizers of those, so the table also shows by how much our objective is higher.
"""

import statistics
import sys
from collections import defaultdict
from importlib.util import find_spec

from benchmarks.harness.measure import Record, measure
from benchmarks.harness.report import figure, markdown_table, outcome, ratio
from benchmarks.problems.applications import GROUP_OF, make_parser, positive, selected
from benchmarks.problems.problem import Problem

# Each with its module, and the likely winners first, since their times limit the others'.
PEERS = {"piqp": "piqp", "daqp": "daqp", "clarabel": "clarabel", "osqp": "osqp", "highs": "highspy", "ipopt": "casadi"}
MOST_DENSE_VARIABLES = 2000


def can_take(peer: str, problem: Problem) -> bool:
    if GROUP_OF[problem.name] == "nonconvex":
        return peer == "ipopt"
    return peer != "daqp" or problem.c.size <= MOST_DENSE_VARIABLES


def fastest(records: list[Record], tolerance: float) -> Record | None:
    return min((r for r in records if r.relative <= tolerance), key=lambda r: r.seconds, default=None)


def fastest_peer(problem: Problem, peers: list[str], limit: float, tolerance: float) -> Record | None:
    records: list[Record] = []
    for peer in (peer for peer in peers if can_take(peer, problem)):
        best = fastest(records, tolerance)
        records.append(measure(problem, peer, best.seconds if best else limit, {"tolerance": tolerance}))
    return fastest(records, tolerance)


def comparison(ours: Record, peer: Record | None) -> list[str]:
    if peer is None:
        return ["none passed", "–", "–", "–"]
    if not ours.passed:
        return [peer.solver, figure(peer.seconds, " s"), "–", "–"]
    excess = (ours.objective - peer.objective) / (1 + abs(peer.objective))
    return [peer.solver, figure(peer.seconds, " s"), ratio(ours.seconds, peer.seconds), f"{excess:.1e}"]


def summary(races: list[tuple[Record, Record | None]]) -> list[str]:
    """The ratios cover the problems that we and some peer pass."""
    ratios = [ours.seconds / peer.seconds for ours, peer in races if ours.passed and peer]
    passed, won = sum(ours.passed for ours, _ in races), sum(value < 1 for value in ratios)
    figures = [figure(mean(ratios), "×") if ratios else "–" for mean in (statistics.geometric_mean, max)]
    return [f"{passed} of {len(races)}", f"{won} of {len(ratios)}", *figures]


def main(argv: list[str] | None = None) -> None:
    installed = [peer for peer, module in PEERS.items() if find_spec(module)]
    parser = make_parser(__doc__)
    parser.add_argument("--peers", nargs="+", choices=installed, default=installed, help="default: all installed")
    parser.add_argument("--tolerance", type=positive, default=1e-6, help="for the peers (default: %(default)s)")
    arguments = parser.parse_args(argv)

    rows, races = [], defaultdict(list)
    for problem in selected(arguments):
        ours = measure(problem, "sqic", arguments.limit)
        peer = fastest_peer(problem, arguments.peers, arguments.limit, arguments.tolerance)
        races[GROUP_OF[problem.name]].append((ours, peer))
        rows.append([problem.name, f"{problem.c.size}, {problem.l.size}", outcome(ours), *comparison(ours, peer)])
        print(*rows[-1], sep="  ", file=sys.stderr)
    print(markdown_table(["Problem", "n, m", "sqic", "Fastest peer", "Its time", "Ratio", "Excess objective"], rows))
    totals = [[group, *summary(own)] for group, own in races.items()]
    print("\n" + markdown_table(["Group", "Passed", "Won", "Geometric mean", "Worst"], totals))


if __name__ == "__main__":
    main()
