"""What damage does to traffic: the links' service, a cheap index of harm, and an equilibrium."""

import copy

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore._caching import shared
from riskcore._kernels import kernel
from riskcore.demand.weekday import Weekday
from riskcore.fragility.mechanism import CHOSEN, Demands
from riskcore.fragility.service import Service
from riskcore.inputs.load import Study
from riskcore.network.equilibrium import Equilibrium
from riskcore.network.harm import Harm, PeriodTraffic, summed
from riskcore.network.pairs import Pairs
from riskcore.network.paths import detour_min
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.shortcuts import solved_network, tolerance_of
from riskcore.study.alternatives import elasticities

INTACT_GAP = 1e-7  # tight, as every ratio divides by this solve


@kernel
def _least_by_link(by_pair: Floats, bridge: Ints, first_pair: Ints, damage: Ints) -> Floats:
    """Take each link's least of the (pairs, levels) values, at each bridge's level of damage."""
    least = np.full((len(damage), len(first_pair)), np.inf)
    for sample in range(len(damage)):
        for link, first in enumerate(first_pair):
            end = first_pair[link + 1] if link + 1 < len(first_pair) else len(bridge)
            for pair in range(first, end):
                value = by_pair[pair, damage[sample, bridge[pair]]]
                least[sample, link] = min(least[sample, link], value)
    return least


class Traffic:
    """A study's network under any damage. Threads may share it."""

    def __init__(self, study: Study) -> None:
        settings, network, bridges = study.spec.simulation, solved_network(study), study.assets
        self.gap = settings.gap
        self.penalty_h = settings.lost_trip_penalty_h
        self._roads = network.roads
        self.tolerance = tolerance_of(study)
        self._elasticities = np.array(list(elasticities(study.spec)), float)
        self.weekday = Weekday(network, settings, min(INTACT_GAP, self.gap))
        self.peak = self.weekday.peak
        self.intact = self.peak.intact

        order = np.argsort(bridges.served, kind="stable")
        self._serving = bridges.serving[order]
        self.links, self._first_pair = np.unique(bridges.served[order], return_index=True)
        # (pairs, levels)
        self._pair_service = Service(
            *(shares[self._serving] for shares in bridges.fragility.service)
        )
        can_slow = (self._pair_service.speed < 1).any(axis=1)
        self._slowable = np.flatnonzero(np.logical_or.reduceat(can_slow, self._first_pair))
        self._pair_harm = self._harm(bridges.served[order])
        # (bridges, levels): the damage_index() of each alone
        self.bridge_harm = np.zeros(bridges.fragility.state.shape)
        np.add.at(self.bridge_harm, self._serving, self._pair_harm)
        self.bridge_flow_vph = np.bincount(
            bridges.serving, self.intact.flow_vph[bridges.served], len(bridges)
        )

    def closing(self, closed: Bools) -> "Traffic":
        """Return the same traffic, but with these bridges closed by any level of damage."""
        other, capacity = copy.copy(self), self._pair_service.capacity.copy()
        capacity[closed[self._serving], 1:] = 0
        other._pair_service = Service(capacity, self._pair_service.speed)
        pairs_of_link = np.diff(self._first_pair, append=len(self._serving))
        other._pair_harm = other._harm(np.repeat(self.links, pairs_of_link))
        other.bridge_harm = np.zeros(self.bridge_harm.shape)
        np.add.at(other.bridge_harm, self._serving, other._pair_harm)
        return other

    @property
    def pairs(self) -> Pairs:
        """The pairs of zones of an equilibrium's trips."""
        return self.peak.assignment.pairs

    def extra_hours(self, solved: Equilibrium) -> float:
        """Return the vehicle-hours that the peak hour's trips lose."""
        return self.peak.harm(solved).hours

    def time_ratio(self, extra_hours: float) -> float:
        """Return the peak hour's usual hours and these, over the usual."""
        return 1 + extra_hours / self.peak.usual_hours if self.peak.usual_hours > 1e-9 else 1.0

    def _worst(self, by_pair: Floats, damage: Ints) -> Floats:
        """Return the (samples, bridged links) least of each link's bridges' values."""
        return _least_by_link(
            by_pair, self._serving, self._first_pair, np.asarray(damage, np.uint8)
        )

    def service(self, damage: Ints) -> Service:
        """Return what is left of each of the (samples, bridged links). The worst bridge governs."""
        capacity = self._worst(self._pair_service.capacity, damage)
        if not len(self._slowable):
            return Service(capacity, np.broadcast_to(1.0, capacity.shape))
        return Service(capacity, self._worst(self._pair_service.speed, damage)).governing()

    def inputs(self, damage: Ints, elasticity: Floats | float = 1.0) -> Floats:
        """Return a row for each sample of all that its equilibrium depends on.

        That is the capacity of every bridged link, then the speed of those that can be slowed, and
        last the elasticity, as `elasticity_of` gives it. So a row of ones is the intact network.
        """
        capacity, speed = self.service(damage)
        inputs = np.hstack([capacity, speed[:, self._slowable], np.ones((len(damage), 1))])
        inputs[:, -1] = np.where((inputs == 1).all(axis=1), 1.0, elasticity)
        return inputs

    def elasticity_of(self, demands: Demands) -> Floats | float:
        """Return each sample's elasticity of demand, over that of the most weight."""
        if (chosen := demands.get(CHOSEN["elasticity"])) is None:
            return 1.0
        return self._elasticities[chosen[:, 0].astype(int)] / self._elasticities[0]

    def on_links(self, inputs: Floats) -> Service:
        """Return the service of every link, from a row that starts as those of `inputs` do."""
        capacity, speed = np.ones((2, self._roads.link_count))
        capacity[self.links] = inputs[: len(self.links)]
        speed[self.links[self._slowable]] = inputs[len(self.links) : self.input_width - 1]
        return Service(capacity, speed)

    @property
    def input_width(self) -> int:
        return len(self.links) + len(self._slowable) + 1

    def solve(
        self,
        inputs: Floats,
        start: Equilibrium | None = None,
        tolerance: float | None = None,
        period: PeriodTraffic | None = None,
    ) -> Equilibrium:
        """Return the equilibrium under one row of `inputs`, to the study's tolerance or this.

        It is of the peak hour, unless a period is given.
        """
        period, own = period or self.peak, inputs[: self.input_width]
        if (own == 1).all():
            return period.intact
        return period.solve(
            *self.on_links(own),
            elasticity=self._elasticities[0] * own[-1],
            start=start,
            tolerance=self.tolerance if tolerance is None else tolerance,
        )

    def solve_day(
        self, inputs: Floats, tolerance: float | None = None
    ) -> tuple[Harm, list[Equilibrium]]:
        """Return the harm of a whole day under one row of `inputs`, and each period's solve."""
        periods = self.weekday.periods
        solved = [self.solve(inputs, None, tolerance, period) for period in periods]
        harms = [period.harm(own) for period, own in zip(periods, solved, strict=True)]
        return summed(harms, [period.hours for period in periods]), solved

    def lost_trips(self, damage: Ints) -> Floats:
        """Return each sample's further trips with no route, which needs no equilibrium."""
        closed = self.service(damage).capacity == 0
        lost, cut = np.zeros(len(damage)), closed.any(axis=1)
        is_open = np.ones((int(cut.sum()) + 1, self._roads.link_count), bool)
        is_open[1:, self.links] = ~closed[cut]
        never, *found = self.peak.assignment.lost_trips(is_open)
        lost[cut] = np.subtract(found, never)
        return lost

    def damage_index(self, damage: Ints) -> Floats:
        """Guess each sample's extra vehicle-minutes, as a sum over its damaged links."""
        return -self._worst(-self._pair_harm, damage).sum(axis=1)

    def _harm(self, link: Ints) -> Floats:
        """Guess the (pairs, levels) delay: drivers either sit in the narrowed link or detour."""
        roads, flow, time = self._roads, self.intact.flow_vph, self.intact.travel_min
        detour = np.minimum(detour_min(roads, time, link), 60 * self.penalty_h)
        harm = np.zeros(self._pair_service.capacity.shape)
        for level in range(len(harm.T)):
            left, speed = (shares[:, level] for shares in self._pair_service)
            saturation = flow[link] / (roads.capacity_vph[link] * np.maximum(left, 1e-9))
            delay = roads.bpr_alpha[link] * saturation ** roads.bpr_power[link]
            queue = np.where(
                left > 0, roads.free_flow_min[link] * (1 + delay) / speed - time[link], np.inf
            )
            harm[:, level] = flow[link] * np.clip(queue, 0, detour) + 1e-3 * (1 - left)
        return harm


@shared(key=fingerprint)
def traffic_of(study: Study) -> Traffic:
    """Return the study's traffic, whose one intact solve serves every job and session."""
    return Traffic(study)
