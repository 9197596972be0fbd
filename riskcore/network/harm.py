"""One period's traffic, and what damage costs its travellers."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from riskcore._arrays import Floats
from riskcore.network.elastic import fill_losses
from riskcore.network.equilibrium import Assignment, Equilibrium, Vehicles
from riskcore.network.feedback import Feedback, Gravity, calibrate_decay


class Harm(NamedTuple):
    """What some hours' traffic loses. The hours are consumer surplus, and are never negative."""

    car_hours: float
    truck_hours: float
    car_km: float  # beyond the usual, by the trips that are still made
    truck_km: float
    trips_given_up: float  # those with no route among them
    lost_trips: float  # that had a route, and have none

    @property
    def hours(self) -> float:
        return self.car_hours + self.truck_hours

    @property
    def km(self) -> float:
        return self.car_km + self.truck_km


def summed(harms: list[Harm], weights: list[float] | Floats) -> Harm:
    """Add up harms, each times its weight."""
    return Harm(*(np.asarray(weights) @ np.reshape(harms, (-1, len(Harm._fields)))).tolist())


class Combined(NamedTuple):
    """The settings of Wang and Jia's model, in which people change their destinations."""

    decay_per_min: float | None  # calibrated unless given
    demand_gap: float


@dataclass(frozen=True, eq=False)
class PeriodTraffic:
    """One period's trips, and their equilibrium on the intact roads. Threads may share it."""

    name: str
    hours: float
    assignment: Assignment
    vehicles: Vehicles
    intact: Equilibrium
    length_km: Floats  # (links,)
    gap: float
    combined: Combined | None = None

    @cached_property
    def feedback(self) -> Feedback:
        assert self.combined
        return Feedback(self.assignment, self.intact, self.gap, self.combined.demand_gap)

    @cached_property
    def gravity(self) -> Gravity | None:
        if not self.combined:
            return None
        trips, time = self.assignment.pairs.table(self.intact.trips), self.feedback.intact_min
        return Gravity(trips, time, self.combined.decay_per_min or calibrate_decay(trips, time))

    @cached_property
    def _routed(self) -> Floats:
        """The (2, pairs) cars and trucks that have a route on the intact roads."""
        return (np.array(self.vehicles) * np.isfinite(self.intact.quickest_min)).reshape(2, -1)

    @cached_property
    def _usual_min(self) -> Floats:
        return np.minimum(self.intact.quickest_min.ravel(), self.assignment.penalty_min)

    @cached_property
    def usual_hours(self) -> float:
        """The vehicle-hours that an hour's trips take on the intact roads."""
        return float((self._routed @ self._usual_min).sum() / 60)

    @cached_property
    def usual_km(self) -> Floats:
        """The lengths of each pair's trips on the intact roads."""
        return self.assignment.mean_along(self.intact, self.length_km)

    def solve(
        self,
        capacity_left: Floats,
        speed_left: Floats,
        *,
        elasticity: float = 0.0,
        start: Equilibrium | None = None,
        tolerance: float = 0.0,
    ) -> Equilibrium:
        """Return the equilibrium on damaged roads. The arguments are `Assignment.solve`'s."""
        if gravity := self.gravity:
            decay = gravity.decay_per_min
            return self.feedback.solve(capacity_left, speed_left, gravity.trips_at, decay)
        return self.assignment.solve(
            capacity_left,
            speed_left,
            gap=self.gap,
            start=start or self.intact,
            tolerance=tolerance,
            usual=self.intact,
            elasticity=elasticity,
        )

    def losses(self, solved: Equilibrium) -> tuple[Floats, Floats]:
        """Return the (pairs,) minutes that each usual trip loses, and the share that is made."""
        time = solved.quickest_min.ravel()
        if not self.gravity:
            lost_min, made = np.empty((2, len(time)))
            curves = self.assignment.curves(self.intact, solved.elasticity)
            fill_losses(curves, time, lost_min, made)
            return lost_min, made
        # Those who go elsewhere lose the relative entropy of the new trips, over the decay.
        usual = self.intact.trips.ravel()
        made = np.divide(solved.trips.ravel(), usual, np.ones(len(usual)), where=usual > 0)
        slower = np.minimum(time, self.assignment.penalty_min) - self._usual_min
        moved = (xlogy(made, made) - made + 1) / self.gravity.decay_per_min
        return made * slower + moved, made * np.isfinite(time)

    def hours_by_zone(self, solved: Equilibrium) -> Floats:
        """Return the (zones,) hours that an hour's trips lose, half at each of their ends."""
        minutes = self.losses(solved)[0] * self._routed.sum(axis=0)
        return self.assignment.pairs.at_both_ends(minutes / 120)

    def harm(self, solved: Equilibrium) -> Harm:
        """Return what one hour's trips lose.

        Those who gain by emptier roads offset those who are slowed, but never those who are cut
        off. So no damage saves time, and no road is better closed than narrowed.
        """
        if solved is self.intact:
            return Harm(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        (lost_min, made), time = self.losses(solved), solved.quickest_min.ravel()
        farther = (self.assignment.mean_along(solved, self.length_km) - self.usual_km).ravel()
        is_cut = time >= self.assignment.penalty_min
        columns = lost_min * is_cut, lost_min * ~is_cut, made * farther, 1 - made, np.isinf(time)
        cut, slowed, km, given_up, lost = np.array(columns) @ self._routed.T
        net, losing = slowed.sum() + 60 * solved.unsettled_h, np.maximum(slowed, 0)
        shares = losing / losing.sum() if losing.any() else np.array([1.0, 0.0])
        hours = (cut + max(net, 0.0) * shares) / 60
        return Harm(*np.r_[hours, km, max(given_up.sum(), 0.0), lost.sum()].tolist())
