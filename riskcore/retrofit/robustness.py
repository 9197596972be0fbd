"""This module ranks the bridges under each alternative, and finds those that all favour."""

from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Bools, Floats
from riskcore.retrofit.ranking import PairedRanking
from riskcore.risk.estimate import Estimate, estimate_at
from riskcore.risk.span import Branch

LEADERS = 20  # or half of the bridges, if that is fewer


@dataclass(frozen=True, eq=False)
class Robustness:
    """This says what each bridge's retrofit does under each branch, as previewed."""

    branches: list[Branch]
    share_removed: Floats  # (branches, bridges) of that branch's own risk
    is_robust: Bools  # (bridges,) it helps, and is among the leaders, under every branch


def robustness_of(estimate: Estimate, *, on_average: bool = False) -> Robustness | None:
    """Rank under each branch alone, or return None where the study has no alternatives.

    Each branch is ranked at its own level of loss for the estimate's return period. At one shared
    level, a mild model would have too few samples to rank by. `on_average` is `PairedRanking`'s.
    """
    if not estimate.span or not estimate.annual_rate:
        return None
    count = len(estimate.weights.run.study.bridges)
    share, leads = np.zeros((len(estimate.span.curves), count)), np.ones(count, bool)
    for row, curve in enumerate(estimate.span.curves):
        own = estimate_at(curve, None, 1 / estimate.quoted_rate)
        if own.annual_rate or on_average:
            paired = PairedRanking(own, on_average=on_average)
            ranking = paired.preview
            share[row, ranking.bridge] = ranking.reduction / max(paired.risk, 1e-300)
            leads[ranking.bridge[min(LEADERS, -(-count // 2)) :]] = False
    return Robustness(estimate.span.branches, share, leads & (share > 0).all(axis=0))
