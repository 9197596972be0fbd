"""A plan, or a programme over years: the one place where a goal and a budget become projects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from riskcore._arrays import Ints
from riskcore._caching import shared
from riskcore._errors import Message, Weight
from riskcore._numbers import percent
from riskcore.inputs.money import price_cautions
from riskcore.inputs.options import Options, PlanArray
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import cautions_of, distinct
from riskcore.results.curve import measure_cautions
from riskcore.results.everyday import far_from_counts
from riskcore.results.provenance import About
from riskcore.results.standing import breaches, most_projects, plan_with_edits, some, usable_edits
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import affordable_solves
from riskcore.retrofit.planner import Planner, planner_for
from riskcore.retrofit.programme import Year, schedule
from riskcore.retrofit.programme import only as only
from riskcore.retrofit.projects import Project
from riskcore.retrofit.projects import project_name as project_name
from riskcore.retrofit.stability import Stability, is_noise, is_thin, stability_of
from riskcore.simulation.progress import Progress
from riskcore.study.schema import LEAST_LOSS

SimplePlans: TypeAlias = dict[str, Assessment]  # by the name of the list that each goes down

_AIM = ("sliders", "return_period", "level")  # of a case: what sets its threshold
_SMALL_BUDGETS = 0.5, 0.25, 0.125  # of the slider's first step, as one small job often pays best
_QUICK_SOLVES = 1000  # that one check can afford


class Check(NamedTuple):
    """One plan to verify by real solves, on one measure."""

    evaluator: PlanEvaluator
    plan: PlanArray
    stage: str = "Verifying the plan"

    @property
    def key(self) -> tuple[object, ...]:
        return self.evaluator, self.plan.tobytes()

    @property
    def is_done(self) -> bool:
        return self.evaluator.best_known(self.plan).verified

    def run(self, progress: Progress) -> Assessment:
        return self.evaluator.verified(self.plan, progress, self.stage)


@dataclass(frozen=True, eq=False)
class Decision:
    """One case's plan, in its order, with all that a board would ask about it.

    `decide` gives it verified. `draft` gives the same plan at once, with previews in place of the
    solves that have not been made.
    """

    results: CaseResults  # whose settings the plan was searched for
    planner: Planner
    budget: float  # all the money
    years: Sequence[Year]  # just one, unless the budget is spread over years
    is_by_hand: bool = False  # edited, or kept from an earlier search
    is_withheld: bool = False  # a dragged budget's plan, which is noise
    carried_pricing: PlanEvaluator | None = None  # see `carried_to`

    @property
    def options(self) -> Options:
        return self.planner.options

    @property
    def assessment(self) -> Assessment:
        """The whole plan, judged by the goal."""
        return self.years[-1].so_far

    @property
    def plan(self) -> PlanArray:
        return self.assessment.plan

    @property
    def is_carried(self) -> bool:
        """Whether it is judged under other settings, for which it may not be the best."""
        return self.carried_pricing is not None

    @property
    def is_noise(self) -> bool:
        """Whether the search's plan cannot be told from no plan."""
        if self.is_by_hand:
            return False
        is_affordable = (self.options.allowed[:, 1:] <= self.budget).any()
        return is_noise(self.assessment) or bool(is_affordable and is_thin(self.assessment))

    @property
    def pricing(self) -> PlanEvaluator:
        """Judges plans by the expected annual loss."""
        return self.carried_pricing or self.results.loss_evaluator

    @cached_property
    def priced(self) -> Assessment:
        """The whole plan, judged by the expected annual loss."""
        return self.pricing.best_known(self.plan)

    @cached_property
    def appraisal(self) -> Appraisal:
        return Appraisal.of(self.priced, [year.so_far.plan for year in self.years])

    @property
    def projects(self) -> list[tuple[int, Project]]:
        """Each project in order, with the year in which it starts, from 1."""
        return [(n, project) for n, year in enumerate(self.years, 1) for project in year.projects]

    @property
    def is_verified(self) -> bool:
        return self.priced.verified and all(year.so_far.verified for year in self.years)

    @property
    def rarest_rate_wanted(self) -> float:
        """How far down the curve more samples should reach, to firm up the risk that is left."""
        return np.inf if self.planner.threshold is None else self.assessment.risk.value / 5

    @property
    def checks(self) -> list[Check]:
        """The solves that verify it: the whole plan, each earlier year, and then its worth."""
        evaluator = self.planner.evaluator
        earlier = (
            Check(evaluator, year.so_far.plan, f"Verifying year {number}")
            for number, year in enumerate(self.years[:-1], 1)
        )
        worth = Check(self.pricing, self.plan, "Verifying the plan's worth")
        return [Check(evaluator, self.plan), *earlier, worth]

    def refreshed(self) -> "Decision":
        """Return the same plan, with any checks that have been run since."""
        known = self.planner.evaluator.best_known
        return replace(self, years=[replace(y, so_far=known(y.so_far.plan)) for y in self.years])

    @property
    def stability(self) -> Stability:
        """How firmly the samples fix the best plan for this goal and budget."""
        return self.find_stability(Progress())

    def find_stability(self, progress: Progress) -> Stability:
        """Make the second search behind `stability`, which is then kept."""
        return _stability(self, progress)

    @property
    def best_buy(self) -> Appraisal | None:
        """If this plan does not pay, the one at any budget that returns the most for its cost."""
        return self.find_best_buy(Progress())

    def find_best_buy(self, progress: Progress) -> Appraisal | None:
        """Make the search behind `best_buy`, which is then kept."""
        if self.appraisal.pays:
            return None
        planner = planner_for(self.pricing, progress)
        least, first = planner.budgets[0], planner.budgets[:2][-1]
        smaller = [planner.best(least + (first - least) * share) for share in _SMALL_BUDGETS]
        built = [stop for stop in [*planner.curve, *smaller] if stop.cost]
        best = max(built, key=lambda stop: stop.share_removed.value / stop.cost, default=None)
        return None if best is None else Appraisal.of(best)

    def simple_plans(self, progress: Progress | None = None) -> SimplePlans:
        """Judge what the budget buys down each simple list: by solves if given `progress`."""
        evaluator = self.planner.evaluator
        return {
            name: evaluator.verify(plan, progress, whole_curve=False)
            if progress
            else evaluator.best_known(plan)
            for name, plan in self.planner.simple_plans(self.budget).items()
        }

    @property
    def is_quick_to_verify(self) -> bool:
        return affordable_solves(self.planner.paired) >= _QUICK_SOLVES

    @property
    def breaches(self) -> list[str]:
        """How it breaks its budget or the study's constraints."""
        found = breaches(self.options, self.plan, self.budget)
        most, limit = (
            max(len(y.projects) for y in self.years),
            self.results.spec.retrofit.projects_a_year,
        )
        if limit and most > limit:
            words = f"This plan starts {most:,} projects in one year, over the limit of {limit:,}."
            found.append(Message(words, weight=Weight.GRAVE, gist="too many projects"))
        return found

    @cached_property
    def staleness(self) -> str:
        """Says what has changed since it was kept, if a new search would now choose otherwise."""
        results = self.results
        if not results.staleness or results.kept is None or (self.plan != results.plan).any():
            return ""
        is_whole = not self.options.not_on_offer(results.kept.plan)
        fresh = plan_with_edits(self.planner, self.budget, results.spec.retrofit, len(self.years))
        return "" if is_whole and (self.plan == fresh).all() else results.staleness

    @property
    def problems(self) -> list[str]:
        """What must be said of it first, wherever it goes."""
        return distinct(self.breaches, [self.staleness])

    @property
    def hand_edits(self) -> int:
        """The number of bridges at which it follows the planner, and not the search."""
        is_edited, chosen = usable_edits(self.options, self.results.spec.retrofit.by_hand)
        return int((is_edited & (chosen == self.plan)).sum())

    @property
    def planners_choices(self) -> str:
        """Names the bridges at which the planner, and not the search, has decided."""
        spec, bridges = self.results.spec.retrofit, self.options.bridges
        is_edited, chosen = usable_edits(self.options, spec.by_hand)
        groups = {
            "Already committed": np.isin(bridges.ids, spec.force_in),
            "Ruled out": np.isin(bridges.ids, spec.force_out),
            "Put in by hand": is_edited & (chosen == self.plan) & (chosen > 0),
            "Taken out by hand": is_edited & (chosen == self.plan) & (chosen == 0),
        }
        named = {what: [bridges.labels[i] for i in np.flatnonzero(x)] for what, x in groups.items()}
        return " ".join(f"{what}: {some(names)}." for what, names in named.items() if names)

    @property
    def shortfall(self) -> str:
        """Says so if, once verified, it misses the target that its budget was chosen for."""
        target, removed = self.results.case.target, self.assessment.share_removed.value
        is_own = self.budget == self.results.case.budget and self.assessment.verified
        if target is None or not is_own or round(removed, 2) >= round(target, 2):
            return ""
        return (
            f"Verified, it removes {percent(removed)}, short of the target of {percent(target)},"
            " for which the budget was chosen by a preview. A higher target gives a larger budget."
        )

    @property
    def about(self) -> About:
        return self.results.about(all(year.so_far.verified for year in self.years))

    def for_budget(self, budget: float) -> "Decision":
        """Return the draft that the same search found for another budget, quickly for a drag."""
        other = draft(self.results, self.planner, budget, len(self.years))
        return replace(other, is_withheld=other.is_noise)

    def carried_to(self, wanted: CaseResults) -> "Decision":
        """Return a preview of this very plan under other settings, if they differ."""
        evaluator, own, sliders = self.planner.evaluator, self.results.case, wanted.case.sliders
        threshold = evaluator.threshold
        is_same_aim = all(getattr(wanted.case, name) == getattr(own, name) for name in _AIM)
        if threshold is not None and wanted.case.measure == own.measure and not is_same_aim:
            threshold = wanted.estimate.threshold
        if (sliders, threshold) == (own.sliders, evaluator.threshold):
            return self
        other, pricing = evaluator.under(sliders, threshold), self.pricing
        return replace(
            self,
            planner=self.planner.judged_by(other),
            years=[replace(year, so_far=other.preview(year.so_far.plan)) for year in self.years],
            carried_pricing=other if pricing is evaluator else pricing.under(sliders, None),
        )

    @property
    def cautions(self) -> list[str]:
        evaluator = self.planner.evaluator
        return cautions_of(
            self.results.run,
            self.problems,
            self.options.warnings,
            measure_cautions(evaluator.weights, evaluator.paired.measure),
            self.assessment.warnings,
            self._doubts(),
        )

    @property
    def priced_cautions(self) -> list[str]:
        """Its cautions, with those on its worth in money."""
        prices = price_cautions(self.results.run.study, self.pricing.paired.measure.prices)
        return distinct(self.cautions, prices)

    @property
    def far_from_counts(self) -> str:
        """Says which of its bridges the traffic model gets far wrong, if its goal rests on that."""
        if self.planner.paired.measure.analysis in ("", "places", "connections"):
            return ""
        return far_from_counts(self.results.run.study, self.plan > 0)

    def _doubts(self) -> Iterator[str]:
        results = self.results
        yield from (results.refusal, self.shortfall)
        if results.goal.name == LEAST_LOSS and not results.counts_delay:
            yield "Delay does not count: the run has no samples of its cost."
        yield self.far_from_counts
        if self.is_noise:
            yield "This plan cannot be told from chance. Simulate more samples."
        elif self.plan.any() and not self.is_by_hand and not self.stability.is_stable:
            yield self.stability.words

    def frame(self) -> pd.DataFrame:
        """Return a row for each retrofit in the order to build them, indexed by asset."""
        order = np.concatenate([year.order for year in self.years])
        counts = [len(year.order) for year in self.years]
        table = self.options.table(self.plan).loc[order, ["bridge_id", "name", "option", "cost"]]
        years = np.repeat(np.arange(1, len(counts) + 1), counts)
        sizes = [len(project.assets) for _, project in self.projects]
        numbers = np.repeat(np.arange(1, len(sizes) + 1), sizes)
        table = table.assign(year=years, project=numbers)
        return table.assign(**self.results.for_goal.cause_columns(order))

    def years_frame(self) -> pd.DataFrame:
        """Return a row for each year: its cost, and the share of today's risk that it leaves."""
        return pd.DataFrame(
            {
                "year": number,
                "cost": year.cost,
                "risk_left": year.risk_left,
                "standard_error": year.so_far.share_removed.standard_error,
            }
            for number, year in enumerate(self.years, 1)
        )


@shared(key=lambda found, progress: (found.planner, found.budget, len(found.results.run)), keep=32)
def _stability(decision: Decision, progress: Progress) -> Stability:
    return stability_of(decision.planner, decision.budget, decision.results.run, progress.check)


_schedule = shared(
    key=lambda planner, plan, *rules: (planner, plan.tobytes(), repr(rules)), keep=64
)(schedule)


def draft(
    results: CaseResults,
    planner: Planner,
    budget: float,
    years: int | None,
    plan: PlanArray | None = None,
    starts: Ints | None = None,
) -> Decision:
    """Put a plan in order with no solve. Unless given, it is the budget's best, as edited.

    `starts` gives each bridge's year from 0, where that is settled already.
    """
    spec = results.spec.retrofit
    plan = plan_with_edits(planner, budget, spec, years) if plan is None else plan
    rules = budget, years or 1, spec.projects_a_year
    by_year = (
        _schedule(planner, plan, *rules)
        if starts is None
        else schedule(planner, plan, *rules, starts)
    )
    so_far, found = list[int](), []
    for projects in by_year:
        so_far += [asset for project in projects for asset in project.assets]
        found.append(Year(projects, planner.evaluator.best_known(only(plan, so_far))))
    is_by_hand = bool((plan != planner.plan_for(budget, most_projects(spec, years))).any())
    return Decision(results, planner, budget, found, is_by_hand)


def draft_of(results: CaseResults, progress: Progress) -> Decision:
    """Search for the case's plan, and put it in order, with no solve."""
    planner = planner_for(results.evaluator, progress)
    return draft(results, planner, results.budget, results.case.years, results.plan)


def decide(results: CaseResults, progress: Progress, *, appraise: bool = True) -> Decision:
    """Search for the case's plan, put it in order, and verify it by real solves.

    Args:
        results: The run, with the goal, the budget, the years, the options and the sliders.
        progress: Follows the searches and the solves, and may cancel them.
        appraise: Also verify its worth in money, which is otherwise a preview.
    """
    found = draft_of(results, progress)
    *by_goal, worth = found.checks
    whole, *earlier = (check.run(progress) for check in by_goal)
    verified = zip(found.years, [*earlier, whole], strict=True)
    found = replace(found, years=[replace(year, so_far=at_end) for year, at_end in verified])
    if appraise:
        worth.run(progress)
        found.find_best_buy(progress)
    found.find_stability(progress)
    return found
