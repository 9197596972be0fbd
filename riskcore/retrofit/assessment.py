"""What one plan does to the risk, and how surely."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskcore._arrays import Floats
from riskcore._errors import Message, Setting, counted
from riskcore.inputs.options import PlanArray
from riskcore.retrofit.checks import Checked
from riskcore.risk.curves import Branch, Curve, Exceedance
from riskcore.risk.weights import ValueWithError, Weights, effective_count
from riskcore.study.alternatives import Question

if TYPE_CHECKING:
    from riskcore.retrofit.evaluator import PlanEvaluator


class Benefit(NamedTuple):
    """What a plan does under one alternative."""

    branch: Branch
    threshold: float | None  # the loss that this branch passes as often as the mean passes its own
    before: ValueWithError
    after: ValueWithError
    share_removed: ValueWithError


def badness(values: Floats, threshold: float | None, unharmed: float) -> Floats:
    """Return 1 for each sample that passes the threshold or, with none, each sample's harm."""
    return values - unharmed if threshold is None else (values > threshold).astype(float)


def _share_removed(weights: Weights, before: Floats, after: Floats) -> ValueWithError:
    left = after.sum() / before.sum() if before.sum() > 0 else 1.0
    error = weights.total(after - left * before).standard_error
    return ValueWithError(1 - left, error / max(before.sum(), 1e-300))


def checked_badness(checked: Checked, threshold: float | None, unharmed: float) -> Floats:
    """Return a checked plan's. A sample that was solved stands for those that were not."""
    filled, solved = (badness(x, threshold, unharmed) for x in (checked.filled, checked.values))
    return filled + (solved - filled) / checked.chance


def _left(today: ValueWithError, removed: ValueWithError) -> ValueWithError:
    """Return the risk that is left of today's."""
    left = 1 - removed.value
    error = math.hypot(left * today.standard_error, today.value * removed.standard_error)
    return ValueWithError(left * today.value, error)


@dataclass(frozen=True, eq=False)
class Assessment:
    """One plan's cost, and what it does to the risk.

    The held-out samples give the share that it removes. Today's risk is that of the whole run, as
    everywhere else, and the risk left follows from the two.
    """

    plan: PlanArray
    cost: float
    verified: bool  # by real solves; otherwise previewed by the surrogate
    evaluator: "PlanEvaluator"
    guessed: Floats  # (held-out samples,) under the plan: exact, or by the surrogate alone
    corrections: tuple[tuple[Checked, float], ...] = ()  # the checks to follow, and how far
    unexplained: float = 0.0  # the share of the plan that is in none of them

    @cached_property
    def values(self) -> Floats:
        """The held-out samples' losses under the plan."""
        if self.verified:
            return self.corrections[0][0].values if self.corrections else self.guessed
        shift = sum(share * (near.values - near.guessed) for near, share in self.corrections)
        least = np.minimum(self.guessed, self.evaluator.paired.measure.unharmed)
        return np.maximum(self.guessed + shift, least)

    @property
    def missed_gaps(self) -> int:
        return int(self.corrections[0][0].missed_gaps) if self.verified and self.corrections else 0

    def _badness(self, threshold: float | None) -> Floats:
        unharmed = self.evaluator.paired.measure.unharmed
        if self.verified and self.corrections:
            return checked_badness(self.corrections[0][0], threshold, unharmed)
        bad = badness(self.guessed, threshold, unharmed)
        for checked, share in self.corrections:
            bad += share * self.evaluator.miss(checked, threshold)
        return bad

    def terms_under(self, weights: Weights, threshold: float | None) -> Floats:
        """Return `terms` under other weights, and another threshold."""
        return weights.rate * self._badness(threshold)

    @cached_property
    def terms(self) -> Floats:
        """Return what each held-out sample adds to the risk."""
        return self.terms_under(self.evaluator.weights, self.evaluator.threshold)

    @property
    def risk(self) -> ValueWithError:
        """Return the annual rate of passing the threshold or, with none, the annual harm."""
        return _left(self.evaluator.today, self.share_removed)

    @cached_property
    def share_removed(self) -> ValueWithError:
        """Return the share of the risk that the plan removes.

        Its error is that of a ratio of paired sums and, in a preview, the surrogate's too.
        """
        removed = _share_removed(self.evaluator.weights, self.evaluator.before.terms, self.terms)
        if self.verified:
            return removed
        own = self.unexplained * self.evaluator.usual_miss * removed.value
        return ValueWithError(min(removed.value, 1), float(np.hypot(removed.standard_error, own)))

    @property
    def is_unseen(self) -> bool:
        """Whether it builds something, and yet changes no held-out sample's part of the risk."""
        return bool(self.plan.any()) and np.array_equal(self.terms, self.evaluator.before.terms)

    @cached_property
    def by_model(self) -> list[Benefit]:
        """The plan's benefit under each alternative alone. That of the jackets is a preview's."""
        evaluator, found = self.evaluator, []
        both = cache(lambda threshold: [x._badness(threshold) for x in (evaluator.before, self)])
        scale = evaluator.today.value / max(evaluator.before.terms.sum(), 1e-300)
        for index, (branch, threshold) in enumerate(evaluator.branches):
            rate, (before, after) = branch.weights.rate, both(threshold)
            if evaluator.is_dragged:  # it scales the held-out half's risk, and shows no errors
                now = float(rate @ before)
                today = ValueWithError(scale * now, np.nan)
                removed = ValueWithError(1 - float(rate @ after) / now if now > 0 else 0.0, np.nan)
            else:
                today = evaluator.today_by_model[index]
                removed = _share_removed(branch.weights, rate * before, rate * after)
            found.append(Benefit(branch, threshold, today, _left(today, removed), removed))
        usual, ratios = self.share_removed, evaluator.school_ratios(self.plan)
        for school, ratio in ratios.items():
            branch = Branch(Question("jackets"), school, 1 / len(ratios), evaluator.weights)
            removed = ValueWithError(min(ratio * usual.value, 1), ratio * usual.standard_error)
            left = _left(evaluator.today, removed)
            found.append(Benefit(branch, evaluator.threshold, evaluator.today, left, removed))
        return found

    @property
    def status(self) -> str:
        """Say in a word whether it is verified or a preview."""
        return "Verified" if self.verified else "Preview"

    def lead_over(self, other: "Assessment") -> ValueWithError:
        """Return how much less risk this plan leaves than the other, sample by sample."""
        evaluator, before = self.evaluator, self.evaluator.before.terms
        lead = _share_removed(evaluator.weights, before, before - (other.terms - self.terms))
        own = self.unexplained * evaluator.usual_miss * self.share_removed.value
        error = 0.0 if self.verified else own
        rest = ValueWithError(1 - lead.value, float(np.hypot(lead.standard_error, error)))
        return _left(evaluator.today, rest)

    @property
    def doubt(self) -> str:
        """Return why the risk left is unreliable, or "" if it is reliable."""
        what = (
            "stay this bad to say how much risk the plan leaves"
            if self.plan.any()
            else "get this bad"
        )
        effective = effective_count(self.evaluator.terms(self.values))
        return self.evaluator.weights.doubt(self.risk.value, effective, what)

    @property
    def warnings(self) -> list[str]:
        warnings = [self.doubt] if self.doubt else []
        if self.missed_gaps:
            cases = counted(self.missed_gaps, "case")
            warnings.append(
                Message(
                    f"In {cases} of damage, the traffic had not quite settled. Raise ",
                    Setting("simulation.max_iterations"),
                    ".",
                )
            )
        return warnings

    @property
    def exceedance(self) -> Exceedance:
        """The held-out half's curve under the plan."""
        return Exceedance(self.evaluator.weights, self.evaluator.paired.measure, self.values)

    def curve_at(self, thresholds: Floats) -> Curve:
        """Return the whole run's curve, lowered as the plan lowers the held-out half's."""
        today = self.evaluator.exceedance_today.at(thresholds)
        if not self.plan.any():
            return today
        before, after = (
            self.evaluator.held_out.rate_above(thresholds),
            self.exceedance.at(thresholds),
        )
        scale = np.divide(today.annual_rate, before, np.zeros(len(before)), where=before > 0)
        rate, error = scale * after.annual_rate, scale * after.standard_error
        return replace(after, annual_rate=rate, standard_error=error)

    def level(self, annual_rate: float) -> float:
        """Return the loss that is reached this often under the plan, scaled in the same way."""
        evaluator, unharmed = self.evaluator, self.evaluator.paired.measure.unharmed
        today, before, after = (
            curve.level(annual_rate) - unharmed
            for curve in (evaluator.exceedance_today, evaluator.held_out, self.exceedance)
        )
        return unharmed + (today * after / before if before > 0 else today)
