"""What hangs on each bridge, by which it is inspected sooner, and the crews' areas."""

import numpy as np
import pandas as pd

from riskcore._arrays import Floats, Ints
from riskcore.inputs.assets import Assets
from riskcore.inputs.load import Study
from riskcore.inputs.off_network import DETOUR_KM, DETOUR_KPH, USUAL_TRIP_MIN
from riskcore.network.paths import detour_min
from riskcore.simulation.traffic import traffic_of

# Our judgement, in vehicles a day: any bridge at all; a lifeline; and a person whose
# way to a hospital it is.
_LEAST, _LIFELINE, _PERSON = 100.0, 50_000.0, 2.0
_LONGEST_DETOUR_MIN = 60.0


def _most_by_asset(assets: Assets, by_link: Floats) -> Floats:
    found = np.zeros(len(assets))
    np.maximum.at(found, assets.serving, by_link)
    return found


def stakes(assets: Assets, study: Study | None = None, *, is_solved: bool = False) -> pd.DataFrame:
    """Return their `daily_traffic`, `detour_min`, `hospital_people`, `lifelines` and `stake`.

    Args:
        assets: A study's, or any structures.
        study: Theirs, if they are on its roads.
        is_solved: Take detours, and the traffic that has no count, from the intact equilibrium.
    """
    traffic = assets.table["daily_traffic"].to_numpy(float)
    detour = 60 * assets.table["detour_km"].fillna(DETOUR_KM).to_numpy(float) / DETOUR_KPH
    people, lifelines = np.zeros(len(assets)), [list[str]() for _ in range(len(assets))]
    if study:
        for lifeline in study.lifelines:
            for member in lifeline.members(assets).tolist():
                lifelines[member].append(lifeline.name)
        if study.places:
            people = _most_by_asset(assets, study.places.on_links()[assets.served])
    if study and is_solved:
        solved, is_linked = traffic_of(study), np.isin(np.arange(len(assets)), assets.serving)
        modelled = solved.bridge_flow_vph / study.network.peak_share
        traffic = np.where(is_linked & ~(traffic > 0), modelled, traffic)
        minutes = solved.intact.travel_min
        round_about = detour_min(study.network.roads, minutes, assets.served)
        detour[is_linked] = _most_by_asset(assets, round_about - minutes[assets.served])[is_linked]
    detour = np.minimum(detour, _LONGEST_DETOUR_MIN)
    vehicles = (
        _LEAST + np.where(np.isnan(traffic), assets.likely_traffic, traffic) + _PERSON * people
    )
    vehicles += _LIFELINE * np.array(list(map(bool, lifelines)))
    return pd.DataFrame(
        {
            "daily_traffic": traffic.round(),
            "detour_min": detour.round(1),
            "hospital_people": people.round(),
            "lifelines": list(map("; ".join, lifelines)),
            "stake": vehicles * (1 + detour / USUAL_TRIP_MIN),
        }
    )


def areas(lonlat: Floats, work: Floats, crews: int) -> Ints:
    """Number each place's crew from 1, by halving the map until all crews have equal work."""
    if crews == 1 or len(work) < 2:
        return np.ones(len(work), int)
    xy = lonlat * [np.cos(np.radians(lonlat[:, 1].mean())), 1]
    work = work + 1e-9
    spread = np.average((xy - np.average(xy, 0, work)) ** 2, 0, work)
    order, first = np.argsort(xy[:, spread.argmax()], kind="stable"), crews // 2
    middles = work[order].cumsum() - work[order] / 2
    cut = int(np.clip(middles.searchsorted(work.sum() * first / crews), 1, len(work) - 1))
    found = np.zeros(len(work), int)
    for rows, count, earlier in ((order[:cut], first, 0), (order[cut:], crews - first, first)):
        found[rows] = earlier + areas(lonlat[rows], work[rows], count)
    return found
