"""One bridge's class and its source, its chance of closing, and its options."""

from dataclasses import dataclass

import numpy as np

from riskcore._defaults import HORIZON_YEARS
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.curves import has_own_curves
from riskcore.inputs.joins import loose_ids
from riskcore.inputs.load import Draft, Study
from riskcore.results.case_results import CaseResults
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.evaluator import PlanEvaluator, evaluator_for
from riskcore.retrofit.goals import is_trivial
from riskcore.risk.damage_map import chance_within
from riskcore.risk.estimate import Estimate
from riskcore.risk.weights import ValueWithError, Weights
from riskcore.simulation.casualties import occupancy


@dataclass(frozen=True)
class Closing:
    """A bridge's chance of closing at least once in HORIZON_YEARS."""

    chance: ValueWithError
    span: tuple[float, float] | None  # across the models
    can_close: bool  # false: no damage closes its road, and the chance is of extensive or worse


def chance_of_closing(estimate: Estimate, bridge: int) -> Closing:
    """Estimate how likely damage is to leave a bridge no capacity, under the estimate's sliders."""
    weights = estimate.weights
    fragility, level = weights.run.study.assets.fragility, weights.run.samples.damage[:, bridge]
    closes = fragility.service.capacity[bridge] == 0
    can_close = bool(closes[level[weights.rate > 0]].any()) or bool(
        closes[fragility.state[bridge] == fragility.state[bridge].max()].all()
    )
    rows = np.flatnonzero(
        (closes if can_close else fragility.state[bridge] >= CLOSING_STATE)[level]
    )

    def chance(under: Weights) -> float:
        return float(chance_within(under.rate[rows].sum()))

    mean, error = chance(weights), weights.standard_error(rows, weights.rate[rows, None])[0]
    chances = [mean, *(chance(branch.weights) for branch in estimate.span.branches)]
    return Closing(
        ValueWithError(mean, float(HORIZON_YEARS * (1 - mean) * error)),
        (min(chances), max(chances)) if estimate.span else None,
        can_close,
    )


def people_at_risk(study: Study, bridge: int) -> tuple[float, float]:
    """Return the people on and under what its collapse would take: on average, and at the peak."""
    found = occupancy(study)
    return float(found.mean[bridge]), float(found.peak[bridge])


def class_source(bridges: Assets, bridge: int, draft: Draft) -> str:
    """Say where a run's bridge got its class or curves, from the study as its files give it."""
    row, spec, name = bridges.table.iloc[[bridge]], draft.spec.fragility, bridges.ids[bridge]
    now, tables = draft.bridges, draft.remarks["bridges"].tables
    if now is None or now.inventory["class"].get(name) != row["class"].item():
        return "as when the run was made"
    if has_own_curves(row, spec)[0]:
        return "but with curves of its own" if row["class"].item() else "with curves of its own"
    if name in spec.bridges and spec.bridges[name].fragility_class:
        return "set for this bridge in the study"
    for table in filter(None, map(tables.get, ("joins", "classes", "bridges", "structures"))):
        given = table.frame["class"][
            loose_ids(table.frame["bridge_id"]) == loose_ids(row["bridge_id"]).item()
        ]
        # A Hazus class in a file gives way to the family's own, where that is another.
        if (given != "").any() and (spec.has_hazus_classes or row["class"].item() in set(given)):
            return f"given in {table.source}"
    if row["default_curves"].item() or not row["class"].item():
        return "a default, as nothing says how it was built"
    if not spec.has_hazus_classes:
        return "by the grouping chosen on Fragility"
    return "worked out by Hazus's rules from its age, material, design and spans"


@dataclass(frozen=True, eq=False)
class OptionBenefit:
    """What one retrofit does if it is the only one built."""

    name: str
    assessment: Assessment  # on the measure in view
    appraisal: Appraisal


def evaluator_in_view(results: CaseResults, *, for_goal: bool) -> PlanEvaluator:
    """Return the judge of the case's goal, or else of its measure.

    A measure is judged on average if it is money, or if its threshold is too mild to notice.
    """
    if for_goal:
        return results.evaluator
    estimate = results.estimate
    threshold = None if estimate.measure.currency or is_trivial(estimate) else estimate.threshold
    return evaluator_for(
        results.run, estimate.measure.name, results.case.sliders, threshold, results.spec.retrofit
    )


def option_benefits(
    results: CaseResults, evaluator: PlanEvaluator, bridge: int
) -> list[OptionBenefit]:
    """Assess each option on offer at a bridge, by solves already made or else by a preview."""
    options, found = results.options, []
    for option in filter(None, options.on_offer(bridge)):
        plan = np.zeros(len(options.cost), int)
        plan[bridge] = option
        priced = Appraisal.of(results.loss_evaluator.best_known(plan))
        found.append(OptionBenefit(options.names[option], evaluator.best_known(plan), priced))
    return found
