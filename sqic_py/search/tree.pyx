"""The tree search."""

cimport cython
from libc.math cimport INFINITY, fabs

from sqic_py.core.budget cimport charge
from sqic_py.core.outcome cimport is_user_limit
from sqic_py.core.types cimport NONE
from sqic_py.search.branching cimport PseudoCosts
from sqic_py.search.domain cimport Range, is_decided, nearest, neighbours
from sqic_py.search.nodes cimport Node, basis_at
from sqic_py.search.relaxation cimport Outlook, Split

cdef enum:
    # Unbounded integers can make a tree infinite. These many splits that leave a range unbounded end a path,
    # beside ten for each variable, and these many such paths end the search.
    LONGEST_PATH = 1000
    MOST_ENDLESS = 20

cdef double WHOLE = 1e-6   # share of a gap within which a value is worth trying as the gap's end


cdef inline bint is_closed(Tree tree, double bound) noexcept nogil:
    if bound < tree.incumbent.cutoff:
        return False
    tree.open.pruned = min(tree.open.pruned, bound)
    return True


cdef inline double fractionality(Domain domain, Index j, double value) noexcept nogil:
    cdef Range gap = neighbours(domain, j, value)
    return min(value - gap.lower, gap.upper - value) / (gap.upper - gap.lower) if gap.lower < gap.upper else 0


cdef void list_candidates(Tree tree, bint is_rounded) noexcept nogil:
    """After rounding, without the variables that cost nothing and were rounded without harm."""
    cdef Index j, k, count = 0
    for k in range(tree.domain.discrete_count):
        j = tree.domain.discrete[k]
        if fractionality(tree.domain, j, tree.x[j]) > WHOLE and not (
                is_rounded and tree.rounding.is_costless[j] and not tree.rounding.is_blamed[j]):
            tree.branching.candidates[count].split = tree.domain.split_at(j, tree.x[j])
            count += 1
    tree.branching.count = count


cdef void clip(Tree tree) noexcept nogil:
    cdef Index j, k
    for k in range(tree.domain.discrete_count):
        j = tree.domain.discrete[k]
        tree.x[j] = min(max(tree.x[j] if fabs(tree.x[j]) < INFINITY else 0, tree.domain.lower[j]), tree.domain.upper[j])


cdef int fix_by_multipliers(Tree tree, double bound) except -1 nogil:
    """By convexity, a step away from a bound costs at least its multiplier."""
    cdef Index j, k
    cdef double reach, room = tree.incumbent.cutoff - bound
    for k in range(tree.domain.discrete_count if room < INFINITY else 0):
        j = tree.domain.discrete[k]
        if (fabs(tree.z[j]) * (tree.domain.upper[j] - tree.domain.lower[j]) > (1 + WHOLE) * room
                and tree.x[j] == (tree.domain.lower if tree.z[j] > 0 else tree.domain.upper)[j]):
            reach = tree.x[j] + (1 + WHOLE) * room / tree.z[j]
            tree.domain.tighten(j, reach if tree.z[j] < 0 else -INFINITY, reach if tree.z[j] > 0 else INFINITY)
            reach = (neighbours(tree.domain, j, reach).upper if tree.z[j] > 0
                     else neighbours(tree.domain, j, reach).lower)
            tree.open.pruned = min(tree.open.pruned, bound + tree.z[j] * (reach - tree.x[j]))
    return 0


cdef int branch(Tree tree, Node parent, Split split, const Outlook* children) except -1 nogil:
    """The child that holds the incumbent's value goes on top, or else the one that promises more."""
    cdef Index turn
    cdef bint is_upper, upper_first = children[1].estimate <= children[0].estimate
    cdef Node child = parent
    if tree.incumbent.objective < INFINITY:
        upper_first = tree.incumbent.x[split.variable] >= split.above
    child.variable, child.parent_bound, child.trail = split.variable, parent.bound, tree.domain.length
    for turn in range(2):
        is_upper = upper_first == turn
        child.is_upper, child.limit = is_upper, split.above if is_upper else split.below
        child.bound, child.distance = max(children[is_upper].bound, parent.bound), fabs(child.limit - split.value)
        child.endless = parent.endless + (fabs(split.upper if is_upper else split.lower) == INFINITY)
        tree.open.push(child, tree.basis)
    return 0


cdef Outcome settle(Tree tree, Node node) except Outcome.RAISED nogil:
    """A node with nothing fractional to branch on, or whose relaxation has failed. Behind a large coefficient, a
    value that looks whole may still hide a gain, so the node stays open until a bound closes it or all is decided."""
    cdef Index j, k, chosen = NONE
    cdef double own, worst = -1, value = 0
    for k in range(tree.domain.discrete_count):
        j = tree.domain.discrete[k]
        own = fractionality(tree.domain, j, tree.x[j])
        if own > worst and not is_decided(tree.domain, j):
            chosen, worst, value = j, own, tree.x[j]
        tree.x[j] = nearest(tree.domain, j, tree.x[j])
    tree.incumbent.offer(tree.x)
    if is_closed(tree, node.bound):
        return Outcome.PROCEED
    cdef Outcome outcome = tree.incumbent.complete(tree.x)
    if is_user_limit(outcome):
        return outcome
    cdef Outlook[2] children = [Outlook(node.bound, node.bound), Outlook(node.bound, node.bound)]
    if chosen != NONE and fabs(value) < 2.0 ** 52:
        branch(tree, node, tree.domain.split_at(chosen, value), children)
    elif chosen != NONE or outcome == Outcome.TROUBLE:
        tree.undecided = min(tree.undecided, node.bound)
    return Outcome.PROCEED


cdef int try_rounding(Tree tree) except -1 nogil:
    """As a heuristic alone it seldom succeeds, so it gets ever rarer."""
    if not (tree.rounding.has_costless or tree.nodes >= tree.next_rounding):
        return 0
    tree.next_rounding = tree.nodes + 1 + tree.nodes // 16
    if tree.rounding.run(tree.x) and tree.incumbent.offer(tree.rounding.point):
        tree.next_rounding = 0
    if tree.rounding.has_costless:
        list_candidates(tree, True)
    if tree.branching.count == 0:
        list_candidates(tree, False)
    return 0


cdef inline bint enter(Tree tree, Node node) except -1 nogil:
    tree.domain.undo(node.trail)
    if node.variable != NONE and not tree.domain.tighten(node.variable, node.limit if node.is_upper else -INFINITY,
                                                         INFINITY if node.is_upper else node.limit):
        return False
    return tree.propagation.run(False)


cdef Outcome explore(Tree tree, Node node, Flag* basis) except Outcome.RAISED nogil:
    if not enter(tree, node):
        return Outcome.PROCEED
    tree.domain.send_bounds(tree.relaxation)
    if node.variable != NONE:
        tree.relaxation.restore(basis)
    cdef Outcome outcome = tree.relaxation.solve(tree.incumbent.cutoff)
    if is_user_limit(outcome):
        # From its parent's basis again, a node that needs more iterations than the limit would never end.
        tree.relaxation.save(basis)
        return outcome
    tree.nodes += 1
    if outcome != Outcome.TROUBLE:
        node.bound = INFINITY if outcome == Outcome.INFEASIBLE else max(node.bound, tree.relaxation.bound)
    if node.variable == NONE:
        tree.root_bound = node.bound
    elif outcome != Outcome.TROUBLE:
        tree.branching.costs.learn(node.variable, node.is_upper, node.distance,
                                   min(node.bound, tree.incumbent.cutoff) - node.parent_bound)
    if is_closed(tree, node.bound):
        return Outcome.PROCEED
    cdef double proved = tree.relaxation.bound
    tree.relaxation.read(tree.x, tree.z)
    tree.relaxation.save(tree.basis)
    clip(tree)
    list_candidates(tree, False)
    charge(tree.budget, 200 + 12.0 * tree.domain.n)
    if outcome == Outcome.TROUBLE or tree.branching.count == 0:
        return settle(tree, node)
    try_rounding(tree)
    if is_closed(tree, node.bound):
        return Outcome.PROCEED
    tree.branching.choose(node.bound, tree.incumbent.cutoff)
    fix_by_multipliers(tree, proved)
    branch(tree, node, tree.branching.chosen, tree.branching.children)
    return Outcome.PROCEED


@cython.final
cdef class Tree(Owner):
    def __cinit__(self, Relaxation relaxation, Propagation propagation, Rounding rounding, PseudoCosts costs,
                  Incumbent incumbent, double bound):
        self.relaxation, self.propagation, self.rounding, self.incumbent = relaxation, propagation, rounding, incumbent
        self.domain, self.budget, self.branching = propagation.domain, relaxation.budget, Branching(relaxation, costs)
        self.x, self.z, self.basis = self.reals(relaxation.n), self.reals(relaxation.n), self.flags(relaxation.size)
        self.open, self.undecided, self.root_bound = OpenNodes(self.domain, relaxation.size), INFINITY, bound
        self.open.push(Node(bound, NONE, 0, False, 0, 0, 0, 0), self.basis)

    cdef Outcome run(self, Py_ssize_t most_nodes, double most_work) except Outcome.RAISED nogil:
        cdef Outcome outcome = Outcome.PROCEED
        cdef Node node
        while outcome == Outcome.PROCEED:
            if not self.open.select(self.incumbent.cutoff):
                return Outcome.OPTIMAL
            if self.endless == MOST_ENDLESS:
                self.undecided = self.bound()
                return Outcome.OPTIMAL
            if self.nodes >= most_nodes or self.budget.work > most_work:
                return Outcome.OVER_BUDGET
            charge(self.budget, 100)
            outcome = self.budget.poll()
            if outcome != Outcome.PROCEED:
                break
            self.open.depth -= 1
            node = self.open.stack[self.open.depth]
            if node.endless > LONGEST_PATH + 10.0 * self.domain.n:
                self.undecided, self.endless = min(self.undecided, node.bound), self.endless + 1
                continue
            outcome = explore(self, node, basis_at(self.open, self.open.depth))
            if outcome != Outcome.PROCEED:
                self.open.depth += 1
        return outcome

    cdef double bound(self) noexcept nogil:
        return min(self.open.least_bound(), self.undecided)
