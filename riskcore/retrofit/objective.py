"""Compile the surrogate's risk as a function of the plan.

Each sample keeps running totals, so that a change to one bridge is cheap to evaluate.
"""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore._kernels import inline_kernel, kernel, vector_kernel


class Objective(NamedTuple):
    """The fixed arrays from which a plan's risk is found.

    A level is one loss on one part. On a part, a worse loss has a higher level.
    """

    weight: Floats  # (samples,)
    anchor: Floats  # (samples,) solved harm over predicted harm
    damage: Ints  # (bridges, options, samples)
    repairs: Floats  # (bridges, states) harm that is known exactly, beside the surrogate's
    first_touched: Ints  # (bridges + 1,) into touched
    touched: Ints  # the samples in which each bridge's option makes a difference
    first_part: Ints  # (bridges + 1,) into parts
    parts: Ints  # each bridge's parts
    first_pair: Ints  # (parts + 1,) into pair_bridge and pair_level
    pair_bridge: Ints  # (pairs,)
    pair_level: Ints  # (pairs, states)
    direct: Floats  # (levels,) each part's harm apart from the bottlenecks
    growth: Floats  # (levels, bottlenecks) exp(load)
    decay: Floats  # (levels, bottlenecks) exp(-load)
    height: Floats  # (bottlenecks,)
    idle: float  # the bottlenecks' sum with no load
    threshold: float  # of harm; 0 means the expected harm
    squarings: int  # the soft threshold's sharpness is 2 ** squarings


class PlanState(NamedTuple):
    """One plan, with each sample's running totals under it."""

    plan: Ints  # (bridges,)
    level: Ints  # (parts, samples)
    direct: Floats  # (samples,)
    repairs: Floats  # (samples,)
    odds: Floats  # (samples, bottlenecks) exp(-onset - load): as products, updates need no exp
    risk: Floats  # (samples,)
    scratch: Floats  # (bottlenecks,)


@inline_kernel
def _risk(problem: Objective, sample: int, predicted: float, repairs: float) -> float:
    harm = problem.anchor[sample] * max(predicted - problem.idle, 0.0) + repairs
    if problem.threshold == 0.0:
        return problem.weight[sample] * harm
    ratio = problem.threshold / max(harm, 1e-4 * problem.threshold)
    for _ in range(problem.squarings):
        ratio *= ratio
    return problem.weight[sample] / (1.0 + ratio)


@vector_kernel
def score(problem: Objective, state: PlanState) -> None:
    """Fill in each sample's risk from its totals."""
    for sample in range(len(problem.weight)):
        bottlenecks = (problem.height / (1.0 + state.odds[sample])).sum()
        predicted = state.direct[sample] + bottlenecks
        state.risk[sample] = _risk(problem, sample, predicted, state.repairs[sample])


@vector_kernel
def effect(problem: Objective, state: PlanState, bridge: int, option: int, commit: bool) -> float:
    """Return the change in risk if the bridge took this option. With commit, make the change."""
    before, change, odds = state.plan[bridge], 0.0, state.scratch
    state.plan[bridge] = option
    for slot in range(problem.first_touched[bridge], problem.first_touched[bridge + 1]):
        sample = problem.touched[slot]
        now, was = problem.damage[bridge, option, sample], problem.damage[bridge, before, sample]
        if now == was:
            continue
        dearer = problem.repairs[bridge, now] - problem.repairs[bridge, was]
        direct, moved = state.direct[sample], False
        for index in range(problem.first_part[bridge], problem.first_part[bridge + 1]):
            part = problem.parts[index]
            old, new = state.level[part, sample], 0
            for pair in range(problem.first_pair[part], problem.first_pair[part + 1]):
                member = problem.pair_bridge[pair]
                new = max(
                    new,
                    problem.pair_level[pair, problem.damage[member, state.plan[member], sample]],
                )
            if new == old:
                continue
            if not moved:
                for i in range(len(odds)):
                    odds[i] = state.odds[sample, i]
            for i in range(len(odds)):
                odds[i] *= problem.growth[old, i] * problem.decay[new, i]
            direct, moved = direct + problem.direct[new] - problem.direct[old], True
            if commit:
                state.level[part, sample] = new
        if not moved and dearer == 0.0:
            continue
        if not moved and problem.threshold == 0.0:
            risk = state.risk[sample] + problem.weight[sample] * dearer
        else:
            if not moved:
                for i in range(len(odds)):
                    odds[i] = state.odds[sample, i]
            bottlenecks = 0.0
            for i in range(len(odds)):
                bottlenecks += problem.height[i] / (1.0 + odds[i])
            risk = _risk(problem, sample, direct + bottlenecks, state.repairs[sample] + dearer)
        change += risk - state.risk[sample]
        if commit:
            state.direct[sample], state.risk[sample] = direct, risk
            state.repairs[sample] += dearer
            if moved:
                for i in range(len(odds)):
                    state.odds[sample, i] = odds[i]
    if not commit:
        state.plan[bridge] = before
    return change


@vector_kernel
def go_to(problem: Objective, state: PlanState, plan: Ints) -> None:
    """Change the state to this plan."""
    for bridge in range(len(plan)):
        if plan[bridge] != state.plan[bridge]:
            effect(problem, state, bridge, plan[bridge], True)


@vector_kernel
def _try(problem: Objective, state: PlanState, move: Ints) -> float:
    """Return a move's change in risk. A move is rows of (bridge, option), padded with -1."""
    size = (move[:, 0] >= 0).sum()
    before = state.plan[move[:size, 0]]
    change = 0.0
    for i in range(size):
        change += effect(problem, state, move[i, 0], move[i, 1], i < size - 1)
    for i in range(size - 1):
        effect(problem, state, move[i, 0], before[i], True)
    return change


@vector_kernel
def _make(problem: Objective, state: PlanState, move: Ints) -> None:
    for bridge, option in move:
        if bridge >= 0:
            effect(problem, state, bridge, option, True)


@kernel
def _extra_cost(cost: Floats, plan: Ints, move: Ints) -> float:
    """Return what a move adds to the cost, or NaN if it leaves one of its bridges as it is.

    A smaller move covers that case.
    """
    extra = 0.0
    for i in range(len(move)):
        bridge, option = move[i, 0], move[i, 1]
        if bridge >= 0:
            if option == plan[bridge]:
                return np.nan
            extra += cost[bridge, option] - cost[bridge, plan[bridge]]
    return extra


@kernel
def settle(problem: Objective, state: PlanState, moves: Ints, cost: Floats, price: float) -> None:
    """Make each move that lowers risk + price * cost."""
    for move in moves:
        extra = _extra_cost(cost, state.plan, move)
        if not np.isnan(extra) and _try(problem, state, move) + price * extra < -1e-12:
            _make(problem, state, move)


@kernel
def _tournament(count: int) -> tuple[Floats, Ints]:
    """Return worths of minus infinity, and a binary tree whose node 1 names the greatest."""
    size = 2
    while size < count:
        size *= 2
    leader = np.arange(-size, size)
    for node in range(size - 1, 0, -1):
        leader[node] = leader[2 * node]
    return np.full(size, -np.inf), leader


@kernel
def _rank(worth: Floats, leader: Ints, move: int, value: float) -> None:
    """Set one move's worth. Of equal ones, the first leads."""
    worth[move], node = value, (len(worth) + move) // 2
    while node:
        left, right = leader[2 * node], leader[2 * node + 1]
        leader[node] = right if worth[right] > worth[left] else left
        node //= 2


@kernel
def trade(
    problem: Objective,
    state: PlanState,
    moves: Ints,
    cost: Floats,
    room: float,
    locked: Ints,
    least_worth: float,
) -> float:
    """Buy the best value first while there is room to spend; if overspent, sell the worst first.

    The moves are sorted by bridge. The locked bridges stay as they are. Returns the room left.
    """
    buying = room >= 0
    worth, leader = _tournament(len(moves))  # risk removed per unit of money moved

    def value(move: Ints, room: float) -> float:
        extra = _extra_cost(cost, state.plan, move)
        if not ((0 <= extra <= room) if buying else extra < 0):
            return -np.inf
        for bridge in move[:, 0]:
            if bridge >= 0 and locked[bridge]:
                return -np.inf
        gain = -_try(problem, state, move)
        if buying:
            return gain / max(extra, 1e-12) if gain > 1e-9 + least_worth * extra else -np.inf
        return gain / min(-extra, -room)

    for i in range(len(moves)):
        _rank(worth, leader, i, value(moves[i], room))
    # Lazily: a move's worth is brought up to date only when it reaches the top.
    made, weighed_after = 0, np.zeros(len(moves), np.int64)
    while (buying or room < 0) and worth[leader[1]] > -np.inf:
        best = leader[1]
        if weighed_after[best] == made:
            room -= _extra_cost(cost, state.plan, moves[best])
            _make(problem, state, moves[best])
            made, first = made + 1, best
            while first and moves[first - 1, 0, 0] == moves[best, 0, 0]:
                first -= 1
            while first < len(moves) and moves[first, 0, 0] == moves[best, 0, 0]:
                _rank(worth, leader, first, np.inf)  # the bridge's other options are weighed again
                first += 1
        else:
            weighed_after[best] = made
            _rank(worth, leader, best, value(moves[best], room))
    return room
