"""Tell whether more samples could still change a plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Z_95
from riskcore._caching import shared
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.enumeration import Enumeration, enumerate_plans
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.search import Search
from riskcore.risk.weights import MIN_EFFECTIVE_SAMPLES, effective_count
from riskcore.simulation.analyses.base import Outcome
from riskcore.simulation.fingerprints import digest
from riskcore.simulation.run import CHECK, MOST_REPLAYED, Run

_MOST_SHORTFALL = 0.1  # of the plan's benefit
_MOST_MARGIN = 0.25  # of the plan's benefit
_NO_DIFFERENCE = 0.005  # of the risk
_STEP = 250
_WORTH = 2.0  # of a sample drawn for one setting, in samples of a first batch


def is_thin(assessment: Assessment) -> bool:
    """Tell whether so few samples bear on a risk that no plan, nor the lack of one, can follow."""
    before = assessment.evaluator.before
    return bool(before.risk.value) and effective_count(before.terms) < MIN_EFFECTIVE_SAMPLES / 3


def is_noise(assessment: Assessment) -> bool:
    """Tell whether the held-out samples cannot show that a searched plan does any good."""
    before, removed = assessment.evaluator.before, assessment.share_removed
    if not before.risk.value or not assessment.plan.any():
        return False
    return is_thin(assessment) or removed.value <= Z_95 * removed.standard_error


@dataclass(frozen=True)
class Stability:
    """Says how firmly the samples fix one budget's plan. Shares are of today's risk.

    Attributes:
        benefit: The share that the plan removes, by the surrogate on the held-out samples.
        margin: Half the 95% interval of that share.
        shortfall: How much more a rival removes there, which was searched on those very samples.
            On average it overstates what any number of samples could gain (Mak, Morton and Wood
            1999).
        effective_samples: Those behind today's risk, in the held-out half.
        samples: Those in the whole run.
    """

    benefit: float
    margin: float
    shortfall: float
    effective_samples: float
    samples: int

    @property
    def _lack(self) -> float:
        """The factor on the samples that would make it stable, as their errors shrink."""
        size = max(self.benefit, 0)
        return max(
            MIN_EFFECTIVE_SAMPLES / max(self.effective_samples, 1),
            (self.margin / max(_MOST_MARGIN * size, _NO_DIFFERENCE)) ** 2,
            self.shortfall / max(_MOST_SHORTFALL * size, _NO_DIFFERENCE),
        )

    @property
    def is_stable(self) -> bool:
        return self._lack <= 1

    @property
    def words(self) -> str:
        """Says whether more samples could change the plan."""
        if self.is_stable:
            return (
                "More samples would hardly change what this plan buys: a second search, on the"
                " other half of them, does no more than a tenth better."
            )
        if self.shortfall <= _MOST_SHORTFALL * self.benefit:
            return "Too few samples bear on this plan to be sure of what it buys."
        points = np.format_float_positional(100 * self.shortfall, 2, fractional=False, trim="-")
        return (
            "More samples could still change this plan: a second search, on the other half of them,"
            f" removes a further {points}% of the risk there, by a quick estimate."
        )

    @property
    def more_samples(self) -> int:
        """The next batch to add. It is 0 once stable, or once plans could use no more."""
        if self.is_stable:
            return 0
        wanted = min(max((self._lack - 1) / _WORTH, 0.25), 1) * max(self.samples, 4 * _STEP)
        return max(min(_STEP * math.ceil(wanted / _STEP), MOST_REPLAYED - self.samples), 0)


@shared(key=lambda planner, check: planner, keep=4)
def _rival(planner: Planner, check: Callable[[], None]) -> Search | Enumeration:
    problem = planner.paired, planner.evaluator.weights.rate, planner.threshold, planner.options
    return enumerate_plans(*problem, CHECK) or Search(*problem, check, CHECK)


def stability_of(
    planner: Planner, budget: float, run: Run, check: Callable[[], None] = lambda: None
) -> Stability:
    """Search again on the held-out half, and compare the two plans for this budget.

    Args:
        planner: The search whose plan is in question.
        budget: In the study's currency.
        run: The whole run.
        check: May raise, to stop the work.
    """
    evaluator, budget = planner.evaluator, max(budget, planner.budgets[0])
    own = evaluator.guess(planner.plan_for(budget))
    removed, options = own.share_removed, planner.options

    def search_again() -> Outcome:
        return {"share": evaluator.guess(_rival(planner, check).best(budget)).share_removed.value}

    offer = options.allowed, options.factor, options.ground_factor, options.helps
    aim = evaluator.weights.what_if.sliders.given(), planner.threshold, budget
    name = digest(aim, {"offer": b"".join(array.tobytes() for array in offer)})
    shelf = planner.paired.run.shelf("rival", {"share": ()}, planner.paired.identity)
    rival = float(shelf.recall(search_again, int(name[:16], 16))["share"])
    return Stability(
        removed.value,
        Z_95 * removed.standard_error,
        max(rival - removed.value, 0),
        effective_count(evaluator.before.terms),
        len(run),
    )
