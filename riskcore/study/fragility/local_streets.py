"""This module tells a network that has local streets from a skeleton of freeways."""

from riskcore.study.bridges.linking import road_index
from riskcore.study.bridges.road_kinds import FREEWAY
from riskcore.study.network.tables import Network

_LOCAL_KPH = 70.0
_LOCAL_SHARE = 0.5


def local_share(network: Network) -> float:
    """Return the share of the roads' length, connectors apart, that is slow and no freeway."""
    is_road = network.is_road[network.row_of_link]
    km, minutes = network.length_km[is_road], network.roads.free_flow_min[is_road]
    is_street = 1 - road_index(network).kinds[network.row_of_link, FREEWAY][is_road]
    return float((km * is_street)[60 * km <= _LOCAL_KPH * minutes].sum() / max(km.sum(), 1e-9))


def has_local_streets(network: Network) -> bool:
    """Tell whether the streets that a closed bridge's traffic would take are in the network."""
    return local_share(network) >= _LOCAL_SHARE
