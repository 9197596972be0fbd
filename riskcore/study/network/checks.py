"""This module finds what is odd about a network that loads, with one named check for each."""

import numpy as np

from riskcore._errors import Message, Setting, counted, listed
from riskcore._geo import earth_centred_km
from riskcore.network.paths import has_route, parts, quickest_min
from riskcore.readers.link_checks import PLAUSIBLE_KPH, figure
from riskcore.study.network.tables import Network

_PLAUSIBLE_TRIP_MIN = (0.5, 240)  # for the mean trip on empty roads
_IMPOSSIBLE_KPH = 300
_PLAUSIBLE_SATURATION = (0.002, 1.5)  # of the whole network's capacity
_ORIGINS_TRIED = 100
_STRAY_NODE_KM = 500
_MOST_PAIRS_NAMED = 3


def network_warnings(network: Network) -> list[str]:
    """Return a warning for each check of sense that the network fails."""
    is_mapped = (np.abs(network.lonlat) <= [180, 90]).all()
    checks = (unreachable_demand, islands, *((stray_nodes, odd_speeds) if is_mapped else ()))
    warnings = [warning for check in checks for warning in check(network)]
    mean_min = _mean_trip_min(network)
    return [*warnings, *odd_trip_times(network, mean_min), *odd_congestion(network, mean_min)]


def unreachable_demand(network: Network) -> list[str]:
    """Warn of trips that have no route even on the intact network."""
    demand = network.demand
    cut = ~has_route(network.roads, demand)
    if not cut.any():
        return []
    pairs = network.trips[cut]
    counts = np.bincount(np.concatenate([demand.origin[cut], demand.destination[cut]]))
    linked = np.union1d(network.roads.tail, network.roads.head)
    alone = network.nodes["node_id"].iloc[np.setdiff1d(np.flatnonzero(counts), linked)]
    remedy = "Check for missing links, and for roads that should be two-way."
    if len(alone):
        remedy = f"No link at all reaches {listed('zone', alone)}. {remedy}"
    lost = demand.trips[cut]
    which = listed("pair", pairs["origin"] + " to " + pairs["destination"])
    if len(pairs) > _MOST_PAIRS_NAMED:
        ends = np.concatenate([demand.origin[cut], demand.destination[cut]])
        worst = np.argsort(-np.bincount(ends, np.tile(lost, 2)), kind="stable")[:_MOST_PAIRS_NAMED]
        which = f"above all those of {listed('zone', network.nodes['node_id'].iloc[worst])}"
    return [
        Message(
            f"{lost.sum():,.0f} trips per hour have no route even on the intact network: {which}."
            f" They are {lost.sum() / max(demand.trips.sum(), 1e-300):.1%} of all, and are left"
            f" out of the risk. {remedy}",
            points=network.lonlat[np.flatnonzero(counts >= counts.max() / 2)],
        )
    ]


def islands(network: Network) -> list[str]:
    """Warn of links that no road joins to the largest part of the network."""
    part = parts(network.roads, both_ways=False)
    apart = part[network.roads.tail[: len(network.links)]] > 0
    if not apart.any():
        return []
    nodes = np.unique(network.roads.tail[: len(network.links)][apart])
    return [
        Message(
            f"No road joins {counted(len(set(part[nodes])), 'island')} to the rest of the network: "
            f"{listed('link', network.links['link_id'][apart])}. If they matter, add the missing "
            "links, keep more road classes, or raise ",
            Setting("network.join_m"),
            ".",
            points=network.lonlat[nodes],
        )
    ]


def stray_nodes(network: Network) -> list[str]:
    """Warn of nodes that lie far from all the rest."""
    points = earth_centred_km(network.lonlat)
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    stray = distance > max(_STRAY_NODE_KM, 10 * np.median(distance))
    if not stray.any():
        return []
    return [
        f"The {listed('node', network.nodes['node_id'][stray])}: over {_STRAY_NODE_KM} km from the "
        "rest. Check for zeros, a missing minus sign, or swapped longitude and latitude."
    ]


def odd_speeds(network: Network) -> list[str]:
    """Warn of speeds that no road has, by straight distances, which no unit can mislead."""
    links, roads, points = network.links, network.roads, earth_centred_km(network.lonlat)
    tail, head = roads.tail[: len(links)], roads.head[: len(links)]
    timed = ((links["free_flow_min"] > 0) & ~links["connector"]).to_numpy() & (tail != head)
    if not timed.any():
        return []
    km = np.linalg.norm(points[tail] - points[head], axis=1)
    kph = np.divide(60 * km, links["free_flow_min"], out=np.zeros(len(km)), where=timed)
    kph = np.asarray(kph)
    typical = float(np.median(kph[timed]))
    if not PLAUSIBLE_KPH[0] <= typical <= PLAUSIBLE_KPH[1]:
        return [
            Message(
                f"On the map, the links' times mean a typical speed of {figure(typical)} km/h. "
                "Check ",
                Setting("network.time_unit"),
                ", ",
                Setting("network.length_unit"),
                ", ",
                Setting("network.speed_unit"),
                " and the crs.",
            )
        ]
    fast = (kph > _IMPOSSIBLE_KPH) & (km > 1)
    if not fast.any():
        return []
    what = f"The {listed('link', links['link_id'][fast])}: over {_IMPOSSIBLE_KPH} km/h on the map."
    return [
        Message(
            f"{what} Check the time, and where the nodes are.", points=network.lonlat[tail[fast]]
        )
    ]


def _mean_trip_min(network: Network) -> float:
    """Estimate the mean trip's time on empty roads. One with no route counts as none."""
    roads, demand = network.roads, network.demand
    origins = np.unique(demand.origin)
    origins = origins[:: -(-len(origins) // _ORIGINS_TRIED)]
    tried = np.isin(demand.origin, origins)
    times = quickest_min(roads, origins)[
        np.searchsorted(origins, demand.origin[tried]), demand.destination[tried]
    ]
    return float(np.average(np.nan_to_num(times, posinf=0), weights=demand.trips[tried]))


def odd_trip_times(network: Network, mean_min: float) -> list[str]:
    """Warn if the mean trip is too short or too long to be an hour's traffic in one region."""
    least, most = _PLAUSIBLE_TRIP_MIN
    if network.synthetic or mean_min == 0 or least <= mean_min <= most:
        return []
    return [
        Message(
            f"The mean trip takes {figure(mean_min)} minutes on empty roads. Check ",
            Setting("network.time_unit"),
            ", and that the demand's ids are those of the right nodes or zones.",
        )
    ]


def odd_congestion(network: Network, mean_min: float) -> list[str]:
    """Warn if the trips need far more or fewer vehicle-minutes than the roads can give."""
    roads, demand = network.roads, network.demand
    congestible = (roads.bpr_alpha > 0) & (roads.bpr_power > 0)
    congestible &= network.is_road[network.row_of_link]
    # Some files fold the capacity into alpha; this is the capacity that 0.15 would go with.
    folded = (0.15 / roads.bpr_alpha[congestible]) ** (1 / roads.bpr_power[congestible])
    supply = (roads.capacity_vph * roads.free_flow_min)[congestible] @ folded
    saturation = mean_min * demand.trips.sum() / supply if supply > 0 else 0.0
    if saturation == 0 or _PLAUSIBLE_SATURATION[0] <= saturation <= _PLAUSIBLE_SATURATION[1]:
        return []
    return [
        Message(
            f"The trips would fill {saturation:,.1%} of the whole network's capacity. Both should "
            "be per hour: if the demand is daily, set ",
            Setting("network.demand_factor"),
            " to about 0.1; and check that the capacity is per link, not per lane or per day.",
        )
    ]
