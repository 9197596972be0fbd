"""The people on and under each bridge through a day, and what its collapse does to them.

Vehicles on a stretch of road are its flow times the time that they take to cross it (Little's law).
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from riskcore._arrays import Floats
from riskcore._caching import shared
from riskcore.fragility.curves import COLLAPSE
from riskcore.inputs.assets import DEFAULT_SIZE_M
from riskcore.inputs.counts import counters_of
from riskcore.inputs.load import Study
from riskcore.inputs.money import OF_CASUALTIES, fallen_share
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.traffic import traffic_of
from riskcore.study.schema.money import PEOPLE_A_VEHICLE

if TYPE_CHECKING:
    from riskcore.simulation.kept import Shelf

# Of the people on or under what falls, in the order of OF_CASUALTIES. These are Hazus's severities
# 4, 3, and 1 and 2 together, and are unconfirmed.
RATES, SINGLE_SPAN_RATES = (0.07, 0.37, 0.37), (0.05, 0.20, 0.30)
UNMODELLED_KPH, _LEAST_KPH = 60.0, 15.0
_SLACK_KM = 0.015  # beyond half a bridge's length from its point


class Occupancy(NamedTuple):
    """The people who are on or under the spans that a collapse takes, at a moment."""

    hours: Floats  # (periods,)
    people: Floats  # (periods, assets)

    @property
    def mean(self) -> Floats:
        """The (assets,) people at a moment drawn from the whole day."""
        return self.hours @ self.people / 24

    @property
    def peak(self) -> Floats:
        """The same in the period that has most people at risk."""
        return self.people[self.people.sum(axis=1).argmax()]


def _links_of(study: Study) -> list[list[int]]:
    assets, found = study.assets, [list[int]() for _ in range(len(study.assets))]
    for asset, link in zip(assets.serving.tolist(), assets.served.tolist(), strict=True):
        found[asset].append(link)
    return found


def _links_beneath(study: Study, carried: list[list[int]], length_km: Floats) -> list[list[int]]:
    """Return the roads that cross each bridge's own without meeting it, and are on no bridge."""
    network, assets, roads = study.network, study.assets, study.network.roads
    lines = shapely.transform(network.lines, network.frame.to_km)[network.row_of_link]
    is_road = network.is_road[network.row_of_link]
    tree, places = shapely.STRtree(lines), shapely.points(network.frame.to_km(assets.lonlat))
    found = [list[int]() for _ in carried]
    for asset in np.flatnonzero(assets.is_structure & np.array(list(map(bool, carried)))).tolist():
        own, road = carried[asset], shapely.union_all(lines[carried[asset]])
        reach = shapely.distance(places[asset], road) + length_km[asset] / 2 + _SLACK_KM
        near = shapely.buffer(places[asset], reach, quad_segs=4)
        links = tree.query(shapely.intersection(road, near), "intersects")
        ends = np.r_[roads.tail[own], roads.head[own]]
        meets = np.isin(roads.tail[links], ends) | np.isin(roads.head[links], ends)
        raised = assets.is_structure & shapely.intersects(near, places)
        is_raised = np.isin(links, assets.served[raised[assets.serving]])
        found[asset] = links[is_road[links] & ~meets & ~is_raised].tolist()
    return found


@shared(key=lambda study, kept=None: fingerprint(study), keep=8)
def occupancy(study: Study, kept: Occupancy | None = None) -> Occupancy:
    """Return the study's people at risk: those that were kept, or else counted now."""
    return kept or _count(study)


def keep_occupancy(study: Study, shelf: "Shelf") -> None:
    """Take the people at risk from a run's shelf, or put them there, as they take solves."""
    hours = np.array([period.hours for period in study.network.periods])
    people = shelf.rows().get(0, {}).get("people", np.zeros(0))
    if (
        people.shape == (len(hours) * len(study.assets),)
        and 0 <= people.min() <= people.max() < 1e6
    ):
        occupancy(study, Occupancy(hours, people.reshape(len(hours), -1)))
    else:
        shelf.add_rows({0: {"people": occupancy(study).people.ravel()}})


def _count(study: Study) -> Occupancy:
    """Count them from the intact traffic of each period.

    A bridge that has a count takes that, spread over the day as all the traffic is.
    """
    assets, network, weekday = study.assets, study.network, traffic_of(study).weekday
    periods, sizes = weekday.periods, assets.table[list(DEFAULT_SIZE_M)]
    length_km, width_km = sizes.where(sizes > 0).fillna(DEFAULT_SIZE_M).to_numpy(float).T / 1000
    hours = np.array([period.hours for period in periods])
    flow = np.array([weekday.vehicles_in(period).vehicles for period in periods])
    minutes = np.array([period.intact.travel_min for period in periods])
    per_km = flow * np.minimum(minutes / 60 / np.maximum(network.length_km, 1e-9), 1 / _LEAST_KPH)

    def across(counters: csr_array, by_link: Floats) -> Floats:
        return (counters @ by_link.T).T

    carried = _links_of(study)
    on, under = (
        counters_of(links, network)
        for links in (carried, _links_beneath(study, carried, length_km))
    )
    modelled, count = across(on, flow), assets.table["daily_traffic"].to_numpy(float)
    count = np.where(count > 0, count, assets.off_network_traffic)
    usual = flow @ network.length_km
    counted = np.outer(usual / max(hours @ usual, 1e-300), count)
    pace = np.where(
        modelled > 0.1, across(on, per_km) / np.maximum(modelled, 0.1), 1 / UNMODELLED_KPH
    )
    on_deck = np.where(count > 0, counted, modelled) * pace * length_km
    spans_km = 2 * assets.table["max_span_m"].where(lambda m: m > 0).to_numpy(float) / 1000
    falls = np.fmin(fallen_share(assets), spans_km / length_km) * assets.is_structure
    people = PEOPLE_A_VEHICLE * (on_deck + across(under, per_km) * width_km) * falls
    return Occupancy(hours, people)


def casualties(study: Study, *, at_peak: bool = False) -> dict[str, Floats]:
    """Return the (assets, levels) deaths and injuries, averaged over the time of day or at peak."""
    assets, found = study.assets, occupancy(study)
    is_single = (assets.table["spans"] == 1).to_numpy()
    hurt = np.where(is_single[:, None], SINGLE_SPAN_RATES, RATES)
    hurt = hurt * (found.peak if at_peak else found.mean)[:, None]
    falls = assets.fragility.state == COLLAPSE
    return {name: own[:, None] * falls for name, own in zip(OF_CASUALTIES, hurt.T, strict=True)}
