"""The choice of candidates to solve, each with a known probability."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints, inclusion_probabilities
from riskcore.fragility.restoration import HAZUS_REPAIR_RATIOS
from riskcore.simulation.densities import Densities
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.measures import sum_over_bridges
from riskcore.simulation.proposal import with_headroom
from riskcore.simulation.samples import Batch, Samples
from riskcore.study.alternatives import Alternatives
from riskcore.study.sliders import WhatIf

_FLOOR_SHARE = 0.04  # of the solves, spread over all candidates alike
# Where alternatives share the solves, secondary curves get most between these annual rates.
_MOST_ASKED = 1 / 1500, 1 / 50


def select(
    candidates: Samples,
    index: Floats,
    batch: Batch,
    earthquakes: Earthquakes,
    count: int,
    rng: np.random.Generator,
) -> Samples:
    """Keep exactly count candidates, spread evenly over the logarithm of the exceedance rate.

    index is a cheap score of each candidate's harm. A poor one costs accuracy, never bias.
    """
    if count == len(candidates):
        return candidates
    selection_score = np.zeros(len(candidates))
    aims = list(_aims(candidates, index, batch, earthquakes))
    for aim in aims:
        exceedance = _exceedance(aim.rate, aim.score)
        spread = aim.rate / np.maximum(exceedance, batch.rarest_rate)
        if aim.is_secondary and batch.alternatives:
            rarest, commonest = _MOST_ASKED
            spread = aim.rate / np.maximum(exceedance, max(rarest, batch.rarest_rate))
            spread *= np.sqrt(commonest / np.maximum(exceedance, commonest))
        selection_score += aim.share * spread / max(spread.sum(), 1e-300)
    selection_score += _FLOOR_SHARE / len(selection_score)
    if batch.mean_share:
        of_mean = _shares_of_cost(aims[0].rate, candidates, index, earthquakes)
        selection_score += batch.mean_share * (selection_score.sum() * of_mean - selection_score)
    probability = inclusion_probabilities(selection_score, count)
    kept = systematic_sample(probability, count, rng)
    return replace(candidates.take(kept), keep_probability=probability[kept])


def _shares_of_cost(
    rate: Floats, candidates: Samples, index: Floats, earthquakes: Earthquakes
) -> Floats:
    """Guess each candidate's share of the expected annual cost: half of repairs, half of delay.

    No price enters, as a run's samples must not change when one is edited.
    """
    ratios = np.append(0, HAZUS_REPAIR_RATIOS)[earthquakes.fragility.state]
    parts = rate * sum_over_bridges(ratios, candidates.damage), rate * index
    return np.mean([part / max(part.sum(), 1e-300) for part in parts], axis=0)


class _Aim(NamedTuple):
    """One curve that the solves serve."""

    share: float  # of the solves
    rate: Floats  # (candidates,) per year, on this curve
    score: Floats  # (candidates,) rising with the harm
    is_secondary: bool = False


def _aims(
    candidates: Samples, index: Floats, batch: Batch, earthquakes: Earthquakes
) -> Iterator[_Aim]:
    """Yield the curves that the batch serves. The first is at the batch's own sliders."""
    density = Densities(earthquakes, candidates, batch.neighbours)
    own = earthquakes.study.what_if(batch.sliders)
    proposal = density.of_proposal(batch) + np.log(len(candidates))

    def rate(log_target: Floats) -> Floats:
        return np.exp(log_target - proposal)

    own_rate = rate(density.of_target(own))
    damaged = (candidates.damage > 0).sum(axis=1)
    yield _Aim(0.08, own_rate, damaged)
    # Each model needs solves along its own curve, unless it all but is the mean.
    branches = [
        (own.alone(question, name), weight)
        for question, weights in own.alternatives.items()
        for name, weight in weights.items()
        if weight < 0.5 and batch.alternatives[question.key][name]
        if question.choice != "elasticity"  # which leaves the order of the harms as it is
    ]
    for branch, weight in branches:
        share = max(0.15 - 0.4 * weight, 0.03) * min(1, 6 / len(branches))  # the mean's help it too
        its_rate = rate(density.of_target(branch))
        yield _Aim(share, its_rate, index, is_secondary=True)
        yield _Aim(share / 3, its_rate, damaged)
    if batch.focused:
        yield _Aim(0.88, own_rate, index)
        return
    for model, share in batch.correlations:
        its_rate = rate(density.of_target(replace(own, correlation=model)))
        yield _Aim(0.66 * share, its_rate, index, model != own.correlation)
        if model != own.correlation:  # slight damage, which the index does not see
            yield _Aim(0.1 * share, its_rate, damaged)
    for switches in _other_switches(own):
        yield _Aim(0.08, rate(density.of_target(replace(own, switches=switches))), index, True)
    as_drawn = replace(own, alternatives=_as_drawn(own, batch))  # so that every model has some
    for factor in (2 / 3, 3 / 2):
        scaled = replace(as_drawn, fragility_scale=own.fragility_scale * factor)
        yield _Aim(0.05, rate(density.of_target(scaled)), index)
    yield _Aim(0.04, rate(density.of_target(with_headroom(earthquakes))), index)
    # As if faults and magnitudes were as likely as they are drawn: for the sliders on either.
    any_source = density.of_proposed_source(batch) + np.log(own.annual_rate)
    any_source += density.of_choices(own)
    target = any_source + density.of_strength(own) + density.of_field(own.correlation)
    yield _Aim(0.08, rate(target), index)


def _other_switches(what_if: WhatIf) -> list[dict[str, float]]:
    """Return the settings with one kind of ground failure switched over, and with all off."""
    own = dict(what_if.switches)
    flipped = [own | {cause: float(weight < 0.5)} for cause, weight in own.items()]
    return [*flipped, dict.fromkeys(own, 0.0)] if own else []


def _as_drawn(what_if: WhatIf, batch: Batch) -> Alternatives:
    return {q: batch.alternatives.get(q.key, own) for q, own in what_if.alternatives.items()}


def _exceedance(rate: Floats, score: Floats) -> Floats:
    """Return, for each candidate, the total rate of those that score at least as much."""
    _, level = np.unique(score, return_inverse=True)
    return np.cumsum(np.bincount(level, rate)[::-1])[::-1][level]


def systematic_sample(probability: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Choose count distinct items with these probabilities, by Madow's method in a random order."""
    order = rng.permutation(len(probability))
    marks = np.searchsorted(np.cumsum(probability[order]), rng.random() + np.arange(count))
    return order[np.minimum(marks, len(order) - 1)]
