"""Travellers' losses and a plan's benefits, totalled by district."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from riskcore.inputs.access.districts import Districts, districts_of
from riskcore.inputs.load import Study
from riskcore.results.decision import Decision
from riskcore.retrofit.gains import hours_saved
from riskcore.risk.weights import weigh
from riskcore.simulation.harms import off_network_travel
from riskcore.simulation.measures import sum_over_bridges
from riskcore.simulation.progress import Progress

OFF_NETWORK = "Users of bridges on no modelled road"


@dataclass(frozen=True, eq=False)
class DistrictGains:
    """Vehicle-hours in an average year. A trip's count half at each of its ends.

    Attributes:
        districts: Their shapes, and the zones in each.
        table: A row for each, by its place among them: its `name`, `people`, `hours_lost`,
            `hours_saved` and that figure's `standard_error`, the `share_of_people`, `share_of_loss`
            and `share_of_benefit` that are its own, the `share_removed` of its loss, and the money
            `spent` there.
    """

    districts: Districts
    table: pd.DataFrame


@lru_cache(maxsize=4)
def _districts(study: Study) -> Districts:
    return districts_of(study.zones, study.districts)


def district_gains(
    decision: Decision, saved: pd.DataFrame, progress: Progress
) -> DistrictGains | None:
    """Total the hours by district, so that those saved add up to the projects' in `saved`."""
    priced, results = decision.priced, decision.results
    run = results.run.for_measure(priced.evaluator.paired.measure.name)
    if "zone_hours" not in run.outcomes:
        return None
    study, options, rate = run.study, decision.options, weigh(run, results.case.sliders).rate
    districts = _districts(study)
    lost = np.maximum(rate @ run.outcomes["zone_hours"] @ districts.shares, 0)
    on_roads = rate @ (run.outcomes["recovery_car_hours"] + run.outcomes["recovery_truck_hours"])
    lost *= on_roads / max(lost.sum(), 1e-300)

    # The held-out half gives the share of each one's loss that goes, as it does the plan's.
    weights, (rows, terms) = priced.evaluator.weights, hours_saved(priced, progress)
    held = weights.rate @ weights.run.outcomes["zone_hours"] @ districts.shares
    terms = terms @ districts.shares * np.where(held > 0, lost / np.maximum(held, 1e-300), 0)
    gain = np.clip(terms.sum(axis=0), 0, lost)
    scale = max(saved["road_hours"].sum(), 0) / max(gain.sum(), 1e-300)

    assets, spent = np.flatnonzero(decision.plan), np.zeros(len(lost))
    where = districts.containing(study.assets.lonlat[assets])
    np.add.at(spent, where, options.cost[assets, decision.plan[assets]])
    table = pd.DataFrame(
        {
            "name": districts.names,
            "people": study.zones.people.sum(axis=1) @ districts.shares,
            "hours_lost": lost,
            "hours_saved": gain * scale,
            "standard_error": weights.standard_error(rows, terms) * min(scale, 2),
            "spent": spent,
        }
    )
    detours = off_network_travel(study)
    hours = sum_over_bridges(detours["car_hours"] + detours["truck_hours"], run.samples.damage)
    kept = (saved["car_hours"] + saved["truck_hours"] - saved["road_hours"]).sum()
    table.loc[len(table)] = [OFF_NETWORK, 0.0, rate @ hours, max(kept, 0), np.nan, 0.0]
    is_listed = (table.index < len(districts.shapes)) | table[
        ["people", "hours_lost", "spent"]
    ].any(axis=1)

    def share(column: str) -> pd.Series:
        return table[column] / max(table[column].sum(), 1e-300)

    table = table.assign(
        share_of_people=share("people"),
        share_of_loss=share("hours_lost"),
        share_of_benefit=share("hours_saved"),
        share_removed=(table["hours_saved"] / table["hours_lost"].replace(0, np.nan)).clip(upper=1),
    )
    return DistrictGains(districts, table[is_listed].sort_values("hours_saved", ascending=False))
