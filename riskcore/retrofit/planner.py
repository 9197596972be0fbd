"""Find plans for every budget, and simple plans to compare them with."""

import copy
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cached_property

import numpy as np
from cachetools import LRUCache
from threadpoolctl import threadpool_limits

from riskcore._arrays import Floats, Ints
from riskcore._caching import shared
from riskcore._errors import InputError
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.enumeration import enumerate_plans
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.projects import unfit_for
from riskcore.retrofit.ranking import PairedRanking, expected_harm_removed
from riskcore.retrofit.search import Search
from riskcore.risk.curves import Exceedance
from riskcore.risk.estimate import Estimate
from riskcore.risk.weights import weigh
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import SEARCH
from riskcore.simulation.solver import default_workers
from riskcore.simulation.traffic import traffic_of

# Percentages of the cost of the dearest option on every bridge.
BUDGET_STOPS = (
    0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 80, 100,
)  # fmt: skip
_SPOTS, _SPOT_STEPS = (1.5, 5, 15, 40), 6  # the stops that are checked by a few solves
_PLANS_KEPT = 200
_ALIKE = 0.005  # of the risk


def check_budget(options: Options, budget: float) -> None:
    """Refuse a budget that does not cover the bridges forced in."""
    if budget < (least := options.cost_of(options.least_plan)):
        raise InputError(
            f"The bridges forced in cost {least:,.0f}, more than the budget of {budget:,.0f}. "
            "Raise the budget, or force fewer."
        )


class Planner:
    """A planner searches for plans on one half of a run, and evaluates them on the other.

    Making one runs the search at each of `budgets`, and checks some of those plans by a few solves.
    `best` answers any other budget. Budgets are in the unit of the options' costs, and targets in
    that of the evaluator's risk.

    Args:
        evaluator: Gives the samples, the options, the sliders and the threshold.
        progress: Follows the search, and may cancel it.
    """

    def __init__(self, evaluator: PlanEvaluator, progress: Progress | None = None) -> None:
        progress = progress or Progress()
        paired, options, threshold = evaluator.paired, evaluator.options, evaluator.threshold
        self.evaluator, self.options = evaluator, options
        self.paired, self.threshold = paired, threshold
        self._weights = weigh(paired.run.half(SEARCH), evaluator.weights.what_if.sliders)
        least = options.cost_of(options.least_plan)
        self.budgets = np.unique(
            np.maximum(np.array(BUDGET_STOPS) * options.dearest_total / 100, least)
        )
        spots = np.unique(self.budgets.searchsorted(np.array(_SPOTS) * options.dearest_total / 100))
        progress.begin("Searching", 0, len(self.budgets) + 1 + _SPOT_STEPS * len(spots))
        with threadpool_limits(1, "blas"), ThreadPoolExecutor(default_workers()) as pool:
            fitted = pool.submit(lambda: paired.exact or paired.predicted)
            problem = paired, self._weights.rate, threshold, options
            self.search = enumerate_plans(*problem) or Search(*problem, progress.check)
            fitted.result()
            self._plans: list[PlanArray] = []
            with closing(pool.map(self._plan, self.budgets.tolist())) as plans:  # type: ignore[type-var]
                for plan in plans:
                    self._plans.append(plan)
                    progress.reach(len(self._plans) + 1)
            for stop in spots:
                evaluator.spot_check(self._plans[stop], progress.part(progress.done, _SPOT_STEPS))
        self._between_stops = LRUCache[tuple[float, int | None], PlanArray](_PLANS_KEPT)
        self._lock = threading.Lock()

    def _plan(
        self, budget: float, start: PlanArray | None = None, most: int | None = None
    ) -> PlanArray:
        plan = self.search.best(budget, start)
        if unfit := unfit_for(self.paired.run.study, self.options, self.search.risks, budget, most):
            plan = self.search.without(plan, budget, unfit)
        self.evaluator.guess(plan)  # which is then kept
        return plan

    @property
    def curve(self) -> list[Assessment]:
        """The plan at each of `budgets`, as it is best known."""
        return [self.evaluator.best_known(plan) for plan in self._plans]

    def plan_for(self, budget: float, most: int | None = None) -> PlanArray:
        """Return the best plan found within this budget, or else the committed bridges alone.

        `most` limits the number of its projects.
        """
        budget = max(float(budget), self.budgets[0])
        stop = int(self.budgets.searchsorted(budget, "right")) - 1
        if self.budgets[stop] == budget and not most:
            return self._plans[stop]
        with self._lock:
            if (budget, most) in self._between_stops:
                return self._between_stops[budget, most]
        found = self._plan(budget, self._plans[stop], most)
        with self._lock:
            return self._between_stops.setdefault((budget, most), found)

    def best(self, budget: float) -> Assessment:
        """Return the best plan found within this budget, as it is best known."""
        check_budget(self.options, budget)
        return self.evaluator.best_known(self.plan_for(budget))

    def judged_by(self, evaluator: PlanEvaluator) -> "Planner":
        """Return the same plans as another evaluator previews them, with no new search."""
        other = copy.copy(self)
        other.evaluator = evaluator
        vars(other).pop("_guessed", None)
        return other

    def stop_reaching(self, target: float) -> int:
        """Return the index of the first budget whose preview leaves at most the target risk."""
        reached = [i for i, stop in enumerate(self.curve) if stop.risk.value <= target]
        if not reached:
            most = max(stop.share_removed.value for stop in self.curve)
            raise InputError(
                f"No budget reaches the target: these options remove at most {most:.0%} of the "
                "risk. Ease the target, or offer stronger options."
            )
        return reached[0]

    def least_budget(self, target: float) -> float:
        """Return the smallest budget found whose preview leaves at most the target risk."""
        stop = self.stop_reaching(target)
        low, high = self.budgets[[max(stop - 1, 0), stop]].tolist()
        for _ in range(7):
            middle = (low + high) / 2
            low, high = (low, middle) if self.best(middle).risk.value <= target else (middle, high)
        cost = self.best(high).cost
        return cost if self.best(cost).risk.value <= target else high

    def cheapest_as_good(self, budget: float) -> float:
        """Return the least of the budgets that does about as well as this one, or this one.

        The surrogate alone judges that, so that no check can move a budget that follows from it.
        """
        enough = self.evaluator.guess(self.plan_for(budget)).share_removed.value - _ALIKE
        pairs = zip(self.budgets.tolist(), self._guessed, strict=True)
        return min([budget, *(stop for stop, share in pairs if stop and share >= enough)])

    @cached_property
    def _guessed(self) -> list[float]:
        return [self.evaluator.guess(plan).share_removed.value for plan in self._plans]

    @property
    def knee(self) -> Assessment:
        """Return the plan past which money buys less than it does on average."""
        cost = np.array([self.options.cost_of(plan) for plan in self._plans])
        removed = np.array(self._guessed)  # which no check moves
        lead = removed * cost.max() - cost * removed.max()
        return self.evaluator.best_known(self._plans[int(np.argmax(lead))])

    def simple_plans(self, budget: float) -> dict[str, PlanArray]:
        """Go down each simple list, giving the standard option to each bridge the money covers."""
        return {name: self._down_the_list(order, budget) for name, order in self._lists.items()}

    @cached_property
    def _lists(self) -> dict[str, Ints]:
        bridges, run = self.options.bridges, self.paired.run
        merit = {
            "Weakest first": -bridges.fragility.shaking.median.mean(axis=1),
            "Busiest first": traffic_of(run.study).bridge_flow_vph,
            "Top of the ranking": self._one_at_a_time(),
        }
        return {name: np.argsort(-score, kind="stable") for name, score in merit.items()}

    def _one_at_a_time(self) -> Floats:
        """Score each bridge's retrofit alone, on the search half. A higher score is better."""
        if self.threshold is None:
            return expected_harm_removed(self.paired, self._weights, SEARCH.rows)
        exceedance = Exceedance(self._weights, self.paired.measure, self.paired.values[SEARCH.rows])
        estimate = Estimate(exceedance, self.threshold, None)
        return -np.argsort(PairedRanking(estimate, self.paired, SEARCH.rows).preview.bridge)

    def _down_the_list(self, order: Ints, budget: float) -> PlanArray:
        options, plan = self.options, self.options.least_plan
        standard = np.log(self._weights.what_if.retrofit_factor)
        unlike = np.abs(np.log(options.factor).mean(axis=2) - standard)
        unlike -= 100 * options.helps.sum(axis=2)  # the standard option meets all that threatens
        unlike[:, 0] = 1e9
        choice = np.where(np.isfinite(options.allowed), unlike, np.inf).argmin(axis=1)
        room = budget - options.cost_of(plan)
        for bridge in order:
            extra = options.cost[bridge, choice[bridge]] - options.cost[bridge, plan[bridge]]
            if extra <= room and np.isfinite(extra):
                plan[bridge], room = choice[bridge], room - extra
        return plan


@shared(key=lambda evaluator, progress=None: evaluator, keep=12)
def planner_for(evaluator: PlanEvaluator, progress: Progress | None = None) -> Planner:
    """Return the evaluator's planner, which pages, sessions and reports share."""
    return Planner(evaluator, progress)
