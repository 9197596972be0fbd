"""A sample of a large table's pairs of zones, which loads the roads as the whole table does."""

import numpy as np

from riskcore._arrays import Floats, Ints

_BALANCING_ROUNDS = 20


def thinned(start: Ints, end: Ints, trips: Floats, xy: Floats, count: int) -> Floats:
    """Return the factor on each pair's trips, which is 0 for all but about `count` of them.

    Busy pairs are all kept, and so is each zone's busiest, in and out. The rest are put in an order
    in which neighbours make like journeys, and one is drawn from each equal lot of their trips.
    Each zone then gets back the totals that it had. The same table always gives the same sample.

    Args:
        start: The (pairs,) zones where the trips start.
        end: Those where they end.
        trips: Their numbers, all above 0.
        xy: The (zones, 2) places of the zones.
        count: The pairs to keep.
    """
    is_sure, busiest = np.zeros(len(trips), bool), np.argsort(-trips, kind="stable")
    for zone in (start, end):
        is_sure[busiest[np.unique(zone[busiest], return_index=True)[1]]] = True
    chance = np.ones(len(trips))
    rest = busiest[~is_sure[busiest]]
    chance[rest] = _chances(trips[rest], max(count - int(is_sure.sum()), len(xy)))
    order = np.argsort(_journey_codes(start, end, xy), kind="stable")
    order = order[chance[order] < 1]
    kept = chance.copy()
    kept[order] = np.diff(np.floor(chance[order].cumsum() + 0.5), prepend=0)
    factor, rows = kept / chance, np.flatnonzero(kept)
    totals = [(zone[rows], np.bincount(zone, trips, len(xy))) for zone in (end, start)]
    for zone, wanted in totals * _BALANCING_ROUNDS:
        factor[rows] *= wanted[zone] / np.bincount(zone, (factor[rows] * trips[rows]))[zone]
    return factor


def _chances(trips: Floats, count: int) -> Floats:
    """Return chances that add up to count, in proportion to the falling trips but none over 1."""
    if count >= len(trips):
        return np.ones(len(trips))
    lots = trips[::-1].cumsum()[::-1][:count] / (count - np.arange(count))
    return np.minimum(trips / lots[np.argmax(trips[:count] <= lots)], 1)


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
