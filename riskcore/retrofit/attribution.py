"""A plan's annual savings, shared among its projects in each harm's own unit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskcore._arrays import Floats, Ints
from riskcore.inputs.money import OF_CASUALTIES, OF_TRAVEL, over_recovery, price_of
from riskcore.inputs.options import PlanArray
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.benefits import Stages, saved_by_asset, to_whole_run
from riskcore.retrofit.programme import Year, only
from riskcore.simulation.harms import own_harms
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import CHECK

HARMS = ("repairs", *OF_TRAVEL, *OF_CASUALTIES)


def _eased(priced: Assessment, plan: PlanArray, assets: Ints) -> Floats:
    """Preview what these of a plan's assets save on the roads, in each held-out sample."""
    paired, replay = priced.evaluator.paired, priced.evaluator.replay
    after, saved = replay.damage(plan), np.zeros(len(priced.evaluator.values))
    is_changed = (after[:, assets] != replay.before[:, assets]).any(axis=1)
    rows, after, before = replay.rows[is_changed], after[is_changed], after[is_changed]
    before[:, assets] = replay.before[is_changed][:, assets]
    old, new = (
        paired.preview(CHECK.in_run(rows), damage) - paired.repairs_under(damage)
        for damage in (before, after)
    )
    saved[rows] = np.maximum(old - new, 0)
    return saved


def _on_roads(
    priced: Assessment, years: Sequence[Year], totals: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Return what each held-out sample adds to each project's saving on the roads, and the sums.

    A year's projects share its total by the mean of what each saves first and last of them.
    """
    rate, earlier, found, sums = (
        priced.evaluator.weights.rate,
        0 * priced.plan,
        list[Floats](),
        list[float](),
    )
    for year, total in zip(years, totals, strict=True):
        own, plan = [], year.so_far.plan
        for project in year.projects:
            first, assets = earlier + only(plan, project.assets), project.assets
            own.append(rate * (_eased(priced, first, assets) + _eased(priced, plan, assets)))
            progress.reach(progress.done + 1)
        claims = np.array(
            [x.sum() + 1e-12 * p.cost for x, p in zip(own, year.projects, strict=True)]
        )
        scale = total / max(claims.sum(), 1e-300)
        found, sums, earlier = [*found, *(scale * x for x in own)], [*sums, *scale * claims], plan
    return np.reshape(found, (len(sums), len(rate))), np.array(sums)


def savings_by_project(
    priced: Assessment, years: Sequence[Year], stages: Stages, progress: Progress
) -> pd.DataFrame:
    """Return a row for each project: what it saves of each of HARMS in a year, once it is open.

    Its `standard_error` is that of all its savings, in money. `road_hours` is the part of its hours
    that is on the modelled roads. What it saves there takes the mix of hours and km of the samples
    in which it does so.
    """
    evaluator, projects = priced.evaluator, [own for year in years for own in year.projects]
    study, measure = evaluator.paired.run.study, evaluator.paired.measure
    progress.begin("Appraising the projects", 0, len(projects))
    saved = pd.DataFrame(0.0, range(len(projects)), [*HARMS, "road_hours"])
    for name, table in own_harms(study, with_travel=bool(measure.analysis)).items():
        by_asset = saved_by_asset(priced, table)
        saved[name] += np.array([by_asset[project.assets].sum() for project in projects])

    terms, rate = np.zeros((len(projects), len(evaluator.values))), evaluator.weights.rate
    if measure.analysis and projects:
        terms, sums = _on_roads(priced, years, stages.on_roads, progress)
        harms = over_recovery(evaluator.weights.run.outcomes)
        cost = price_of(study, harms)
        # A project that no sample shows takes the mix of the whole loss.
        weight = (np.abs(terms) / np.maximum(cost, 1e-300) + 1e-15 * rate) * (cost > 0)
        for name, own in harms.items():
            amount = sums * (weight @ own) / np.maximum(weight @ cost, 1e-300)
            saved[name] += amount
            saved["road_hours"] += amount * name.endswith("hours")

    assert measure.per_bridge is not None
    changes = evaluator.replay.changes(priced.plan)
    by_cell = to_whole_run(priced) * rate[changes.row] * changes.saved(measure.per_bridge)
    for own, project in zip(terms, projects, strict=True):
        own += np.bincount(changes.row, by_cell * np.isin(changes.asset, project.assets), len(own))
    return saved.assign(standard_error=[evaluator.weights.total(x).standard_error for x in terms])
