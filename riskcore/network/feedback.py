"""Demand that responds to travel times, solved together with the traffic."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskcore._arrays import Floats
from riskcore.network.equilibrium import Assignment, Equilibrium

DEFAULT_DEMAND_GAP = 2e-3
_MOST_ROUNDS = 200
_STIFFNESS = 2.0  # the relative change in a trip's delay, per relative change in the trips
_BOLDER, _SHIER = 1.25, 0.6
_LOOSE_GAP = 0.03  # of the demand gap: no need to assign more finely trips that will change

TripsAt = Callable[[Floats], Floats]  # times to trips, both (origins, zones)


class Feedback:
    """The search for trips whose equilibrium gives the times at which people choose those trips.

    The demand gap is sum |trips chosen at the times - trips assigned| / sum trips assigned.
    """

    def __init__(
        self, assignment: Assignment, intact: Equilibrium, gap: float, demand_gap: float
    ) -> None:
        self._assignment, self._intact = assignment, intact
        self._gap, self._demand_gap = gap, demand_gap
        self.intact_min = self.capped(intact)

    def capped(self, solved: Equilibrium) -> Floats:
        """Return the times that people choose by.

        No route counts as the penalty, and none for more.
        """
        return np.minimum(self._assignment.between_zones(solved), self._assignment.penalty_min)

    def solve(
        self, capacity_left: Floats, speed_left: Floats, trips_at: TripsAt, decay_per_min: float
    ) -> Equilibrium:
        """Solve demand and traffic together.

        At the intact times, trips_at must give the intact trips.

        The expected times move towards the true ones by a Newton step for each pair of zones, as
        if all who share its congestion responded alike. A step grows while it falls short, and
        shrinks when it overshoots.
        """
        pairs = self._assignment.pairs
        solved, expected, trips = self._intact, self.intact_min, pairs.table(self._intact.trips)
        gap, boldness, miss = max(self._gap, 0.02), np.ones(trips.shape), np.zeros(trips.shape)
        for _ in range(_MOST_ROUNDS):
            solved = self._assignment.solve(
                capacity_left, speed_left, gap=gap, start=solved, trips=pairs.of(trips)
            )
            quickest = self._assignment.between_zones(solved)
            time = np.minimum(quickest, self._assignment.penalty_min)
            moving = float(np.abs(trips_at(time) - trips).sum() / max(trips.sum(), 1e-300))
            if moving <= self._demand_gap and (
                solved.relative_gap <= self._gap or gap == self._gap
            ):
                break
            settling = moving < 2 * self._demand_gap
            gap = self._gap if settling else max(self._gap, min(gap, _LOOSE_GAP * moving))
            delay = np.maximum(time - 0.8 * self.intact_min, 0) * np.isfinite(quickest)
            miss, missed = time - expected, miss
            boldness *= np.where(miss * missed > 0, _BOLDER, np.where(miss * missed < 0, _SHIER, 1))
            stiffness = 1 + _STIFFNESS * decay_per_min * delay
            boldness = np.clip(boldness, 0.02, stiffness)
            expected = expected + boldness / stiffness * miss
            trips = trips_at(expected)
        converged = solved.relative_gap <= self._gap and moving <= self._demand_gap
        return replace(solved, demand_gap=moving, converged=converged)


_DECAY_RANGE = (0.01, 1.0)  # per minute
_BALANCED = 1e-9  # of all trips
_SCALINGS, _NEWTON_STEPS = 40, 100


def balance(seed: Floats, sent: Floats, received: Floats) -> Floats:
    """Scale the rows and columns of seed to these totals.

    Furness's method crawls where closures nearly split the network, so Newton's finishes it.
    """
    factor = np.ones(len(received))
    for step in range(_SCALINGS + _NEWTON_STEPS):
        row_factor = sent / np.maximum(seed @ factor, 1e-300)
        arriving = factor * (row_factor @ seed)
        if np.abs(arriving - received).sum() <= _BALANCED * sent.sum():
            break
        if step < _SCALINGS:
            factor = factor * received / np.maximum(arriving, 1e-300)
        else:
            trips = row_factor[:, None] * seed * factor
            slope = np.diag(arriving * (1 + 1e-9) + 1e-30)
            slope -= trips.T @ (trips / np.maximum(sent, 1e-300)[:, None])
            move = np.linalg.solve(slope, received - arriving)
            factor = factor * np.exp(move * min(1, 2 / np.abs(move).max()))
    return (sent / np.maximum(seed @ factor, 1e-300))[:, None] * seed * factor


def calibrate_decay(trips: Floats, time_min: Floats) -> float:
    """Find the decay per minute at which the model has the demand's mean time (Hyman 1969)."""
    from scipy.optimize import brentq

    sent, received = trips.sum(axis=1), trips.sum(axis=0)
    possible = (trips > 0) | (time_min > 0)

    def too_long(decay: float) -> float:
        modelled = balance(possible * _deterrence(decay * time_min), sent, received)
        return float(((modelled - trips) * time_min).sum() / max(trips.sum(), 1e-300))

    low, high = _DECAY_RANGE
    if too_long(low) <= 1e-6:
        return low
    return high if too_long(high) >= 0 else float(brentq(too_long, low, high, rtol=1e-4))


def _deterrence(exponent: Floats) -> Floats:
    return np.exp(-np.clip(exponent, -40, 40))


@dataclass(frozen=True, eq=False)
class Gravity:
    """Trips that move as times change, and are the demand T0 on the intact network.

    T = a_i b_j T0 exp(-decay (time - intact time))
    """

    trips: Floats  # (origins, zones)
    intact_min: Floats
    decay_per_min: float

    def trips_at(self, time_min: Floats) -> Floats:
        """Return the trips (origins, zones) that people make at these times."""
        seed = self.trips * _deterrence(self.decay_per_min * (time_min - self.intact_min))
        return balance(seed, self.trips.sum(axis=1), self.trips.sum(axis=0))
