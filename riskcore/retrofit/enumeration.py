"""Evaluate every plan for a few bridges by real solves, with no surrogate."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit.paired_samples import PairedSamples, damage_by_option
from riskcore.retrofit.projects import Unfit
from riskcore.simulation.run import SEARCH, Half

_MOST_CELLS = 3e7  # plans times samples
_MOST_WORK = 4e7  # solves times (links times origins + _SOLVE_OVERHEAD): about ten seconds
_SOLVE_OVERHEAD = 500


class Enumeration:
    """Every possible plan, from the least risk to the most."""

    def __init__(self, plans: PlanArray, cost: Floats, risk: Floats) -> None:
        order = np.lexsort((cost, (risk / max(risk.max(), 1e-300)).round(9)))
        self._plans, self._cost, self._risk = plans[order], cost[order], risk[order]

    def risks(self, plans: Iterable[PlanArray]) -> Floats:
        """Return the risk that each leaves on the search half, or that of the nearest allowed."""
        return np.array([self._risk[(self._plans == plan).sum(axis=1).argmax()] for plan in plans])

    def without(self, plan: PlanArray, budget: float, unfit: Unfit) -> PlanArray:
        """Return the best plan within the budget that has nothing unfit in it."""
        within = self._plans[self._cost <= budget * (1 + 1e-12)]
        return next((own for own in within if not unfit(own).any()), plan)

    def best(self, budget: float, start: PlanArray | None = None) -> PlanArray:
        """Return the best plan within the budget. `start` is ignored, since the answer is exact."""
        return self._plans[np.argmax(self._cost <= budget * (1 + 1e-12))]


def enumerate_plans(
    paired: PairedSamples,
    rate: Floats,
    threshold: float | None,
    options: Options,
    half: Half = SEARCH,
) -> Enumeration | None:
    """Evaluate every plan on the half that `rate` weighs; None if that is too slow."""
    if paired.measure.analysis == "recovery":  # damage alone does not settle it
        return None
    open_to = [np.flatnonzero(np.isfinite(row)) for row in options.allowed]
    rows = np.flatnonzero((rate > 1e-9 * rate.max()) & paired.grades[half.rows].any(axis=1))
    plan_count = math.prod(map(len, open_to))
    base = paired.parts.loss.shape[1]  # every bridge's level is one digit of a 64-bit code
    if base ** len(open_to) >= 2**63 or plan_count > _MOST_CELLS / max(len(rows), 100):
        return None
    run, grade = paired.run.half(half), paired.parts.grade
    damage = damage_by_option(run, rows, options)
    mildest_alike = (grade[:, :, None] == grade[:, None, :]).argmax(axis=2)
    codes, digits = np.zeros((1, len(rows)), np.int64), base ** np.arange(len(open_to))
    for bridge, choices in enumerate(open_to):
        states = mildest_alike[bridge, damage[choices, :, bridge]]
        codes = (codes[:, None] + digits[bridge] * states).reshape(len(codes) * len(choices), -1)
    which, distinct = pd.factorize(codes.ravel())
    network = run.study.network
    solve_size = 0 if paired.exact else network.roads.link_count * len(network.zones)
    if len(distinct) * (solve_size + _SOLVE_OVERHEAD) > _MOST_WORK:
        return None

    patterns = distinct[:, None] // digits % base
    values, _ = paired.solve(np.zeros(len(patterns), int), patterns, lambda done: None)
    counts = values - paired.measure.unharmed if threshold is None else 1.0 * (values > threshold)
    plans = np.stack(np.meshgrid(*open_to, indexing="ij"), axis=-1).reshape(plan_count, -1)
    cost = options.cost[np.arange(len(open_to)), plans].sum(axis=1)
    return Enumeration(plans, cost, counts[which].reshape(codes.shape) @ rate[rows])
