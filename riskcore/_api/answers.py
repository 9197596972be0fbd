"""What the interface's methods return."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from riskcore._api.conversions import as_path, plain, warned
from riskcore._defaults import (
    DEFAULT_MEASURE,
)
from riskcore._errors import InputError
from riskcore.report.application import write_analysis
from riskcore.results import exports
from riskcore.results.benefit_cost import BenefitCost
from riskcore.results.decision import Decision
from riskcore.study.schema import RARER_DISRUPTION

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, eq=False)
class Plan:
    """Which bridges to retrofit, verified on samples that the search never saw.

    Its risk is the annual rate of passing `threshold` under the goal 'severe'. Under any other
    goal, it is the loss expected in a year, in the unit of `measure`.

    Attributes:
        bridges: One row for each retrofit, in the order to build them: `bridge_id`, `name`,
            `option` and `cost`, and the `year` if there are several.
        cost: Its total, in the study's currency.
        budget: The most that it was allowed to cost, over all its years.
        threshold: The loss whose rate it lowers, or None if it lowers the expected loss.
        annual_rate_before: The risk today.
        annual_rate_after: The same, with the plan built.
        standard_error: The sampling error of that risk.
        warnings: Reasons to doubt it, in words.
        goal: What it aims at: 'loss', 'severe', or the name of a measure.
        measure: The loss that the goal lowers.
        share_removed: The share of today's risk that it removes.
        years: One row for each `year`: its `cost`, the `risk_left` at its end as a share of
            today's, and that share's `standard_error`.
    """

    bridges: pd.DataFrame
    cost: float
    budget: float
    threshold: float | None
    annual_rate_before: float
    annual_rate_after: float
    standard_error: float
    warnings: tuple[str, ...]
    goal: str = RARER_DISRUPTION
    measure: str = DEFAULT_MEASURE
    share_removed: float = math.nan
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    _decision: Decision | None = field(default=None, repr=False)

    def save(self, out: str | Path) -> None:
        """Write it as CSV or, for a name that ends in .xlsx, as a workbook with its warnings.

        Args:
            out: The file. It replaces nothing but an earlier output that has not changed.
        """
        if self._decision is None:
            raise InputError("Only a plan from Run.plan can be saved.")
        exports.write_plan(self._decision, Path(out))


def plan_of(decision: Decision) -> Plan:
    verified, cautions = decision.assessment, plain(decision.cautions)
    columns = ["bridge_id", "name", "option", "cost", *["year"] * (len(decision.years) > 1)]
    return Plan(
        bridges=warned(decision.frame()[columns].reset_index(drop=True), cautions),
        cost=verified.cost,
        budget=decision.budget,
        threshold=verified.evaluator.threshold,
        annual_rate_before=verified.evaluator.before.risk.value,
        annual_rate_after=verified.risk.value,
        standard_error=verified.risk.standard_error,
        warnings=cautions,
        goal=decision.results.goal.name,
        measure=verified.evaluator.paired.measure.name,
        share_removed=verified.share_removed.value,
        years=warned(decision.years_frame(), cautions),
        _decision=decision,
    )


@dataclass(frozen=True, eq=False)
class Access:
    """The loss of accessibility, in utils a person.

    Attributes:
        curve: The `annual_rate` at which the chosen people's mean loss passes each `threshold`. A
            run's own results also have its `standard_error`, and whether it is `reliable`.
        zones: Each zone's `id`, `name` and `loss` at the return period, the worst first.
        warnings: Reasons to doubt it, in words.
    """

    curve: pd.DataFrame
    zones: pd.DataFrame
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Scenario:
    """One event's damage and, if they were asked for, its traffic, access and recovery.

    Attributes:
        event: Its name.
        bridges: One row for each bridge, road section and tunnel: `bridge_id`, `name`, `kind`,
            the median `intensity_g` and its logarithm's `sigma`, and the chance of each damage
            state, from `none` to `complete`. They are NaN where the event says nothing.
        families: The bridges that each family of curves expects in each state or a worse one.
        warnings: Reasons to doubt it, in words.
        day: The day of the recovery whose traffic was solved. The rest are None if none was.
        outcomes: A row for each, such as 'travel_time_ratio': its `mean` with a `standard_error`,
            its `median`, and the `low` and `high` that hold nine realisations in ten.
        cut_off: The zones where most trips may have no route: `id`, `name` and `chance`.
        recovery: The travel time ratio by `day`, in the same terms, if the recovery was solved.
        repairs: Given `damage` and `crews`, the repairs in their best order, each with its `crew`
            and its `start` and `finish` days.
    """

    event: str
    bridges: pd.DataFrame
    families: pd.DataFrame
    warnings: tuple[str, ...]
    day: float | None = None
    outcomes: pd.DataFrame | None = None
    cut_off: pd.DataFrame | None = None
    recovery: pd.DataFrame | None = None
    repairs: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """What changed between two runs, and what that did. Each pair has the first run's first.

    Attributes:
        changes: The inputs that differ, in sentences.
        expected_annual_loss: Each run's, in repairs and delay or, if one lacks delay, in repairs.
        standard_error: The sampling error of each.
        beyond_sampling_error: Whether their difference is more than that, at 95%.
        verdict: The same in words, with which change caused it where the samples can tell.
        plan_added: The ids of the bridges that only the second's plan retrofits.
        plan_dropped: Those that only the first's does.
        projects: A row for each of those, and for each with another option: `bridge_id`, `name`,
            the `change`, and the `first` and `second` options.
        curves: Each run's curve of that loss, as `Run.curve` gives it, at the same thresholds.
        warnings: Reasons to doubt it, in words.
    """

    changes: list[str]
    expected_annual_loss: tuple[float, float]
    standard_error: tuple[float, float]
    beyond_sampling_error: bool
    verdict: str
    plan_added: list[str]
    plan_dropped: list[str]
    projects: pd.DataFrame
    curves: tuple[pd.DataFrame, pd.DataFrame]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A plan's benefit-cost analysis. Money is in present values, but for the capital costs.

    Attributes:
        cost: Of the works.
        benefit: All that `benefits` lists.
        standard_error: The sampling error of the benefit.
        net_present_value: The benefit less the cost.
        benefit_cost_ratio: The one over the other, or None if the plan costs nothing.
        ratio_without_lives: The same, with no deaths or injuries.
        capital_cost: All that is spent, undiscounted.
        break_even_cost: The capital cost at which the ratio would be 1.
        freight: The trucks' part of the benefits in time and distance.
        benefits: `repairs`, `time`, `distance`, `casualties`, `upkeep` and the `residual` value.
        projects: A row for each, with all of the above, its `id`, `name`, `bridges` and `year`.
        years: Each `year`'s undiscounted flows, and its `discount` factor.
        return_periods: The repairs, days closed and deaths before and after, by the number of the
            `project`, which is 0 for the whole study, and by the `years` of the return period.
        sensitivity: The ratio under each answer to each question.
        districts: The hours that each loses and saves in a year, if the run holds them.
        warnings: Reasons to doubt it, in words.
    """

    cost: float
    benefit: float
    standard_error: float
    net_present_value: float
    benefit_cost_ratio: float | None
    ratio_without_lives: float | None
    capital_cost: float
    break_even_cost: float
    freight: float
    benefits: dict[str, float]
    projects: pd.DataFrame
    years: pd.DataFrame
    return_periods: pd.DataFrame
    sensitivity: dict[str, dict[str, float]]
    districts: pd.DataFrame | None
    warnings: tuple[str, ...]
    _found: BenefitCost = field(repr=False)

    def save(self, out: str | Path) -> None:
        """Write it as a workbook for .xlsx, or as a page for each project for .html.

        Args:
            out: The file. It replaces nothing but an earlier output that has not changed.
        """
        write_analysis(self._found, Path(out))


def appraisal_of(found: BenefitCost) -> Appraisal:
    cautions, gains = plain(found.cautions), found.districts
    return Appraisal(
        **found.figures,
        benefits=found.benefits,
        projects=warned(found.projects.copy(), cautions),
        years=warned(found.years_frame(), cautions),
        return_periods=warned(found.by_period.reset_index(), cautions),
        sensitivity=found.sensitivity,
        districts=gains and warned(gains.table.reset_index(drop=True), cautions),
        warnings=cautions,
        _found=found,
    )


@contextmanager
def plan_file(plan: Plan | str | Path | None) -> Iterator[Path | None]:
    """Give a plan as a file, so that its bridges are checked against the study as a file's are."""
    if not isinstance(plan, Plan):
        yield as_path(plan)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            plan.save(file := Path(scratch) / "plan.csv")
            yield file
