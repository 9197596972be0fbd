"""A large network made quicker to solve, by fewer zones and fewer roads."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from riskcore._arrays import Floats, Ints
from riskcore._errors import Message, Weight, counted
from riskcore.demand.people import centres_of
from riskcore.demand.trips import ENDS
from riskcore.network.equilibrium import Assignment, Equilibrium
from riskcore.network.paths import parts
from riskcore.study.network import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema.network import NetworkSpec


def aggregate(network: Network, spec: NetworkSpec, remarks: Remarks) -> Network:
    """Merge zones and keep traffic off minor roads, as the study asks.

    Every node and link stays in the tables, so bridges keep their links.
    """
    smaller = network
    if spec.max_zones and len(network.zones) > spec.max_zones:
        if np.isnan(network.lonlat).any():
            remarks.warn(
                Message(
                    "Zones cannot be merged without coordinates, so all are solved.",
                    weight=Weight.HARMLESS,
                )
            )
        else:
            smaller = _merge_zones(smaller, spec.max_zones, remarks)
    if spec.min_capacity_vph:
        smaller = _drop_minor_roads(smaller, spec.min_capacity_vph, remarks)
    return network if smaller is network else replace(smaller, unaggregated=network)


def _junctions(network: Network, xy: Floats, centres: Floats) -> Ints:
    """Find, near each centre, a junction with the capacity to take a whole cell's trips."""
    roads = network.roads
    real = network.is_road[network.row_of_link]
    leaving, entering = (
        np.bincount(end[real], roads.capacity_vph[real], roads.node_count)
        for end in (roads.tail, roads.head)
    )
    usable = np.flatnonzero((parts(roads, both_ways=True) == 0) & roads.through)
    usable = usable if len(usable) > 1 else network.zones
    distance, cell = KDTree(centres).query(xy[usable])
    radius = np.bincount(cell, distance) / np.maximum(np.bincount(cell), 1)
    merit = np.minimum(leaving, entering)[usable] / (1 + (distance / (radius[cell] + 1e-9)) ** 2)
    order = np.argsort(-merit, kind="stable")
    return usable[order[np.unique(cell[order], return_index=True)[1]]]


def _merge_zones(network: Network, count: int, remarks: Remarks) -> Network:
    """Move each zone's trips to the junction in whose Thiessen cell it lies (Wang and Jia)."""
    demand, zones, xy = network.demand, network.zones, network.frame.to_km(network.lonlat)
    ends = sum(
        np.bincount(end, demand.trips, len(xy)) for end in (demand.origin, demand.destination)
    )
    kept = _junctions(network, xy, centres_of(xy[zones], np.asarray(ends)[zones] + 1e-9, count))
    merged_id = network.nodes["node_id"].to_numpy()[kept[KDTree(xy[kept]).query(xy)[1]]]
    trips = network.trips.assign(
        origin=merged_id[demand.origin], destination=merged_id[demand.destination]
    )
    inside = (trips["origin"] == trips["destination"]) & (demand.origin != demand.destination)
    merged = replace(network, trips=trips.groupby(ENDS, sort=False).sum().reset_index())
    remarks.warn(
        Message(
            f"Merged {len(zones):,} zones into {len(merged.zones):,}. "
            f"{demand.trips[inside].sum() / demand.trips.sum():.0%} of the trips now stay in their "
            "zone, and use no road. Merging can overstate the travel time ratio and reorder "
            "bridges. Merge them only if a run is refused for its memory.",
            gist="zones are merged",
        )
    )
    return merged


def _drop_minor_roads(network: Network, least_vph: float, remarks: Remarks) -> Network:
    """Keep traffic off minor roads, but for those on a quickest route between zones."""
    empty = replace(network.roads, bpr_alpha=np.zeros(network.roads.link_count))
    flow = Assignment(empty, network.demand).solve().flow_vph
    links = network.links
    minor = (links["capacity_vph"] < least_vph) & ~links["connector"]
    minor &= np.bincount(network.row_of_link, flow, len(links)) == 0
    remarks.warn(
        Message(
            f"Traffic is kept off {counted(int(minor.sum()), 'minor road')}.",
            gist="traffic is kept off minor roads",
        )
    )
    return replace(network, links=links.assign(unassigned=links["unassigned"] | minor))


@dataclass(frozen=True)
class Shift:
    """How far aggregation moves the intact result, as shares of the full network's."""

    total_travel_time: float
    vehicle_km: float
    flow_error: float  # sum |difference in flow| length / sum flow length

    def __str__(self) -> str:
        return (
            f"Aggregation moves the total travel time by {self.total_travel_time:+.1%} and the "
            f"vehicle-kilometres by {self.vehicle_km:+.1%}. Road by road, flows differ by "
            f"{self.flow_error:.0%}."
        )


def shift(network: Network, aggregated: Equilibrium, full: Equilibrium) -> Shift:
    """Compare the aggregated network's intact equilibrium with the full one's."""
    km = network.length_km
    return Shift(
        aggregated.total_travel_time_h / max(full.total_travel_time_h, 1e-300) - 1,
        float(aggregated.flow_vph @ km / max(full.flow_vph @ km, 1e-300)) - 1,
        float(np.abs(aggregated.flow_vph - full.flow_vph) @ km / max(full.flow_vph @ km, 1e-300)),
    )
