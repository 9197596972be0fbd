"""Find what happens when one bridge alone is closed, and to whom."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from riskcore._arrays import Floats, Ints
from riskcore._caching import shared
from riskcore.inputs.access.places import junctions_of
from riskcore.inputs.load import Study
from riskcore.inputs.money import price_of
from riskcore.inputs.off_network import DETOUR_KPH
from riskcore.network.harm import Harm
from riskcore.network.paths import Router
from riskcore.network.roads import Roads
from riskcore.results.everyday import bridge_traffic
from riskcore.simulation.traffic import traffic_of
from riskcore.study.network import Network

_TIE_MIN = 0.02  # a route this little slower than the quickest is also in use
_TICK_MIN = 1e-7  # added to every link, so that no loop takes no time
_TYPICAL, _MOST_TRIED = 0.1, 40  # a share of the trips on each side of the median; journeys
_MOST_STEPS = 12  # links beyond a closure, within which a way round must leave and rejoin
_FEWEST_TRIPS = 0.5  # an hour: a bridge with fewer has no modelled traffic


@dataclass(frozen=True, eq=False)
class Detour:
    """A detour is one journey's quickest route over a bridge, and its quickest without it."""

    start: int  # node
    end: int
    usual: Ints  # directed links, in order
    instead: Ints | None  # None if there is no other route
    usual_min: float
    instead_min: float


@dataclass(frozen=True, eq=False)
class Closure:
    """The effects of closing one bridge, once traffic has found its new routes.

    Trips are those of the peak hour.
    """

    links: Ints  # the directed links that close
    trips_from: Floats  # (zones,) that usually cross it
    added_min: float  # the mean, over those that still have a route; NaN if there are none
    lost_trips: float
    daily_traffic: tuple[float, float]  # modelled, and counted or NaN
    day: Harm  # of all traffic, over a day
    simple_hours: float  # a day's, by `simple_hours`
    detour: Detour | None  # of a typical trip or, with no traffic, between the nearest junctions
    journey: Ints | None  # the zones that the typical trip is from and to
    cut_off: dict[str, Floats]  # by kind of critical place, the (zones,) people who lose it
    travel_min: Floats  # (links,) while it is closed

    @property
    def has_traffic(self) -> bool:
        """Tell whether the demand puts any trips on the bridge."""
        return bool(self.trips_from.sum() >= _FEWEST_TRIPS)


@shared(key=lambda *arguments: arguments, keep=16)
def closure_of(study: Study, bridge: int) -> Closure:
    """Close one bridge, with every other standing, and solve a day's traffic.

    The bridge's flow is shared among the trips that have a quickest route over it, in proportion
    to their numbers. The typical trip is the commonest of those with about the median added time.

    Args:
        study: The network, the demand and any critical places.
        bridge: Its position among the study's bridges.
    """
    network, traffic = study.network, traffic_of(study)
    roads, zones, intact = network.roads, network.zones, traffic.intact
    links = np.unique(study.assets.served[study.assets.serving == bridge])
    inputs = np.ones(traffic.input_width)
    inputs[np.searchsorted(traffic.links, links)] = 0
    day, solves = traffic.solve_day(inputs)
    closed = solves[traffic.weekday.periods.index(traffic.peak)]
    barred = network.links["unassigned"].to_numpy(bool)[network.row_of_link]
    before, after = (np.where(barred, np.inf, state.travel_min) for state in (intact, closed))
    ways = _Ways(roads)

    crossings = _crossings(roads, links, intact.flow_vph)
    pairs, usual, usual_min = traffic.pairs, intact.trips.ravel(), intact.quickest_min.ravel()
    users = np.zeros((max(len(crossings), 1), len(usual)))
    for own, link in zip(users, crossings, strict=False):
        over = ways.minutes_over(before, link, zones[pairs.starts], zones[pairs.ends])
        own += usual * (np.isfinite(over) & (over <= usual_min + _TIE_MIN))
        own *= intact.flow_vph[link] / max(own.sum(), 1e-300)
    trips, detour, journey, added_min = users.sum(axis=0), None, None, np.nan
    if trips.sum() >= _FEWEST_TRIPS:
        used = np.flatnonzero(trips)
        added, weights = closed.quickest_min.ravel()[used] - usual_min[used], trips[used]
        if (routed := np.isfinite(added)).any():
            added_min = float(np.average(added[routed], weights=weights[routed]))
        order = np.argsort(added, kind="stable")
        rank = (weights[order].cumsum() - weights[order] / 2) / weights.sum()
        typical = order[np.lexsort((-weights[order], np.abs(rank - 0.5) // _TYPICAL))][:_MOST_TRIED]
        journeys = np.column_stack([pairs.starts, pairs.ends])[used[typical]]
        taken = crossings[users[:, used[typical]].argmax(axis=0)]
        detour, journey = _typical_detour(network, ways, (before, after), journeys, taken)
    elif len(crossings):
        link = crossings[0]
        detour = ways.detour(before, after, link, *_nearest_forks(roads, links, link))

    per_car = np.add(*traffic.peak.vehicles).ravel() / np.maximum(usual, 1e-300)
    places, cut_off = study.places, {}
    if places:
        free_min = roads.free_flow_min.copy()
        free_min[links] = np.inf
        cut_off = dict(zip(places.kinds, places.cut_off(free_min), strict=True))
    return Closure(
        links=links,
        trips_from=np.bincount(pairs.starts, trips * per_car, len(zones)),
        added_min=added_min,
        lost_trips=traffic.peak.harm(closed).lost_trips,
        daily_traffic=tuple(bridge_traffic(study.assets, traffic.weekday).iloc[bridge]),
        day=day,
        simple_hours=simple_hours(study, np.array([bridge])),
        detour=detour,
        journey=journey,
        cut_off=cut_off,
        travel_min=after,
    )


def crossing_traffic(study: Study, closed: Ints) -> tuple[Ints, Ints, Floats]:
    """Return the links of these assets, those of each way across, and its vehicles a day.

    The vehicles are modelled, but scaled to the counts of those assets that have any.
    """
    assets, weekday = study.assets, traffic_of(study).weekday
    links = np.unique(assets.served[np.isin(assets.serving, closed)])
    flow = weekday.flows.vehicles
    ways = _crossings(study.network.roads, links, flow)
    daily, known = flow[ways], bridge_traffic(assets, weekday).iloc[closed].query("counted > 0")
    for asset, modelled, count in known.itertuples():
        is_own = np.isin(ways, assets.served[assets.serving == asset])
        daily[is_own] = count * (
            flow[ways[is_own]] / modelled if modelled else 1 / max(is_own.sum(), 1)
        )
    return links, ways, daily


def simple_hours(study: Study, closed: Ints) -> float:
    """Return a day's vehicles on these assets, times their detours on empty roads, in hours.

    That is the usual hand calculation: everyone drives round, from the last junction before to the
    first after, and nobody else is slowed. With no way round, the detour is the study's cap.
    """
    roads, cap_min = study.network.roads, 60 * study.spec.simulation.lost_trip_penalty_h
    links, ways, daily = crossing_traffic(study, closed)
    router, flow = Router(roads.tail, roads.head, roads.through), traffic_of(study).weekday.flows
    free_min, minutes = roads.free_flow_min, []
    after = np.where(np.isin(np.arange(roads.link_count), links), np.inf, free_min)
    for link in ways.tolist():
        start, end = _nearest_forks(roads, links, link)
        starts = _busiest_way(roads.head, roads.tail, flow.vehicles, start, end)
        ends = _busiest_way(roads.tail, roads.head, flow.vehicles, end, start)
        usual, instead = (router.quickest(own, starts)[:, ends] for own in (free_min, after))
        # A freeway's next fork may be an exit alone, which no other road leads to.
        reach = np.where(
            np.isfinite(instead), np.add.outer(range(len(starts)), range(len(ends))), np.inf
        )
        nearest = np.unravel_index(reach.argmin(), reach.shape)
        minutes.append(instead[nearest] - usual[nearest])
    beside_min = 60 * study.assets.table["detour_km"].fillna(0).to_numpy(float)[closed] / DETOUR_KPH
    vehicles = np.append(daily, study.assets.off_network_traffic[closed])
    return float(vehicles @ np.clip(np.append(minutes, beside_min), 0, cap_min) / 60)


def simple_cost(study: Study, closed: Ints) -> float:
    """Return the cost of `simple_hours`, all taken as cars' time."""
    return price_of(study, {"car_hours": simple_hours(study, closed)})


def _busiest_way(near: Ints, far: Ints, flow: Floats, node: int, behind: int) -> Ints:
    """Follow the most traffic on from a node, from the near end of each link to its far end."""
    nodes = [behind, node]
    while len(nodes) <= _MOST_STEPS:
        onward = np.flatnonzero((near == nodes[-1]) & ~np.isin(far, nodes))
        if not len(onward):
            break
        nodes.append(far[onward[flow[onward].argmax()]])
    return np.array(nodes[1:])


def _crossings(roads: Roads, links: Ints, flow_vph: Floats) -> Ints:
    """Return the busiest link of each way across, so that links in a row count a trip once."""
    if not len(links):
        return links
    tail, head = roads.tail[links], roads.head[links]
    count, way = connected_components((head[:, None] == tail) & (tail[:, None] != head))
    return np.array([max(links[way == route], key=flow_vph.__getitem__) for route in range(count)])


def _typical_detour(
    network: Network, ways: "_Ways", minutes: tuple[Floats, Floats], journeys: Ints, links: Ints
) -> tuple[Detour | None, Ints]:
    """Return the first of these (journeys, 2) between zones that can be drawn, with its detour.

    Connectors may join a zone to the roads far apart, so that the two routes would have different
    ends. Such a zone's trips start and end at the junction nearest to its middle instead.
    """
    ends, (before, after) = network.zones[journeys], minutes
    is_connector = network.links["connector"].to_numpy(bool)[network.row_of_link]
    on_roads = np.isin(ends, [network.roads.tail[~is_connector], network.roads.head[~is_connector]])
    nearest = junctions_of(network).nearest(network.lonlat[ends.ravel()])[0].reshape(ends.shape)
    for journey, link, own in zip(journeys, links, np.where(on_roads, ends, nearest), strict=True):
        over = ways.minutes_over(before, link, own[:1], own[1:]).item()
        if np.isfinite(over) and over <= ways.minutes(before, own[0])[own[1]] + _TIE_MIN:
            return ways.detour(before, after, link, *own), journey
    return ways.detour(before, after, links[0], *ends[0]), journeys[0]


def _nearest_forks(roads: Roads, closed: Ints, link: int) -> tuple[int, int]:
    """Walk both ways from a closed link, to the last and first nodes that offer another road."""

    def walk(outer: Ints, inner: Ints) -> int:
        at = link
        for _ in range(roads.link_count):
            node, came_from = outer[at], inner[at]
            is_real = roads.through[outer] & roads.through[inner]
            behind = np.flatnonzero((inner == node) & (outer != came_from) & is_real)
            others = np.setdiff1d(np.flatnonzero((outer == node) & is_real), closed)
            is_turning_back = np.isin(inner[others], outer[behind]) & (len(behind) == 1)
            if len(behind) != 1 or behind[0] == link or not is_turning_back.all():
                break
            at = behind[0]
        return int(node)

    return walk(roads.tail, roads.head), walk(roads.head, roads.tail)


class _Ways:
    """Finds quickest routes on one network, at any link times."""

    def __init__(self, roads: Roads) -> None:
        self._roads = roads
        self._onward = Router(roads.tail, roads.head, roads.through)
        self._backward = Router(roads.head, roads.tail, roads.through)

    def minutes_over(self, link_min: Floats, link: int, starts: Ints, ends: Ints) -> Floats:
        """Return the time from each start to its end, by the quickest route over this link."""

        def leg(router: Router, node: int, others: Ints) -> Floats:
            minutes = router.quickest(link_min, np.array([node]))[0, others]
            return np.where(self._roads.through[node] | (others == node), minutes, np.inf)

        to_it = leg(self._backward, self._roads.tail[link], starts)
        return to_it + link_min[link] + leg(self._onward, self._roads.head[link], ends)

    def minutes(self, link_min: Floats, start: int) -> Floats:
        """Return the (nodes,) times of the quickest routes from one node."""
        return self._onward.quickest(link_min, np.array([start]))[0]

    def _route(self, link_min: Floats, start: int, end: int) -> Ints | None:
        roads, link_min, route = self._roads, link_min + _TICK_MIN, list[int]()
        minutes = self.minutes(link_min, start)
        if np.isinf(minutes[end]):
            return None
        may_leave = roads.through[roads.tail] | (roads.tail == start)
        arrival = np.where(may_leave, minutes[roads.tail] + link_min, np.inf)
        while end != start:
            ways_in = np.flatnonzero(roads.head == end)
            route.append(ways_in[arrival[ways_in].argmin()])
            end = roads.tail[route[-1]]
        return np.array(route[::-1], int)

    def detour(
        self, before: Floats, after: Floats, link: int, start: int, end: int
    ) -> Detour | None:
        """Return a journey's route over the link at the times before, and its best one after."""
        first = self._route(before, start, self._roads.tail[link])
        last = self._route(before, self._roads.head[link], end)
        if first is None or last is None or start == end:
            return None
        usual, instead = np.concatenate([first, [link], last]), self._route(after, start, end)
        minutes = np.inf if instead is None else float(after[instead].sum())
        return Detour(int(start), int(end), usual, instead, float(before[usual].sum()), minutes)
