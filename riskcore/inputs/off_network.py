"""Bridges on no modelled road: which of them count, and what closing one costs its traffic."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import exprel

from riskcore._arrays import Floats
from riskcore._errors import Message, Weight, counted
from riskcore.fragility.hazus import CULVERT_DESIGN, MAJOR_SPAN_M
from riskcore.inputs.assets import Assets
from riskcore.study.alternatives import elasticities
from riskcore.study.network import Network
from riskcore.study.schema import StudySpec

# Defaults, for a usual bridge and for one with a major span, which has few neighbours.
DETOUR_KM, MAJOR_DETOUR_KM = 3.0, 40.0
DETOUR_KPH, USUAL_TRIP_MIN = 50.0, 20.0
OFF_NETWORK = "some closures are priced by count and detour"
LEFT_OUT = "some large structures are left out"
_MOST_NAMED, _LARGE_M, _NEARBY_KM = 3, 100.0, 10.0


class DailyHarm(NamedTuple):
    """What each asset's closure costs in a day, beyond the modelled roads. Arrays are (assets,)."""

    hours_a_day: Floats
    truck_hours: Floats
    km_a_day: Floats
    truck_km: Floats
    trips_given_up: Floats


def by_vehicle(day: Mapping[str, Floats]) -> dict[str, Floats]:
    """Split a day's harm, named as `DailyHarm` names it, into the harms that have prices."""
    trucks = {name: day[name] for name in ("truck_hours", "truck_km")}
    cars = day["hours_a_day"] - day["truck_hours"], day["km_a_day"] - day["truck_km"]
    return trucks | dict(zip(("car_hours", "car_km"), cars, strict=True))


def with_detours(rows: pd.DataFrame, matches: pd.DataFrame, is_given: pd.Series) -> pd.DataFrame:
    """Give these road bridges their own counts, and a detour. Rows that are given stay so."""
    own = matches.loc[rows["bridge_id"]].set_axis(rows.index)
    is_default = own["is_beside"] & rows["detour_km"].isna()
    default = np.where(rows["max_span_m"] > MAJOR_SPAN_M, MAJOR_DETOUR_KM, DETOUR_KM)
    return rows.assign(
        daily_traffic=own["daily_traffic"],
        detour_km=rows["detour_km"].mask(is_default, default).where(own["is_beside"] | is_given),
        default_detour=is_default | (is_given & rows["default_detour"]),
    )


def daily_harm(assets: Assets, spec: StudySpec) -> DailyHarm:
    """Send each such bridge's traffic round its detour, on which nobody else is slowed.

    Where demand is elastic, a trip of usual length follows the curve that the modelled ones do.
    """
    table, settings = assets.table[assets.is_off_network], spec.simulation
    count = assets.off_network_traffic[assets.is_off_network]
    km, trucks = table[["detour_km", "truck_share"]].fillna(0).to_numpy().T
    added_min = np.minimum(60 * km / DETOUR_KPH, 60 * settings.lost_trip_penalty_h)
    ln_ratio, lost_min, made = np.log1p(added_min / USUAL_TRIP_MIN), 0.0, 0.0
    for name, weight in elasticities(spec).items():
        power = 1 + float(name)
        lost_min += weight * USUAL_TRIP_MIN * ln_ratio * exprel(power * ln_ratio)
        made += weight * np.exp(float(name) * ln_ratio)
    found, hours, driven = np.zeros((5, len(assets))), count * lost_min / 60, count * made * km
    found[:4, assets.is_off_network] = hours, hours * trucks, driven, driven * trucks
    found[4, assets.is_off_network] = count * (1 - made)
    return DailyHarm(*found)


def off_network_warnings(assets: Assets, network: Network) -> Iterator[Message]:
    """Say how these bridges are priced, ask for their detours, and name what is still left out."""
    rows = assets.table.assign(
        label=assets.labels, area=assets.deck_area_m2, traffic=assets.likely_traffic
    )
    rows = rows[assets.is_off_network & rows["detour_km"].notna()]
    if len(rows):
        is_one, guessed = len(rows) == 1, rows[rows["default_detour"]]
        uncounted = rows[~(rows["daily_traffic"] > 0)]
        yield Message(
            f"{counted(len(rows), 'bridge')} {'is' if is_one else 'are'} on no modelled road"
            f"{': ' if is_one else ', the largest '}{rows['label'][rows['area'].idxmax()]}. Each"
            " has its repairs and casualties, and its closure is priced from its count and"
            " its detour alone.",
            points=rows[["lon", "lat"]].to_numpy() if is_one else (),
            weight=Weight.SLIGHT,
            gist=OFF_NETWORK,
        )
        if len(uncounted):
            first = uncounted.loc[
                (uncounted["traffic"] * uncounted["detour_km"]).nlargest(_MOST_NAMED).index
            ]
            named = (f"{row.label} ({row.traffic:,.0f} a day)" for row in first.itertuples())
            yield Message(
                f"With no count, the traffic is that usual for the deck's width on"
                f" {counted(len(uncounted), 'bridge')} on no modelled road, above all"
                f" {'; '.join(named)}. Join a table of counts under Bridge records, on Network.",
                points=first[["lon", "lat"]].to_numpy(),
                gist="some bridges' traffic is a default",
            )
        if len(guessed):
            stake = guessed["traffic"] * guessed["detour_km"]
            first = guessed.loc[stake.nlargest(_MOST_NAMED).index]
            named = (f"{row.label} ({row.detour_km:g} km)" for row in first.itertuples())
            yield Message(
                f"The detour is a default for {counted(len(guessed), 'bridge')} on no modelled"
                f" road, above all {'; '.join(named)}. Give each its own under Bridge records, on"
                " Network.",
                points=first[["lon", "lat"]].to_numpy(),
                gist="some detours are defaults",
            )
    yield from _largest_left_out(assets, network)


def _largest_left_out(assets: Assets, network: Network) -> Iterator[Message]:
    out = assets.as_shown(assets.left_out).dropna(subset=["lon", "lat"])
    out = out[(out["length_m"] >= _LARGE_M) & (out["design"] != CULVERT_DESIGN)]
    roads = KDTree(network.frame.to_km(network.lonlat))
    km = roads.query(network.frame.to_km(out[["lon", "lat"]].to_numpy(float)))[0]
    out = out[km <= _NEARBY_KM].sort_values("length_m", ascending=False)
    is_twin = out["name"].duplicated() & (out["name"] != "")
    if len(out := out[~is_twin].head(_MOST_NAMED)):
        named = (
            f"{row.name or f'Bridge {row.bridge_id}'} ({row.length_m:,.0f} m; {row.reason})"
            for row in out.itertuples()
        )
        yield Message(
            f"The longest structures within {_NEARBY_KM:g} km that are left out: "
            f"{', '.join(named)}.",
            weight=Weight.SLIGHT,
            gist=LEFT_OUT,
        )
