"""The loss of accessibility, at the peak hour's travel times."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from riskcore._arrays import Bools, Floats, Ints
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.fragility.mechanism import Demands
from riskcore.inputs.load import Study
from riskcore.network.choice import MODES, Choices, Tastes
from riskcore.network.equilibrium import Equilibrium
from riskcore.network.feedback import Feedback
from riskcore.network.paths import quickest_min
from riskcore.network.transit import WALK_KPH, WINDING, TransitTimes
from riskcore.simulation.analyses.base import Analysis, Outcome
from riskcore.simulation.samples import Samples
from riskcore.study.schema.impacts import AccessibilitySpec


def _tastes(spec: AccessibilitySpec) -> Tastes:
    return Tastes(
        decay_per_min=spec.decay_per_min,
        value_of_time=np.array([segment.value_of_time for segment in spec.segment]),
        constants=np.array(
            [[getattr(segment, mode) for mode in MODES] for segment in spec.segment]
        ),
        car_cost_per_km=spec.car_cost_per_km,
        transit_fare=spec.transit_fare,
    )


def _half_nearest(between: Floats) -> Floats:
    """Return each zone's trip within itself: half as long as one to its nearest neighbour."""
    nearest = np.where(np.eye(len(between), dtype=bool), np.inf, between).min(axis=1)
    return np.nan_to_num(nearest, posinf=0) / 2


def sections_running(study: Study, damage: Ints) -> Bools:
    """Mark the (samples, stops) where transit still runs. It stops at extensive damage."""
    if study.transit is None:
        return np.ones((len(damage), 0), bool)
    extensive = study.assets.fragility.first_level(CLOSING_STATE)
    return study.transit.running(damage >= extensive)


class AccessibilityAnalysis(Analysis):
    """Under elastic demand, its car times are those of the delay's own equilibrium.

    Otherwise nobody there would give up a trip. So as in Miller et al., the trips are the study's
    times the change in the chance of driving each pair, and are assigned again.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        network, settings, zones = study.network, study.spec.simulation, study.zones
        assigned, self._intact = self.traffic.peak.assignment, self.traffic.intact
        self._feedback = Feedback(assigned, self._intact, settings.gap, settings.demand_gap)
        self._cars = slice(len(network.zones))  # among the origins
        self._within_min = _half_nearest(self._feedback.intact_min[self._cars])

        by_length = replace(network.roads, free_flow_min=network.length_km)
        direct_km = WINDING * cdist(network.zones_km, network.zones_km)
        road_km = quickest_min(by_length, network.zones)[:, network.zones]
        road_km = np.where(np.isfinite(road_km), road_km, direct_km)
        for km in (direct_km, road_km):
            np.fill_diagonal(km, _half_nearest(km))
        tastes = _tastes(study.spec.accessibility)
        self._choices = Choices(
            tastes, zones.people, zones.jobs, road_km, 60 * direct_km / WALK_KPH
        )
        self._transit = (
            None
            if study.transit is None
            else TransitTimes(
                study.transit.lines,
                network.zones_km,
                study.spec.transit.access_km,
                study.spec.transit.access_kph,
            )
        )
        self._by_transit = lru_cache(maxsize=2000)(self._reach_by_transit)

        all_running = self._by_transit(
            np.ones(len(study.transit.table) if study.transit else 0).tobytes()
        )
        car_min = self._car_min(self._feedback.intact_min)
        self.intact = self._choices.access(car_min, all_running)
        self.driving = self._choices.car_trips(car_min, all_running)

    def _reach_by_transit(self, running: bytes) -> Floats:
        if self._transit is None:
            return np.zeros(len(self._within_min))
        return self._choices.reach(self._transit.minutes(np.frombuffer(running) > 0))

    def _car_min(self, capped_min: Floats) -> Floats:
        time = capped_min[self._cars].copy()
        np.fill_diagonal(time, self._within_min)
        return time

    def inputs(self, samples: Samples) -> Floats:
        return self.inputs_of(samples.damage, samples.demands)

    def inputs_of(self, damage: Ints, demands: Demands) -> Floats:
        of_roads = self.traffic.inputs(damage, self.traffic.elasticity_of(demands))
        return np.hstack([of_roads, sections_running(self.study, damage)])

    def equilibrium(self, inputs: Floats) -> Equilibrium:
        """Return the traffic once people have adapted."""
        if (inputs == 1).all() or self.study.spec.simulation.demand == "elastic":
            return self.traffic.solve(inputs)
        by_transit = self._by_transit(inputs[self.traffic.input_width :].tobytes())
        known = self.driving > 1e-280  # elsewhere the model has no opinion, and the trips stay
        table = self.traffic.pairs.table
        cars = table(self.traffic.peak.vehicles.cars)[self._cars] * known
        per_chance = np.divide(cars, self.driving, np.zeros(known.shape), where=known)

        def trips_at(time_min: Floats) -> Floats:
            trips = table(self._intact.trips).copy()
            chosen = self._choices.car_trips(self._car_min(time_min), by_transit)
            trips[self._cars] = trips[self._cars] - cars + per_chance * chosen
            return trips

        capacity, speed = self.traffic.on_links(inputs)
        return self._feedback.solve(capacity, speed, trips_at, self._choices.tastes.decay_per_min)

    def solve(self, inputs: Floats) -> Outcome:
        """Apply Miller et al.'s Eq. 2, with its sign turned so that a loss is positive."""
        by_transit = self._by_transit(inputs[self.traffic.input_width :].tobytes())
        solved = self.equilibrium(inputs)
        access = self._choices.access(self._car_min(self._feedback.capped(solved)), by_transit)
        loss, people = self.intact.logsum - access.logsum, self._choices.people
        return self.gaps(solved) | {
            "accessibility_loss": float((loss * people).sum() / people.sum()),
            "zone_loss": loss.ravel().astype(np.float16),  # (zones x segments,)
            "mode_shift": access.mode_share - self.intact.mode_share,
        }
