"""A sample of a large table's pairs of zones, which loads the roads as the whole table does."""

from dataclasses import replace

import numpy as np

from riskcore._arrays import Floats, Ints, inclusion_probabilities
from riskcore.demand.trips import ENDS
from riskcore.study.network import Network

_BALANCING_ROUNDS, _BANDS = 20, 20
_LARGE = 0.5  # of the mean zone's trips: a smaller zone gets as many pairs as one of this size


def with_fewer_pairs(network: Network, count: int) -> Network:
    """Return the network with its trips on about `count` pairs of zones. Every zone stays."""
    start, end = np.searchsorted(network.zones, [network.demand.origin, network.demand.destination])
    trips = network.trips.drop(columns=ENDS).to_numpy(float).sum(axis=1)
    factor, travels = np.ones(len(trips)), (start != end) & (trips > 0)
    factor[travels] = thinned(start[travels], end[travels], trips[travels], network.zones_km, count)
    return replace(network, trips=network.with_trips_times(factor).trips[factor > 0])


def thinned(start: Ints, end: Ints, trips: Floats, xy: Floats, count: int) -> Floats:
    """Return the factor on each pair's trips, which is 0 for all but about `count` of them.

    Busy pairs are all kept. The rest are put in an order in which neighbours make like journeys,
    and drawn at even steps, by their trips. A zone that is missed keeps its busiest pair. Each
    zone, and each band of distance, then gets back its totals. One table always gives one sample.

    Args:
        start: The (pairs,) zones where the trips start.
        end: Those where they end.
        trips: Their numbers, all above 0.
        xy: The (zones, 2) places of the zones.
        count: The pairs to keep.
    """
    if count >= len(trips):
        return np.ones(len(trips))
    by_zone = [(zone, np.bincount(zone, trips, len(xy))) for zone in (end, start)]
    smaller = np.minimum(*(total[zone] for zone, total in by_zone))
    chance = inclusion_probabilities(
        trips / np.minimum(smaller, _LARGE * trips.sum() / len(xy)), count
    )
    order = np.argsort(_journey_codes(start, end, xy), kind="stable")
    order = order[chance[order] < 1]
    factor = np.ones(len(trips))
    factor[order] = np.diff(np.floor(chance[order].cumsum() + 0.5), prepend=0) / chance[order]
    busiest = np.argsort(-trips, kind="stable")
    for zone in (start, end):
        missed = busiest[np.bincount(zone, factor)[zone[busiest]] == 0]
        factor[missed[np.unique(zone[missed], return_index=True)[1]]] = 1
    rows = np.flatnonzero(factor)
    km = np.linalg.norm(xy[start] - xy[end], axis=1)
    band = np.searchsorted(np.quantile(km[rows], np.arange(1, _BANDS) / _BANDS), km)
    totals = [(group[rows], total) for group, total in [(band, np.bincount(band, trips)), *by_zone]]
    for group, wanted in totals * _BALANCING_ROUNDS:
        factor[rows] *= wanted[group] / np.bincount(group, factor[rows] * trips[rows])[group]
    return factor


def _journey_codes(start: Ints, end: Ints, xy: Floats) -> Ints:
    """Return numbers that are close for journeys whose starts are close, and whose ends are.

    The zones are halved again and again along their longer side. A code tells the half of the
    start, and then of the end, at each step.
    """
    part, code = np.zeros(len(xy), int), np.zeros(len(start), int)
    for _ in range(len(xy).bit_length()):
        half = np.zeros(len(xy), int)
        for own in np.split(np.argsort(part, kind="stable"), np.bincount(part).cumsum()[:-1]):
            if len(own) > 1:
                along = xy[own, xy[own].std(axis=0).argmax()]
                half[own[np.argsort(along, kind="stable")[len(own) // 2 :]]] = 1
        part, code = 2 * part + half, 4 * code + 2 * half[start] + half[end]
    return code
