"""The benefit-cost analysis of a plan and of each project in it, as a grant's reviewer asks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcore._arrays import Floats, Ints
from riskcore._errors import InputError
from riskcore.inputs.money import OF_CASUALTIES, OF_TRAVEL, price_cautions
from riskcore.results.cautions import distinct
from riskcore.results.decision import Decision
from riskcore.results.districts import DistrictGains, district_gains
from riskcore.retrofit.attribution import savings_by_project
from riskcore.retrofit.benefits import Appraisal
from riskcore.retrofit.paired_samples import damage_with
from riskcore.retrofit.projects import project_name
from riskcore.risk.curves import Exceedance
from riskcore.risk.weights import weigh
from riskcore.simulation.harms import days_closed, own_harms
from riskcore.simulation.measures import DIRECT_COST
from riskcore.simulation.progress import Progress
from riskcore.study.alternatives import model_title

# Each kind of benefit, with the harms in it. Freight is part of time and distance.
KINDS = {
    "repairs": ("repairs",),
    "time": ("car_hours", "truck_hours"),
    "distance": ("car_km", "truck_km"),
    "casualties": (*OF_CASUALTIES,),
}
FREIGHT = ("truck_hours", "truck_km")
BENEFITS = (*KINDS, "upkeep", "residual")  # these add up to the benefit
RETURN_PERIODS = (100, 475, 1000, 2475)
# What is tried in the sensitivity analysis. The ranges are our choice.
_FACTORS = {
    "time": ("Value of time", 0.75, 1.25),
    "casualties": ("Value of a life", 0.6, 1.4),
    "repairs": ("Cost of repairs", 0.5, 2.0),
}
_WORKS, _RATES, _HORIZONS = (0.5, 2.0), (0.031, 0.1), (20, 50)


@dataclass(frozen=True, eq=False)
class BenefitCost:
    """A verified plan's analysis. Money is in the study's currency, in constant prices."""

    decision: Decision
    saved: pd.DataFrame  # by project, from `savings_by_project`
    districts: DistrictGains | None  # None if the run does not say whose hours are lost

    @property
    def whole(self) -> Appraisal:
        return self.decision.appraisal

    @property
    def currency(self) -> str:
        return self.decision.options.currency

    @cached_property
    def _starts(self) -> Ints:
        return np.array([year for year, _ in self.decision.projects], int)

    @cached_property
    def _capital(self) -> Floats:
        return np.array([project.cost for _, project in self.decision.projects])

    @cached_property
    def annual(self) -> pd.DataFrame:
        """What each project saves in a year once it is open: each of KINDS, and `freight`."""
        money = self.decision.results.run.study.spec.money
        prices = {name: money.value(key) for name, key in (OF_TRAVEL | OF_CASUALTIES).items()}
        priced = self.saved * pd.Series(prices | {"repairs": 1.0})
        kinds = KINDS | {"freight": FREIGHT}
        return pd.DataFrame({kind: priced[list(own)].sum(axis=1) for kind, own in kinds.items()})

    @cached_property
    def projects(self) -> pd.DataFrame:
        """A row for each project, in order. Its money is present values, but for capital costs."""
        options, plan, timing = self.decision.options, self.decision.plan, self.whole.timing
        starts, capital = self._starts, self._capital
        projects = [project for _, project in self.decision.projects]
        ids = [[options.bridges.ids[asset] for asset in own.assets] for own in projects]
        works = (dict.fromkeys(options.names[o] for o in plan[own.assets]) for own in projects)
        table = pd.DataFrame(
            {
                "project": np.arange(1, len(projects) + 1),
                "id": [" + ".join(own) for own in ids],
                "name": [project_name(options, own) for own in projects],
                "bridges": ids,
                "work": ["; ".join(own) for own in works],
                "year": starts,
                "opens": starts + timing.lead_years,
                "capital_cost": capital,
                "cost": capital * timing.of_cost(starts),
                **self.annual.mul(timing.of_saving(starts), axis=0),
                "upkeep": capital * timing.of_upkeep(starts) + 0.0,
                "residual": capital * timing.of_residual(starts),
            }
        )
        benefit, cost = table[list(BENEFITS)].sum(axis=1), table["cost"].where(table["cost"] > 0)
        net = cost - table["upkeep"] - table["residual"]
        return table.assign(
            benefit=benefit,
            standard_error=self.saved["standard_error"] * timing.of_saving(starts),
            net_present_value=benefit - table["cost"],
            benefit_cost_ratio=benefit / cost,
            ratio_without_lives=(benefit - table["casualties"]) / cost,
            break_even_cost=(capital * table[list(KINDS)].sum(axis=1) / net).clip(lower=0),
        )

    @property
    def benefits(self) -> dict[str, float]:
        """The present value of each of BENEFITS."""
        return {name: float(self.projects[name].sum()) for name in BENEFITS}

    @property
    def figures(self) -> dict[str, Any]:
        """The plan's headline figures, named as its projects' are. A ratio may be None."""
        whole, ratio = self.whole, self.whole.benefit_cost_ratio
        return {
            "cost": whole.present_cost,
            "benefit": whole.benefit.value,
            "standard_error": whole.benefit.standard_error,
            "net_present_value": whole.net_present_value.value,
            "benefit_cost_ratio": ratio and ratio.value,
            "ratio_without_lives": ratio and whole.ratio_without_lives,
            "capital_cost": whole.cost,
            "break_even_cost": whole.break_even_cost,
            "freight": float(self.projects["freight"].sum()),
        }

    def years_frame(self, last: int | None = None, project: int | None = None) -> pd.DataFrame:
        """Return each year's flows, undiscounted, for all the projects or the one at this index."""
        timing, own = self.whole.timing, slice(None) if project is None else [project]
        starts, capital = self._starts[own], self._capital[own]
        year = np.arange(1, (last or timing.last_year(starts).max(initial=1)) + 1)
        spent, is_open, ends = timing.shares(starts, year)
        table = pd.DataFrame({"year": year, "discount": timing.discount(year)})
        table["capital_cost"] = spent @ capital
        table[list(self.annual)] = is_open @ self.annual.to_numpy()[own]
        table["upkeep"] = 0.0 - timing.upkeep_share * (is_open @ capital)
        table["residual"] = timing.share_left * (ends @ capital)
        return table.assign(benefit=table[list(BENEFITS)].sum(axis=1))

    @cached_property
    def by_period(self) -> pd.DataFrame:
        """The repairs, days closed and deaths that each return period brings, before and after.

        Its index is the project's number, or 0 for all the study's assets, and the return period.
        The days are summed over the assets.
        """
        results = self.decision.results
        run, measure = (
            results.run.for_measure(DIRECT_COST).replayable,
            results.run.measures[DIRECT_COST],
        )
        weights, harms = weigh(run, results.case.sliders), own_harms(run.study, with_travel=False)
        tables = {"repairs": harms["repairs"], "days_closed": days_closed(run.study)}
        tables["deaths"] = harms["deaths"]
        after = damage_with(
            run, np.arange(len(run)), results.options.factors_of(self.decision.plan)
        )
        groups = [np.arange(after.shape[1]), *(own.assets for _, own in self.decision.projects)]

        def levels(table: Floats, damage: Ints) -> Iterator[float]:
            for assets in groups:
                curve = Exceedance(weights, measure, table[assets, damage[:, assets]].sum(axis=1))
                yield from (curve.level(1 / years) for years in RETURN_PERIODS)

        columns = {
            f"{name}_{when}": list(levels(table, damage))
            for name, table in tables.items()
            for when, damage in (("before", run.samples.damage), ("after", after))
        }
        index = range(len(groups)), RETURN_PERIODS
        return pd.DataFrame(columns, pd.MultiIndex.from_product(index, names=["project", "years"]))

    @cached_property
    def sensitivity(self) -> dict[str, dict[str, float]]:
        """The ratio under each answer to each question, with the widest question first."""
        whole, found = self.whole, dict[str, dict[str, float]]()
        if not whole.present_cost:
            return found
        for model in self.decision.priced.by_model:
            ratio = float(whole.ratio_with(model.before.value - model.after.value))
            found.setdefault(model.branch.question.title, {})[model_title(model.branch.name)] = (
                ratio
            )
        benefits, cost, benefit = self.benefits, whole.present_cost, whole.benefit.value
        for kind, (title, *factors) in _FACTORS.items():
            if benefits[kind]:
                found[title] = {
                    f"× {x:g}": (benefit + (x - 1) * benefits[kind]) / cost for x in factors
                }
        found["Cost of the works"] = {
            f"× {x:g}": (benefit + (whole.present_savings - benefit) * (1 - x)) / cost / x
            for x in _WORKS
        }
        for title, key, values, words in (
            ("Discount rate", "discount_rate", _RATES, "{:.1%}"),
            ("Years, and the value left", "horizon_years", _HORIZONS, "{:g} years"),
        ):
            others = {x: whole.with_timing(**{key: x}) for x in values}
            found[title] = {
                words.format(x): y.benefit.value / y.present_cost for x, y in others.items()
            }
        return dict(sorted(found.items(), key=lambda item: -np.ptp(list(item[1].values()))))

    @property
    def cautions(self) -> list[str]:
        results, whole = self.decision.results, self.whole
        said = [
            ""
            if whole.counts_delay
            else "Delay does not count: the run has no samples of its cost.",
            "" if results.run.study.spec.money.value("value_of_life") else "Lives are priced at 0.",
        ]
        return distinct(self.decision.priced_cautions, said, self.decision.priced.warnings)


def appraise(decision: Decision, progress: Progress) -> BenefitCost:
    """Verify a plan's worth, if that has not been done, and share it among projects and places.

    Raises:
        InputError: The study is in another currency, and has not given its own prices.
    """
    if not decision.appraisal.is_priced:
        raise InputError(price_cautions(decision.results.run.study)[0])
    decision.checks[-1].run(progress)
    decision = decision.refreshed()
    saved = savings_by_project(decision.priced, decision.years, decision.appraisal.stages, progress)
    found = BenefitCost(decision, saved, district_gains(decision, saved, progress))
    _ = found.by_period  # here, so that no page waits for it
    return found
