"""How a plan stands to the study as it now is: what has changed, and what the plan breaks."""

from collections.abc import Iterator, Mapping

import numpy as np

from riskcore._arrays import Bools
from riskcore._errors import Message, Weight, counted, joined
from riskcore._numbers import money
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit.planner import Planner
from riskcore.simulation.aspects import aspects
from riskcore.simulation.fingerprints import digest
from riskcore.simulation.run import Run
from riskcore.study.schema import RetrofitSpec, Sliders

_SLACK = 1 + 1e-9
_MOST_NAMED = 3


def made_for(run: Run, spec: RetrofitSpec, sliders: Sliders) -> dict[str, str]:
    """Return a short hash of each thing that a plan depends on, by its name in a sentence."""
    own = {
        "the retrofit options": [rule.whole() for rule in spec.option],
        "the constraints": [
            sorted(own) for own in (spec.force_in, spec.force_out, spec.owners, spec.kinds)
        ],
        "the rules for projects": [spec.least_project, spec.bundle_km, spec.projects_a_year],
        "the samples": [run.manifest.seed, len(run), len(run.analyses.get("recovery", ()))],
        "the sliders": sliders.given(),
    }
    return aspects(run.study) | {name: digest(value)[:8] for name, value in own.items()}


def changed_since(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Name what differs between two results of `made_for`."""
    return [name for name, hashed in now.items() if then.get(name, hashed) != hashed]


def stale_words(changed: list[str], lost: list[str]) -> str:
    """Say what has changed since a plan was made, and which of its retrofits are gone."""
    said = [f"Since this plan was made, there is a change in {joined(changed)}."] if changed else []
    if lost:
        verb = "is" if len(lost) == 1 else "are"
        said.append(
            f"{counted(len(lost), 'retrofit')} in it {verb} no longer on offer, and {verb} left"
            f" out: {some(lost)}."
        )
    return Message(" ".join(said), weight=Weight.GRAVE, gist="the plan is stale") if said else ""


def some(names: list[str]) -> str:
    """List the first few names, and count the rest."""
    rest = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def usable_edits(options: Options, by_hand: Mapping[str, str]) -> tuple[Bools, PlanArray]:
    """Return the bridges that are edited by hand, and their options. A constraint wins."""
    chosen, lost = options.plan_of(by_hand), options.not_on_offer(by_hand)
    is_edited = np.isin(options.bridges.ids, [own for own in by_hand if own not in lost])
    return is_edited & np.isfinite(options.allowed[np.arange(len(chosen)), chosen]), chosen


def most_projects(spec: RetrofitSpec, years: int | None) -> int | None:
    """Return the study's limit on the projects of all the years, if it has one."""
    return spec.projects_a_year and spec.projects_a_year * (years or 1)


def plan_with_edits(
    planner: Planner, budget: float, spec: RetrofitSpec, years: int | None
) -> PlanArray:
    """Return the budget's best plan with the hand edits. The rest makes room for what they cost."""
    most = most_projects(spec, years)
    if not spec.by_hand:
        return planner.plan_for(budget, most)
    options = planner.options
    is_edited, chosen = usable_edits(options, spec.by_hand)
    least = budget - options.cost_of(np.where(is_edited, chosen, 0))
    for rest in (budget, (budget + least) / 2, least):
        plan = np.where(is_edited, chosen, planner.plan_for(rest, most))
        if options.cost_of(plan) <= budget * _SLACK:
            break
    return plan


def breaches(options: Options, plan: PlanArray, budget: float | None) -> list[str]:
    """Say how a plan breaks its budget or the study's constraints."""
    return [
        Message(words, weight=Weight.GRAVE, gist=gist)
        for gist, words in _breaches(options, plan, budget)
    ]


def _breaches(options: Options, plan: PlanArray, budget: float | None) -> Iterator[tuple[str, str]]:
    cost, least = options.cost_of(plan), options.cost_of(options.least_plan)
    if budget is not None and cost > budget * _SLACK:
        over, whole = (money(amount, options.currency) for amount in (cost - budget, budget))
        why = f" The committed bridges alone cost {money(least, options.currency)}."
        words = f"This plan is {over} over its budget of {whole}."
        yield "over budget", words + why * (least > budget * _SLACK)
    is_ruled_out = np.isinf(options.allowed[np.arange(len(plan)), plan])
    for is_wrong, words in (
        (is_ruled_out & (plan > 0), "This plan retrofits what is marked never to retrofit: {}."),
        (is_ruled_out & (plan == 0), "This plan leaves out what is already committed: {}."),
    ):
        if names := [options.bridges.labels[bridge] for bridge in np.flatnonzero(is_wrong)]:
            yield "breaks a constraint", words.format(some(names))
