"""Search for a budget's best plan, on the surrogate and the search half alone."""

from collections.abc import Callable, Iterable
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy.special import expit

from riskcore._arrays import Floats, Ints
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit import objective
from riskcore.retrofit.objective import Objective, PlanState
from riskcore.retrofit.paired_samples import PairedSamples, damage_by_option
from riskcore.retrofit.projects import Unfit
from riskcore.retrofit.surrogate import is_continuous, soft_step
from riskcore.simulation.run import SEARCH, Half

_MOST_SAMPLES = 3000
_LEFT_OUT_SHARE = 1e-3  # of the risk, in the samples that matter least
_PRICES = 24
_LEAST_WORTH = 0.02  # of the risk, for the cost of everything: money that buys less is not spent
_KICK_WORK = 250_000  # sample updates to spend on kicks, for each budget
_MOST_KICKS = 60
_LARGEST_MOVE = 4
_REFILLS = 4


class Search:
    """A local search that first traces plans against a falling, then a rising, price.

    The price is the risk that a unit of money must remove. The rising pass starts with everything
    built, so it keeps bridges that help only together. A budget's plan starts from its neighbours
    among those, and is then perturbed at random and repaired (iterated local search).
    """

    def __init__(
        self,
        paired: PairedSamples,
        rate: Floats,
        threshold: float | None,
        options: Options,
        check: Callable[[], None] = lambda: None,
        half: Half = SEARCH,
    ) -> None:
        """Trace the plans.

        `rate` weighs the samples of `half`. With no threshold, the expected harm counts.
        `check` may raise, to stop the work.
        """
        self._cost, self._least = options.allowed, options.least_plan
        self._problem, self._origin = _build(paired, half, rate, threshold, options)
        self._moves = _moves(paired, self._cost, np.diff(self._problem.first_touched) > 0)
        self._none_locked = np.zeros(len(self._cost), np.uint8)
        self._least_worth = _LEAST_WORTH / (options.dearest_total or 1)
        self._traced = self._trace(check)

    def risks(self, plans: Iterable[PlanArray]) -> Floats:
        """Return the surrogate's share of the risk that each leaves. Like plans are quickest."""
        state, found = self._fresh(), []
        for plan in plans:
            objective.go_to(self._problem, state, plan)
            found.append(state.risk.sum())
        return np.array(found)

    def without(self, plan: PlanArray, budget: float, unfit: Unfit) -> PlanArray:
        """Take what is unfit out of a plan, and spend its money on other bridges."""
        locked, state = self._none_locked.copy(), self._fresh()
        for refills in range(_REFILLS, -1, -1):
            if not (is_unfit := unfit(plan)).any():
                break
            plan, locked[is_unfit] = np.where(is_unfit, 0, plan), 1
            if refills:
                plan = self._fit_to_budget(state, plan, budget, locked)[2]
        return plan

    def _fresh(self) -> PlanState:
        return PlanState(*(array.copy() for array in self._origin))

    def _cost_of(self, plan: PlanArray) -> float:
        return float(self._cost[np.arange(len(plan)), plan].sum())

    def _trace(self, check: Callable[[], None]) -> list[tuple[float, float, PlanArray]]:
        """Return each (cost, risk, plan), where risk is a share of that with no retrofit."""
        state, costs = self._fresh(), self._cost[np.isfinite(self._cost) & (self._cost > 0)]
        objective.go_to(self._problem, state, self._least)
        traced = [(self._cost_of(state.plan), state.risk.sum(), state.plan.copy())]
        costs = costs if len(costs) else np.ones(1)
        prices = np.geomspace(1 / costs.min(), self._least_worth, _PRICES)
        for falling in (True, False):
            if not falling:
                dearest = np.where(np.isfinite(self._cost), self._cost, -1).argmax(axis=1)
                objective.go_to(self._problem, state, dearest)
            for price in prices if falling else prices[::-1]:
                check()
                objective.settle(self._problem, state, self._moves, self._cost, price)
                traced.append((self._cost_of(state.plan), state.risk.sum(), state.plan.copy()))
        return traced

    def best(self, budget: float, start: PlanArray | None = None) -> PlanArray:
        """Return the best plan found: never worse than `start`, and the same for the same call."""
        state = self._fresh()
        within = min((t for t in self._traced if t[0] <= budget), key=lambda t: t[1])
        beyond = [t for t in self._traced if t[0] > budget and t[1] < within[1]]
        starts = [within[2], *(t[2] for t in sorted(beyond, key=lambda t: t[0])[:1])]
        best = min(
            (
                self._fit_to_budget(state, plan, budget)
                for plan in [*starts, *([] if start is None else [start])]
            ),
            key=lambda result: result[:2],
        )
        rng = np.random.default_rng(0)
        kicks = (
            min(_MOST_KICKS, _KICK_WORK // (len(self._problem.touched) + 1))
            if len(self._moves)
            else 0
        )
        for _ in range(kicks):
            kicked, locked = best[2].copy(), self._none_locked.copy()
            for bridge, option in self._moves[
                rng.integers(len(self._moves), size=rng.integers(1, 3))
            ].reshape(-1, 2):
                if bridge >= 0:
                    kicked[bridge], locked[bridge] = option, 1
            best = min(
                best,
                self._fit_to_budget(state, kicked, budget, locked),
                key=lambda result: result[:2],
            )
        return best[2]

    def _fit_to_budget(
        self, state: PlanState, plan: PlanArray, budget: float, locked: Ints | None = None
    ) -> tuple[float, float, PlanArray]:
        """Cut the plan to the budget, spend what is left, and return (risk, cost, plan)."""
        objective.go_to(self._problem, state, plan)
        locked = self._none_locked if locked is None else locked
        room = budget * (1 + 1e-12) - self._cost_of(plan)
        if room < 0:
            room = objective.trade(
                self._problem, state, self._moves, self._cost, room, locked, self._least_worth
            )
        if room < 0:
            return np.inf, np.inf, plan
        objective.trade(
            self._problem, state, self._moves, self._cost, room, locked, self._least_worth
        )
        return round(float(state.risk.sum()), 9), self._cost_of(state.plan), state.plan.copy()


def _moves(paired: PairedSamples, cost: Floats, matters: Ints) -> Ints:
    """List the (moves, _LARGEST_MOVE, 2) moves: one bridge to any option, or several on a road."""
    open_to = [np.flatnonzero(np.isfinite(row)).tolist() for row in cost]
    moves: set[tuple[tuple[int, int], ...]] = {
        ((bridge, option),)
        for bridge in np.flatnonzero(matters).tolist()
        for option in open_to[bridge]
    }
    for members in np.split(paired.parts.bridge, paired.parts.first_pair[1:-1]):
        group = members[matters[members]].tolist()
        if len(group) <= 3:
            for pair in combinations(group, 2):
                choices = product(*(open_to[bridge] for bridge in pair))
                moves |= {tuple(zip(pair, c, strict=True)) for c in choices if all(c) or not any(c)}
        if 3 <= len(group) <= _LARGEST_MOVE:
            shared = set.intersection(*(set(open_to[bridge]) for bridge in group))
            moves |= {tuple((bridge, option) for bridge in group) for option in shared}
    padded = [[*move, *[(-1, -1)] * (_LARGEST_MOVE - len(move))] for move in sorted(moves)]
    return np.array(padded, np.int64).reshape(-1, _LARGEST_MOVE, 2)


def _soft_threshold(harm: Floats, threshold_harm: float) -> tuple[float, int]:
    """Return (threshold, squarings). A stepped measure gets a sharp one, between two steps."""
    if is_continuous(harm, threshold_harm):
        return threshold_harm, 3
    below, above = harm[harm <= threshold_harm].max(initial=0), harm[harm > threshold_harm]
    return (max(below, 0) + above.min()) / 2 if len(above) else 2 * threshold_harm + 1, 6


def _samples_that_matter(share: Floats) -> tuple[Ints, Floats]:
    """Return the rows that matter, thinned at random if many, and factors on their weights."""
    order = np.argsort(share)
    rows = np.sort(order[np.cumsum(share[order]) > _LEFT_OUT_SHARE * share.sum()])
    if len(rows) <= _MOST_SAMPLES:
        return rows, np.ones(len(rows))
    chance = np.minimum(share[rows] / share[rows].sum() * _MOST_SAMPLES, 1)
    kept = np.random.default_rng(0).random(len(rows)) < chance
    return rows[kept], 1 / chance[kept]


def _build(
    paired: PairedSamples, half: Half, rate: Floats, threshold: float | None, options: Options
) -> tuple[Objective, PlanState]:
    parts, surrogate, run = paired.parts, paired.search_surrogate(half), paired.run.half(half)
    solved, repairs = np.maximum(paired.harm[half.rows], 0), paired.repairs_now[half.rows]
    harm = solved + repairs
    soft, squarings, share = 0.0, 0, rate * harm
    if threshold is not None:
        soft, squarings = _soft_threshold(harm, threshold - paired.measure.unharmed)
        share = rate * soft_step(harm, soft, 2**squarings) * (harm > 0)
    rows, thinning = _samples_that_matter(share)
    damage = damage_by_option(run, rows, options).transpose(2, 0, 1)
    lost = parts.grade[np.arange(len(damage))[:, None, None], damage]
    lost = lost if paired.repairs is None else damage
    bridge, touched = np.nonzero(lost.max(axis=1) > lost.min(axis=1))

    pairs = np.stack(np.broadcast_arrays(parts.part[:, None], parts.grade[parts.bridge]), -1)
    levels, pair_level = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
    pair_level = pair_level.reshape(len(pairs), -1)
    direct, load = surrogate.terms(levels[:, 0], parts.features[levels[:, 1]])
    by_pair = np.take_along_axis(pair_level, damage[parts.bridge, 0].astype(int), axis=1)
    level = np.maximum.reduceat(by_pair, parts.first_pair[:-1], axis=0)
    total_direct, total_load = (
        direct[level].sum(axis=0),
        reduce(np.add, (load[row] for row in level)),
    )
    by_bridge, bridges = np.argsort(parts.bridge, kind="stable"), np.arange(len(damage) + 1)

    by_state = np.zeros(parts.loss.shape) if paired.repairs is None else paired.repairs
    problem = Objective(
        weight=rate[rows] * thinning / max(share.sum(), 1e-300),
        anchor=solved[rows] / np.maximum(surrogate.harm(total_direct, total_load), 1e-300),
        damage=np.ascontiguousarray(damage),
        repairs=np.ascontiguousarray(by_state),  # another layout would be compiled again
        first_touched=np.searchsorted(bridge, bridges),
        touched=np.ascontiguousarray(touched),
        first_part=np.searchsorted(parts.bridge[by_bridge], bridges),
        parts=parts.part[by_bridge],
        first_pair=parts.first_pair,
        pair_bridge=parts.bridge,
        pair_level=pair_level,
        direct=direct.astype(float),
        growth=np.exp(load, dtype=float),
        decay=np.exp(-load, dtype=float),
        height=surrogate.height,
        idle=float(expit(surrogate.onset) @ surrogate.height),
        threshold=float(soft),
        squarings=squarings,
    )
    origin = PlanState(
        plan=np.zeros(len(damage), np.int64),
        level=np.ascontiguousarray(level),
        direct=total_direct.astype(float),
        repairs=repairs[rows],
        odds=np.exp(-np.minimum(surrogate.onset + total_load, 600)),
        risk=np.zeros(len(rows)),
        scratch=np.zeros(len(surrogate.height)),
    )
    objective.score(problem, origin)
    return problem, origin
