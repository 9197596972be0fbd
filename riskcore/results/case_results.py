"""One case of one run. Each result is worked out when it is first wanted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from riskcore._arrays import Floats, Ints
from riskcore._caching import shared
from riskcore._defaults import ACCESS
from riskcore._errors import InputError
from riskcore.inputs.options import Options, PlanArray, build_options
from riskcore.results.budgets import BestPlans
from riskcore.results.cautions import cautions_of, distinct
from riskcore.results.curve import LossCurve, loss_curve, measure_cautions
from riskcore.results.provenance import About, about
from riskcore.results.standing import (
    breaches,
    changed_since,
    made_for,
    plan_with_edits,
    stale_words,
)
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.benefits import Appraisal, priced_measure
from riskcore.retrofit.evaluator import PlanEvaluator, evaluator_for
from riskcore.retrofit.goals import Goal, better_threshold, find_goal, is_trivial
from riskcore.retrofit.planner import Planner, planner_for
from riskcore.retrofit.ranking import PairedRanking, Robustness, robustness_of
from riskcore.risk.access import CutOff, ZoneLosses
from riskcore.risk.curves import Exceedance
from riskcore.risk.damage_map import Causes, likeliest_causes, split_by_cause
from riskcore.risk.estimate import Estimate, estimate
from riskcore.risk.weights import weigh
from riskcore.simulation.measures import TOTAL_COST
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import Run
from riskcore.study.decision import kept_for
from riskcore.study.schema import LEAST_LOSS, Case, StudySpec


@dataclass(frozen=True, eq=False)
class CaseResults:
    """A run's estimate, ranking and plan under one case's sliders and budget."""

    run: Run
    spec: StudySpec  # the study's latest name, options and cases, which its run may lag behind
    case: Case
    threshold: float | None = None  # to pass, in place of the case's level or return period

    def but(self, **changes: Any) -> "CaseResults":
        """Return the results of this case with some of its fields changed."""
        return results_of(self.run, self.spec, self.case.model_copy(update=changes), self.threshold)

    @cached_property
    def estimate(self) -> Estimate:
        case = self.case
        return estimate(
            self.run,
            case.sliders,
            measure=case.measure,
            threshold=self.threshold,
            level=case.level,
            return_period=case.return_period,
        )

    @property
    def cautions(self) -> list[str]:
        """What the reader of the estimate, or of a ranking by it, must know."""
        found = self.estimate
        return cautions_of(self.run, measure_cautions(found.weights, found.measure), [found.doubt])

    @cached_property
    def return_period(self) -> float:
        """The return period chosen, or that of the level chosen, in years."""
        return self.estimate.return_period or 1 / max(self.estimate.annual_rate, 1e-5)

    @cached_property
    def baseline(self) -> Exceedance:
        """The curve of the same measure, with no slider moved."""
        return Exceedance(weigh(self.estimate.weights.run), self.estimate.measure)

    @property
    def cost_curve(self) -> LossCurve:
        """The curve of the loss in money, under the same sliders."""
        return loss_curve(self.run, priced_measure(self.run), self.case.sliders)

    def on_measure(self, measure: str, threshold: float | None = None) -> "CaseResults":
        """Return another measure's results: at a threshold, or else at the same return period."""
        changes = {"measure": measure, "level": None, "return_period": self.return_period}
        return CaseResults(self.run, self.spec, self.case.model_copy(update=changes), threshold)

    def cut_off_from(self, kind: str) -> CutOff:
        """Find who loses timely access to one kind of critical place."""
        return CutOff.of_run(self.run, kind, self.case.sliders)

    @property
    def ranking(self) -> PairedRanking:
        """Ranks the bridges by the rate of passing the threshold, whatever the goal."""
        return _ranking(self.estimate, False)

    @cached_property
    def causes(self) -> list[str] | None:
        """Titles what most often closes each asset, if anything but shaking can."""
        return likeliest_causes(self.estimate.weights)

    def cause_columns(self, assets: Ints) -> dict[str, list[str]]:
        """Return these assets' kinds and likeliest causes of closing, if the ground can fail."""
        if (all_assets := self.run.study.assets).ground is None:
            return {}
        likeliest = self.closures().likeliest
        return {
            "kind": [str(all_assets.kind[asset]) for asset in assets],
            "likely_closed_by": [likeliest[asset] for asset in assets],
        }

    def closures(self, *, given: bool = False) -> Causes:
        """Split the closures by cause: in the events that pass the threshold, or else in all."""
        weights = self.estimate.weights
        return split_by_cause(weights, self.estimate.passing) if given else split_by_cause(weights)

    @cached_property
    def goal(self) -> Goal:
        return find_goal(self.case.goal, self.run.study)

    @cached_property
    def for_goal(self) -> "CaseResults":
        """The same case's results, on the measure that its goal lowers."""
        name = self.goal.name
        name = priced_measure(self.run) if name == LEAST_LOSS else name
        if not self.goal.on_average or name == self.case.measure:
            return self
        case = self.case.model_copy(update={"measure": name, "level": None})
        return results_of(self.run, self.spec, case)

    @property
    def aims_too_low(self) -> bool:
        """Tell whether the goal is to make rarer a disruption that nobody would notice."""
        return not self.goal.on_average and is_trivial(self.estimate)

    @property
    def better_aim(self) -> Estimate | None:
        """The estimate at the shortest usual return period whose loss would be noticed."""
        return better_threshold(self.estimate)

    @property
    def refusal(self) -> str:
        """Says why the threshold is too mild to plan for, and what to aim at; or is blank."""
        if not self.aims_too_low:
            return ""
        better = self.better_aim
        instead = (
            f"About once in {better.return_period:,.0f} years, {_passing(better)}: aim at that."
            if better
            else "No earthquake as common as once in 10,000 years does much worse: aim at least"
            " loss."
        )
        return (
            f"A day on which {_passing(self.estimate)} is much like any other, so making it rarer"
            f" is not worth a plan. {instead}"
        )

    @property
    def counts_delay(self) -> bool:
        """Whether the loss in money includes delay."""
        return priced_measure(self.run) == TOTAL_COST

    @property
    def goal_ranking(self) -> PairedRanking:
        """Ranks the bridges by what each alone does for the goal."""
        return _ranking(self.for_goal.estimate, self.goal.on_average)

    @cached_property
    def goal_robustness(self) -> Robustness | None:
        """That ranking under each alternative, if the study has any."""
        return _robustness(self.for_goal.estimate, self.goal.on_average)

    @cached_property
    def robustness(self) -> Robustness | None:
        """The ranking under each alternative, if the study has any."""
        return _robustness(self.estimate, False)

    @cached_property
    def losses(self) -> ZoneLosses | None:
        if ACCESS not in self.run.measures:
            return None
        return ZoneLosses.of_run(weigh(self.run.for_measure(ACCESS), self.case.sliders))

    @cached_property
    def zone_minutes(self) -> Floats | None:
        """The (3, zones) losses at the return period, and its 95% interval."""
        if self.losses is None:
            return None
        utils = self.losses.level_with_band(self.losses.by_zone(), self.return_period)
        return utils / self.run.study.spec.accessibility.decay_per_min

    @cached_property
    def options(self) -> Options:
        return build_options(self.spec.retrofit, self.run.study.assets, self.run.study.spec.money)

    @property
    def planner(self) -> Planner:
        return planner_for(self.evaluator)

    def search(self, progress: Progress) -> BestPlans:
        """Find the best plan at every budget, and make each quick to price."""
        planner = planner_for(self.evaluator, progress)
        for stop in planner.curve:
            progress.check()
            planner.evaluator.school_ratios(stop.plan)
            Appraisal.of(self.loss_evaluator.guess(stop.plan))
        return BestPlans(planner)

    @property
    def budget(self) -> float:
        """All the money, even if it is spread over years. With none chosen, a usual amount."""
        return BestPlans(self.planner).usual if self.case.budget is None else self.case.budget

    @cached_property
    def kept(self) -> Case | None:
        """The case with its own plan, or the study's kept plan if that was made for this case."""
        is_own = self.case.has_plan or self.threshold is None
        return kept_for(self.case, self.spec.retrofit) if is_own else None

    @property
    def fresh_plan(self) -> PlanArray:
        """The best plan for the budget as things stand, with the study's hand edits."""
        return plan_with_edits(self.planner, self.budget, self.spec.retrofit, self.case.years)

    @property
    def plan(self) -> PlanArray:
        """The plan that is kept or pinned, or else the fresh one."""
        return self.options.plan_of(self.kept.plan) if self.kept else self.fresh_plan

    @cached_property
    def made_for(self) -> dict[str, str]:
        return made_for(self.run, self.spec.retrofit, self.case.sliders)

    def with_plan(self, plan: PlanArray) -> Case:
        """Return the case with this plan, and what it was made for, to keep or to pin."""
        made = (self.kept and self.kept.made_for) or self.made_for
        changes = {"budget": self.budget, "plan": self.options.by_name(plan), "made_for": made}
        return self.case.model_copy(update=changes)

    @cached_property
    def staleness(self) -> str:
        """Says what has changed since the kept or pinned plan was made, or is blank."""
        if self.kept is None:
            return ""
        labels = dict(zip(self.options.bridges.ids, self.options.bridges.labels, strict=True))
        gone = self.options.not_on_offer(self.kept.plan)
        lost = [f"{self.kept.plan[own]} for {labels.get(own, own)}" for own in gone]
        return stale_words(changed_since(self.kept.made_for, self.made_for), lost)

    @property
    def plan_problems(self) -> list[str]:
        """What is wrong with the kept or pinned plan. Finding that needs no search."""
        if self.kept is None:
            return []
        return distinct(breaches(self.options, self.plan, self.case.budget), [self.staleness])

    def about(self, is_verified: bool | None = None) -> About:
        return about(self.spec.name, self.run, self.case.sliders, is_verified)

    @property
    def evaluator(self) -> PlanEvaluator:
        """Judges plans by the case's goal."""
        found = self.for_goal.estimate
        threshold = None if self.goal.on_average else found.threshold
        return evaluator_for(
            self.run, found.measure.name, self.case.sliders, threshold, self.spec.retrofit
        )

    @property
    def loss_evaluator(self) -> PlanEvaluator:
        return evaluator_for(
            self.run, priced_measure(self.run), self.case.sliders, None, self.spec.retrofit
        )

    def pinned_result(self) -> Assessment | None:
        """Assess the case's own plan, if it has one. It is verified if that has been done."""
        return self.evaluator.best_known(self.plan) if self.case.has_plan else None


def as_simulated(run: Run) -> CaseResults:
    """Return the run's results on the default measure, with no slider moved."""
    return CaseResults(run, run.study.spec, Case(name="Now"))


def _passing(found: Estimate) -> str:
    """Word the passing of a threshold of time, the only kind that can be too mild."""
    measure, bound = found.measure, "at least" if found.is_inclusive else "over"
    if found.threshold <= measure.unharmed:
        return measure.any_harm
    return measure.phrase.format(f"{bound} {measure.format(round(found.threshold, 9))}")


def _aim(found: Estimate, on_average: bool) -> tuple[object, ...]:
    threshold = None if on_average else (found.threshold, found.quoted_rate)
    return found.weights.run, repr(found.weights.what_if.sliders), found.measure.name, threshold


@shared(key=_aim, keep=8)
def _ranking(found: Estimate, on_average: bool) -> PairedRanking:
    return PairedRanking(found, on_average=on_average)


@shared(key=_aim, keep=8)
def _robustness(found: Estimate, on_average: bool) -> Robustness | None:
    return robustness_of(found, on_average=on_average)


def _key(
    run: Run, spec: StudySpec, case: Case, threshold: float | None = None
) -> tuple[object, ...]:
    return (
        run,
        spec.model_dump_json(include={"name", "description", "retrofit", "case"}),
        case.model_dump_json(),
        threshold,
    )


@shared(key=_key, keep=16)
def results_of(
    run: Run, spec: StudySpec, case: Case, threshold: float | None = None
) -> CaseResults:
    """Return the results of a case, which every session that shows the same one shares.

    Args:
        run: The samples.
        spec: The study as it now stands, whose name, options and cases may be newer than the run's.
        case: The sliders, the measure, the return period in years or the level, and the budget.
        threshold: A loss to pass, in place of the case's level to reach.
    """
    return CaseResults(run, spec, case, threshold)


def pinned_results(results: CaseResults) -> tuple[list[CaseResults], dict[str, str]]:
    """Return the study's pinned cases and, by name, why any of them can no longer be shown."""
    found, left_out = [], {}
    for case in results.spec.case:
        pinned = results_of(results.run, results.spec, case)
        try:
            _ = pinned.estimate, pinned.pinned_result()
        except InputError as error:
            left_out[case.name] = " ".join(error.problems)
        else:
            found.append(pinned)
    return found, left_out
