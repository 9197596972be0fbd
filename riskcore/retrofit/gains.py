"""Who gains from a plan: the hours that each zone keeps, and each segment's access."""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints, inclusion_probabilities
from riskcore._defaults import ACCESS
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.paired_samples import is_chosen, solver_of
from riskcore.risk.access import ZoneLosses
from riskcore.risk.weights import weigh
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import CHECK, Run
from riskcore.study.schema import Sliders

_SOLVED_SAMPLES = 300


class ZoneGains(NamedTuple):
    """What some held-out samples add to the vehicle-hours that each zone saves in a year."""

    rows: Ints
    terms: Floats  # (rows, zones)


def hours_saved(priced: Assessment, progress: Progress) -> ZoneGains:
    """Find the zones' savings under a verified plan, from the very solves that verified it."""
    evaluator, paired, replay = priced.evaluator, priced.evaluator.paired, priced.evaluator.replay
    before = paired.run.half(CHECK).outcomes["zone_hours"]
    if not priced.corrections:
        return ZoneGains(np.zeros(0, int), np.zeros((0, before.shape[1])))
    damage, chance = replay.damage(priced.plan), priced.corrections[0][0].chance[replay.rows]
    is_solved = (damage != replay.before).any(axis=1)
    is_solved &= is_chosen(paired, CHECK.in_run(replay.rows), chance)
    rows = replay.rows[is_solved]
    saved = before[rows].astype(float)
    if len(rows):
        samples = paired.run.samples.take(CHECK.in_run(rows)).with_damage(damage[is_solved])
        saved -= solver_of(paired.run).solve(samples, progress.part(0, 1))["zone_hours"]
    return ZoneGains(rows, saved * (evaluator.weights.rate[rows] / chance[is_solved])[:, None])


def access_kept(
    run: Run, options: Options, plan: PlanArray, sliders: Sliders | None, progress: Progress
) -> Floats:
    """Return the (2, segments) annual utils a person that a plan keeps, and their errors.

    It solves held-out samples, drawn by their share of the loss.
    """
    held_out = run.for_measure(ACCESS).replayable.half(CHECK)
    weights = weigh(held_out, sliders)
    losses = ZoneLosses.of_run(weights)
    stronger = held_out.samples.under(
        held_out.earthquakes.fragility.scaled(options.factors_of(plan))
    )
    changed = (stronger.damage != held_out.samples.damage).any(axis=1)
    selection_score = weights.rate * changed * (np.abs(held_out.values(ACCESS)) + 1e-5)
    rows, chance = np.flatnonzero(selection_score > 1e-9 * selection_score.sum()), np.ones(1)
    if len(rows) > _SOLVED_SAMPLES:
        chance = inclusion_probabilities(selection_score[rows], _SOLVED_SAMPLES)
        chosen = np.random.default_rng(0).random(len(rows)) < chance
        rows, chance = rows[chosen], chance[chosen]
    progress.begin("Solving accessibility under the plan", 0, 1)
    gain = losses.loss[rows].astype(float)
    if len(rows):
        after = solver_of(run.for_measure(ACCESS)).solve(stronger.take(rows), progress.part(0, 1))
        gain -= after["zone_loss"].reshape(gain.shape)
    gain *= (weights.rate[rows] / chance)[:, None, None]
    terms = (gain * losses.people / np.maximum(losses.people.sum(axis=0), 1e-300)).sum(axis=1)
    return np.array([terms.sum(axis=0), weights.standard_error(rows, terms)])
