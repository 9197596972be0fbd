"""What a plan is worth in money, quickly enough for a drag."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.inputs.money import in_other_currency
from riskcore.inputs.options import PlanArray
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.discounting import Timing
from riskcore.risk.weights import ValueWithError
from riskcore.simulation.harms import casualty_costs
from riskcore.simulation.measures import DIRECT_COST, TOTAL_COST
from riskcore.simulation.run import Run


def priced_measure(run: Run) -> str:
    """Name the measure of annual loss: all of it or, with no recovery solved, all but delay."""
    return TOTAL_COST if TOTAL_COST in run.measures else DIRECT_COST


def to_whole_run(priced: Assessment) -> float:
    """Return the factor from the held-out half's loss to the whole run's."""
    evaluator = priced.evaluator
    return float(evaluator.today.value / max(evaluator.before.terms.sum(), 1e-300))


def saved_by_asset(priced: Assessment, per_bridge: Floats) -> Floats:
    """Return the (assets,) annual savings of a (assets, levels) harm, which are exact."""
    evaluator, saved = priced.evaluator, np.zeros(len(priced.plan))
    for changes in (replay.changes(priced.plan) for replay in evaluator.replays):
        terms = evaluator.weights.rate[changes.row] * changes.saved(per_bridge)
        saved += np.bincount(changes.asset, terms, len(saved))
    return saved * to_whole_run(priced)


class Stages(NamedTuple):
    """What each year's projects cost, and then save every year. Arrays are (years,)."""

    cost: Floats
    own: Floats  # of the harms that follow from each asset's damage alone
    casualties: Floats  # which are part of those
    on_roads: Floats

    @classmethod
    def of(cls, priced: Assessment, stages: Sequence[PlanArray]) -> "Stages":
        """Split a plan's saving among the years, given all that is started by each.

        The surrogate shares out the saving on the roads, in the order of building.
        """
        evaluator, is_built = priced.evaluator, np.array(stages) > 0
        per_bridge, study = evaluator.paired.measure.per_bridge, evaluator.paired.run.study
        assert per_bridge is not None
        own, casualties = (
            is_built @ saved_by_asset(priced, table)
            for table in (per_bridge, casualty_costs(study))
        )
        cost, shares = np.array([*map(evaluator.options.cost_of, stages)]), np.ones(len(stages))
        if len(stages) > 1:
            left = np.array([evaluator.guess(plan).terms.sum() for plan in stages])
            guessed = evaluator.today.value - to_whole_run(priced) * left - own
            guessed = np.maximum.accumulate(np.maximum(guessed, 0)) + 1e-9 * cost
            shares = guessed / max(guessed[-1], 1e-300)
        on_roads = priced.share_removed.value * evaluator.today.value - own[-1]
        on_roads *= bool(evaluator.paired.measure.analysis)
        return cls(*np.diff([cost, own, casualties, shares * on_roads], prepend=0))


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A plan's cost against its savings, in the study's currency.

    As USDOT asks, upkeep and the value left at the end count among the benefits.
    """

    stages: Stages
    timing: Timing
    annual_loss: ValueWithError  # as things stand
    annual_saving: ValueWithError  # once all is built
    counts_delay: bool
    verified: bool
    is_priced: bool  # false where dollars stand in for the prices of another currency
    saving_span: tuple[float, float] | None = None  # a year, across the alternatives

    @classmethod
    def of(cls, priced: Assessment, stages: Sequence[PlanArray] = ()) -> "Appraisal":
        """Appraise a plan that was assessed on the priced measure, with no threshold.

        `stages` is all that a programme has started by each year. Without them, all starts at once.
        """
        evaluator, study = priced.evaluator, priced.evaluator.paired.run.study
        savings = [benefit.before.value - benefit.after.value for benefit in priced.by_model]
        return cls(
            Stages.of(priced, stages or [priced.plan]),
            Timing.of(study.spec.money, evaluator.options.spec.lead_years),
            evaluator.before.risk,
            priced.lead_over(evaluator.before),
            bool(evaluator.paired.measure.analysis),
            priced.verified,
            not in_other_currency(study, evaluator.paired.measure.prices),
            (min(savings), max(savings)) if savings else None,
        )

    def with_timing(self, **changes: float) -> "Appraisal":
        return replace(self, timing=replace(self.timing, **changes))  # type: ignore[arg-type]

    @property
    def _starts(self) -> Ints:
        return np.arange(1, len(self.stages.cost) + 1)

    @property
    def cost(self) -> float:
        """All that is spent, undiscounted."""
        return float(self.stages.cost.sum())

    @property
    def present_cost(self) -> float:
        return float(self.stages.cost @ self.timing.of_cost(self._starts))

    @property
    def present_savings(self) -> float:
        return float((self.stages.own + self.stages.on_roads) @ self.timing.of_saving(self._starts))

    @property
    def _of_capital(self) -> float:
        """The present value of what is left at the end, less the upkeep."""
        timing, starts = self.timing, self._starts
        return float(self.stages.cost @ (timing.of_residual(starts) + timing.of_upkeep(starts)))

    @property
    def _per_saving(self) -> float:
        """The present value of each 1 of the annual saving."""
        if self.annual_saving.value:
            return self.present_savings / self.annual_saving.value
        return float(self.timing.of_saving(self._starts).mean())

    @property
    def benefit(self) -> ValueWithError:
        """Return the present value of the benefits."""
        error = abs(self._per_saving) * self.annual_saving.standard_error
        return ValueWithError(self.present_savings + self._of_capital, error)

    @property
    def pays(self) -> bool:
        """Tell whether the plan builds something, and brings at least what it costs."""
        return 0 < self.present_cost <= self.benefit.value

    @property
    def net_present_value(self) -> ValueWithError:
        return ValueWithError(self.benefit.value - self.present_cost, self.benefit.standard_error)

    @property
    def benefit_cost_ratio(self) -> ValueWithError | None:
        """Return the benefit over the cost, or None for a plan that costs nothing."""
        benefit, cost = self.benefit, self.present_cost
        return ValueWithError(benefit.value / cost, benefit.standard_error / cost) if cost else None

    def ratio_with(self, annual_saving: float) -> float:
        """Return the ratio if the plan saved this much a year, as under another model."""
        return (annual_saving * self._per_saving + self._of_capital) / self.present_cost

    @property
    def ratio_without_lives(self) -> float:
        """The ratio with neither deaths nor injuries."""
        casualties = self.stages.casualties @ self.timing.of_saving(self._starts)
        return float(self.benefit.value - casualties) / self.present_cost

    @property
    def break_even_cost(self) -> float:
        """The undiscounted cost at which its ratio would be 1."""
        net = self.present_cost - self._of_capital
        return max(self.cost * self.present_savings / net, 0.0) if net > 0 else 0.0
