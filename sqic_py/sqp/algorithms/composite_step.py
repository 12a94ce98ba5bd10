"""The composite-step trust region of Byrd and Omojokun (Conn, Gould and Toint, §2.2)."""

import numpy as np

from sqic_py.sqp.algorithms.penalty import LINEAR, Sl1QP
from sqic_py.sqp.functions.hessians import Quadratic
from sqic_py.sqp.subproblems.subproblem import Region, Step, Subproblem

# The share of the region that the normal step may use. The rest leaves the tangential step room to gain.
NORMAL_SHARE = 0.8


class CompositeStep(Sl1QP):
    """A normal step lessens the violation. A tangential one minimizes the model, and keeps what that has won."""

    def steer(self, subproblem: Subproblem, model: Quadratic, region: Region) -> Step | None:
        point = self.state.point
        step = subproblem.solve(model, point.g, point.J, region)
        if step is not None or subproblem.has_failed:
            return step
        reach = NORMAL_SHARE * self.radius * self.sides()
        inner = region._replace(lb=np.maximum(region.lb, -reach), ub=np.minimum(region.ub, reach))
        normal = subproblem.solve_elastic(LINEAR, np.zeros(self.program.n), point.J, inner, 1.0)
        if normal is None or normal.excess is None or normal.excess.sum() >= (1 - 1e-9) * point.violation:
            return None
        reached = point.J @ normal.d
        relaxed = region._replace(l=np.minimum(region.l, reached), u=np.maximum(region.u, reached))
        step = subproblem.solve(model, point.g, point.J, relaxed)
        if step is None:
            return normal._replace(y=self.state.y)
        # The multipliers of rows that had to give way belong to the normal step, and may be of any size.
        y = np.clip(step.y, -self.penalty, self.penalty)
        return step._replace(y=y, excess=self.program.excess(point.c + point.J @ step.d))
