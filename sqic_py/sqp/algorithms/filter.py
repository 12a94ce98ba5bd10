"""Fletcher and Leyffer's filter SQP, on the exact and possibly indefinite QP."""

from sqic_py.sqp.acceptance.filter import Filter
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.functions.state import State, Steps
from sqic_py.sqp.mechanisms.restoration import Restoration
from sqic_py.sqp.mechanisms.trust_region import Attempt, TrustRegion
from sqic_py.sqp.subproblems.subproblem import Region, Step, region_at


class FilterMethod(TrustRegion):
    acceptance: Filter

    def __init__(self, state: State, radius: float | None) -> None:
        super().__init__(state, radius)
        self.acceptance = Filter(state.point)

    def propose(self, model: Quadratic, region: Region) -> Step | None:
        return self.subproblem.solve(model, self.state.point.g, self.state.point.J, region)

    def run(self) -> Steps:
        state = self.state
        while (outcome := self.attempt()) is not Attempt.CONVERGED:
            if outcome is Attempt.MOVED:
                yield
                continue
            before = state.point
            if before.violation == 0:
                return
            self.acceptance.add(before)
            yield from self.restore()
            if state.infeasible or state.point is before:
                return

    def restore(self) -> Steps:
        state, restoration = self.state, Restoration(self.state, max(self.radius, 1e-4))

        def is_restored() -> bool:
            point = state.point
            region = region_at(self.program, point, restoration.radius * self.sides())
            return self.acceptance.admits(point) and restoration.is_consistent(region)

        yield from restoration.run(is_restored)
        self.radius = restoration.radius
        if not self.acceptance.admits(state.point):
            self.acceptance = Filter(state.point)
