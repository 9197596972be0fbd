"""The user equilibrium of the intact network, and of damaged ones from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore.network.bush import Bushes, mean_along_bushes
from riskcore.network.contraction import contract
from riskcore.network.elastic import Curves
from riskcore.network.graph import Graph, Links, lost_trips
from riskcore.network.hierarchy import Hierarchy, build_hierarchy
from riskcore.network.iteration import equilibrate, flows_on_bushes
from riskcore.network.pairs import Pairs
from riskcore.network.path_flows import Paths, mean_along_paths, no_paths, packed
from riskcore.network.path_iteration import equilibrate_paths, load_paths
from riskcore.network.roads import Demand, Roads
from riskcore.network.skims import Search
from riskcore.network.stopping import Settings

DEFAULT_GAP = 1e-4
DEFAULT_PENALTY_H = 4.0
DEFAULT_MAX_ITERATIONS = 500
DEFAULT_TRUCK_CARS = 2.0
# A bush spans every node, and a path only those that it passes. So paths are the quicker method
# where a large network has few destinations for each origin.
_LARGE_NODES, _NODES_PER_DESTINATION = 1000, 12
_BYTES_PER_STEP = 8  # of a pair's paths, whose steps go as the root of the nodes
MOST_TABULATED = 250  # zones: with more, paths are kept only for the pairs that have trips


class Vehicles(NamedTuple):
    """Trips per hour, for each of an assignment's pairs."""

    cars: Floats
    trucks: Floats


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One solved network, for one hour of demand. A truck counts as several cars throughout."""

    flow_vph: Floats  # (links,)
    travel_min: Floats  # (links,) infinite where closed
    trips: Floats  # by pair, those that are made, if they have a route
    quickest_min: Floats  # by pair, infinite where there is no route
    total_travel_time_h: float  # flow times cost, over the trips that have a route
    capped_travel_time_h: float  # all trips; none counts for more than the penalty, as lost ones do
    unsettled_h: float  # the part of that which stands for what a solve to a tolerance leaves
    lost_trips: float
    relative_gap: float  # (total time - total time on shortest paths) / total time
    converged: bool  # it met the gap, or the tolerance
    iterations: int
    routes: Bushes | Paths
    elasticity: float = 0.0
    demand_gap: float = 0.0  # where demand responds: the share of trips that would still change


class Assignment:
    """One network and demand, to be solved under any capacities. Threads may share it."""

    zones: Ints  # the nodes where trips start or end
    origins: Ints  # those where they start, as indices into zones; again for any barred trucks
    pairs: Pairs  # of those: all or, among many zones, the demand's in both directions
    vehicles: Vehicles  # with none that stay in their zone
    trips: Floats  # the same, in cars

    def __init__(
        self,
        roads: Roads,
        demand: Demand,
        *,
        penalty_h: float = DEFAULT_PENALTY_H,
        max_iterations: int = DEFAULT_MAX_ITERATIONS,
        truck_cars: float = DEFAULT_TRUCK_CARS,
        usable: Bools | None = None,
        every_origin: bool = False,
        by_paths: bool | None = None,
    ) -> None:
        """Contract the network, ready to solve.

        Args:
            roads: The directed links.
            demand: The trips per hour. Those that stay in their zone use no road.
            penalty_h: The hours that a lost trip counts for, and the most that any trip does.
            max_iterations: When to give up on the gap.
            truck_cars: The cars that take as much room as one truck.
            usable: The links (links,) that trips may take; all, unless given.
            every_origin: Also find the times from zones that send no trips.
            by_paths: Keep each pair's paths, or else each origin's bush; the quicker unless given.
        """
        self.roads = roads
        self.penalty_min = 60.0 * penalty_h
        self._max_iterations = max_iterations
        self.zones = np.union1d(demand.origin, demand.destination)
        self.truck_cars = truck_cars
        barred = np.zeros(roads.link_count) if roads.no_trucks is None else roads.no_trucks
        sends = np.isin(self.zones, demand.origin[demand.origin != demand.destination])
        self.origins = np.flatnonzero(sends | every_origin)
        self._first_truck = len(self.origins)
        if barred.any():  # otherwise trucks take the routes of the cars
            self.origins = np.tile(self.origins, 2)
        usable = np.ones(roads.link_count, bool) if usable is None else usable
        self._chains = chains = contract(roads, self.zones, usable)
        self._by_paths, self.pairs = self._method(demand, by_paths)
        self.vehicles = self.table_of(demand)
        self.trips = self.in_cars(self.vehicles)

        zones, count = np.searchsorted(chains.nodes, self.zones).astype(np.uint32), len(chains.tail)
        self._graph = Graph(
            tail=chains.tail.astype(np.uint32),
            head=chains.head.astype(np.uint32),
            first_out=np.searchsorted(chains.tail, range(len(chains.nodes) + 1)).astype(np.uint32),
            through=np.array(roads.through[chains.nodes], dtype=bool),
            origins=zones[self.origins],
            zones=zones,
            trips=self.trips,
            first_truck=self._first_truck,
            barrier=np.where(np.bincount(chains.chain, barred[chains.links], count), np.inf, 0.0),
        )
        self._power = np.where(roads.bpr_power == 0, 4.0, roads.bpr_power)
        self._narrowest = np.full(count, np.inf)
        np.minimum.at(self._narrowest, chains.chain, roads.capacity_vph[chains.links])
        self._chain_power = np.zeros(count)
        self._chain_power[chains.chain] = self._power[chains.links]

    @property
    def bytes_per_solution(self) -> int:
        """Roughly the memory that a solution's routes take."""
        nodes, links = self.size
        if self.pairs.cells is None:
            return len(self.origins) * (13 * links + 4 * nodes)
        return int(len(self.pairs.cells) * _BYTES_PER_STEP * np.sqrt(nodes))

    def _method(self, demand: Demand, by_paths: bool | None) -> tuple[bool, Pairs]:
        """Tell whether to solve by paths, and for which pairs."""
        count, nodes = len(self.zones), len(self._chains.nodes)
        pairs, destinations = Pairs(self.origins, count), float(count)
        if count > MOST_TABULATED:
            start, end = (
                np.searchsorted(self.zones, x) for x in (demand.origin, demand.destination)
            )
            is_used = np.zeros((count, count), bool)
            is_used[start, end] = is_used[end, start] = start != end
            pairs = Pairs(self.origins, count, np.flatnonzero(is_used[self.origins]))
            destinations = is_used.sum() / count
        if by_paths is None:
            by_paths = self.is_large and nodes >= _NODES_PER_DESTINATION * destinations
        return by_paths, pairs if by_paths else Pairs(self.origins, count)

    def table_of(self, demand: Demand) -> Vehicles:
        """Lay out trips between the assignment's pairs, as its own are."""
        count, own = len(self.zones), self.origins[: self._first_truck]
        start, end = (np.searchsorted(self.zones, x) for x in (demand.origin, demand.destination))
        pair, travels = start * count + end, start != end
        cars, trucks = (
            np.bincount(pair, trips * travels, count**2).reshape(count, count)[own]
            for trips in (demand.trips - demand.trucks, demand.trucks)
        )
        if len(own) < len(self.origins):
            cars, trucks = np.vstack([cars, 0 * cars]), np.vstack([0 * trucks, trucks])
        return Vehicles(self.pairs.of(cars), self.pairs.of(trucks))

    def in_cars(self, vehicles: Vehicles) -> Floats:
        """Return the cars that take as much room as these vehicles."""
        return vehicles.cars + self.truck_cars * vehicles.trucks

    @cached_property
    def _hierarchy(self) -> Hierarchy | None:
        return build_hierarchy(self._graph) if self._by_paths else None

    @property
    def is_large(self) -> bool:
        """Tell whether the network is a city's, whose solves are worth shortening."""
        return len(self._chains.nodes) >= _LARGE_NODES

    @property
    def size(self) -> tuple[int, int]:
        """Count the nodes and links that are left to solve, once contracted."""
        return len(self._chains.nodes), len(self._chains.tail)

    def solve(
        self,
        capacity_left: Floats | None = None,
        speed_left: Floats | float = 1.0,
        *,
        gap: float = DEFAULT_GAP,
        start: Equilibrium | None = None,
        trips: Floats | None = None,
        tolerance: float = 0.0,
        usual: Equilibrium | None = None,
        elasticity: float = 0.0,
    ) -> Equilibrium:
        """Find the equilibrium with each link's capacity and speed scaled.

        Args:
            capacity_left: The share (links,) of each capacity. 0 removes the link.
            speed_left: The share of each free-flow speed.
            gap: The relative gap to reach.
            start: This assignment's solution under other capacities or trips. It is not changed.
            trips: Cars per hour for each pair, in place of the assignment's own.
            tolerance: If given, stop instead once the hours that trips could still save are this
                share of the extra hours. See `network.stopping`.
            usual: The intact solution, whose trips are taken and beyond whose hours are extra.
            elasticity: Of those trips to their time. See `network.elastic`.

        Returns:
            The flows and times, and whether the gap was reached.
        """
        roads = self.roads
        left = np.ones(roads.link_count) if capacity_left is None else capacity_left
        is_open, wanted = left > 0, trips if trips is not None else (usual or self).trips
        curves = self.curves(usual, elasticity) if usual else self._fixed(wanted)
        trips = (start.trips if start else wanted).copy() if elasticity else wanted
        left = np.where(is_open, left, 1.0)
        links = self._links(left, speed_left, is_open)
        settings = Settings(
            reopened=start is None or bool(np.isinf(start.travel_min[is_open]).any()),
            reloaded=start is not None and not elasticity and trips is not start.trips,
            gap=float(gap),
            max_iterations=self._max_iterations,
            tolerance=float(tolerance),
            usual_min=60.0 * usual.capped_travel_time_h if usual else 0.0,
        )
        graph, quickest = self._graph._replace(trips=trips), np.empty(trips.shape)
        routes = start.routes if start else self._no_routes()
        if isinstance(routes, Paths):
            assert self._hierarchy
            routes, totals = equilibrate_paths(
                graph, self.pairs, self._hierarchy, links, curves, routes, settings, quickest
            )
        else:
            routes = Bushes(*(array.copy() for array in routes)) if start else routes
            totals = equilibrate(graph, links, curves, routes, settings, quickest)
        flow = self._on_links(links.flow)
        return Equilibrium(
            flow_vph=flow,
            travel_min=np.where(is_open, roads.travel_min(flow, left) / speed_left, np.inf),
            trips=trips,
            quickest_min=quickest,
            total_travel_time_h=totals.travel / 60,
            capped_travel_time_h=totals.capped_travel / 60,
            unsettled_h=totals.unsettled / 60,
            lost_trips=totals.lost_trips,
            relative_gap=totals.relative_gap,
            converged=totals.converged,
            iterations=totals.iterations,
            routes=routes,
            elasticity=elasticity,
        )

    def lost_trips(self, is_open: Bools) -> Floats:
        """Count the trips with no route for each row of is_open (cases, links), with no solve."""
        case, closed = np.nonzero(~is_open[:, self._chains.links])
        chain_is_open = np.ones((len(is_open), len(self._narrowest)), bool)
        chain_is_open[case, self._chains.chain[closed]] = False
        graph, first = self._graph, self._first_truck
        vehicles = self.pairs.table(np.add(*self.vehicles))
        cars, trucks = (
            graph._replace(origins=graph.origins[rows], trips=vehicles[rows])
            for rows in (slice(first), slice(first, None))
        )
        for_trucks = chain_is_open & (graph.barrier == 0)
        return lost_trips(cars, chain_is_open) + lost_trips(trucks, for_trucks)

    def between_zones(self, solved: Equilibrium) -> Floats:
        """Return a solution's (origins, zones) quickest times, with or without trips."""
        if self.pairs.cells is None:
            return solved.quickest_min
        assert self._hierarchy
        chains, every = self._chains, Pairs(self.origins[: self._first_truck], len(self.zones))
        cost = np.bincount(chains.chain, solved.travel_min[chains.links], len(chains.tail))
        search = Search(self._hierarchy, every.starts, every.ends)
        barriers = (0.0, self._graph.barrier)[: len(self.origins) // len(every.origins)]
        return np.reshape([search(cost + own)[0] for own in barriers], (-1, len(self.zones)))

    def curves(self, usual: Equilibrium, elasticity: float) -> Curves:
        """Return the demand curves that pass through a solution's trips and times."""
        times = usual.quickest_min.ravel()
        return Curves(usual.trips.ravel(), times, float(elasticity), self.penalty_min)

    def _fixed(self, trips: Floats) -> Curves:
        return Curves(trips.ravel(), trips.ravel(), 0.0, self.penalty_min)  # its times are unused

    def flow_of(self, solved: Equilibrium, trips: Floats) -> Floats:
        """Return the (links,) flows of part of a solution's trips, which take its routes."""
        if isinstance(solved.routes, Bushes):
            return self._on_links(flows_on_bushes(self._graph._replace(trips=trips), solved.routes))
        left = np.ones(self.roads.link_count)
        links = self._links(left, 1.0, left > 0)
        load_paths(trips.ravel(), packed(solved.routes, 0, 0), links)
        return self._on_links(links.flow)

    def mean_along(self, solved: Equilibrium, values: Floats) -> Floats:
        """Return each pair's sum of the (links,) values along its routes, on average."""
        chains, means = self._chains, np.empty(self.trips.shape)
        of_chains = np.bincount(chains.chain, values[chains.links], len(chains.tail)).astype(float)
        if isinstance(solved.routes, Bushes):
            return mean_along_bushes(self._graph, solved.routes, of_chains)
        mean_along_paths(solved.routes, of_chains, means.ravel())
        return means

    def _on_links(self, of_chains: Floats) -> Floats:
        values = np.zeros(self.roads.link_count)
        values[self._chains.links] = of_chains[self._chains.chain]
        return values

    def _links(self, left: Floats, speed_left: Floats | float, is_open: Bools) -> Links:
        """Add up each chain's BPR costs to one of the same power, at its narrowest capacity."""
        roads, member, chain = self.roads, self._chains.links, self._chains.chain
        count = len(self._narrowest)

        def total(values: Floats) -> Floats:
            return np.bincount(chain, values, count).astype(float)

        free_flow = (roads.free_flow_min / speed_left)[member]
        delay, constant = free_flow * roads.bpr_alpha[member], roads.bpr_power[member] == 0
        narrowing = self._narrowest[chain] / (roads.capacity_vph * left)[member]
        return Links(
            free_flow=total(free_flow + delay * constant),
            delay=total(delay * ~constant * narrowing ** self._power[member]),
            power=self._chain_power,
            per_capacity=1.0 / self._narrowest,
            is_open=total(~is_open[member]) == 0,
            flow=np.zeros(count),
            cost=np.zeros(count),
            slope=np.zeros(count),
        )

    def _no_routes(self) -> Bushes | Paths:
        """Return no paths, or bushes that hold only their origins."""
        origins, (nodes, links) = len(self.origins), self.size
        if self._hierarchy:
            return no_paths(self.trips.size, links)
        bushes = Bushes(
            flow=np.zeros((origins, links)),
            member=np.zeros((origins, links), bool),
            links=np.zeros((origins, links), np.uint32),
            link_count=np.zeros(origins, np.int64),
            nodes=np.zeros((origins, nodes), np.uint32),
            node_count=np.ones(origins, np.int64),
        )
        bushes.nodes[:, 0] = self._graph.origins
        return bushes
