"""This module holds a doubly constrained gravity model, calibrated to a study's demand."""

from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Floats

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
    """This model moves trips as times change, and keeps the demand T0 on the intact network.

    T = a_i b_j T0 exp(-decay (time - intact time))
    """

    trips: Floats  # (origins, zones)
    intact_min: Floats
    decay_per_min: float

    def trips_at(self, time_min: Floats) -> Floats:
        """Return the trips (origins, zones) that people make at these times."""
        seed = self.trips * _deterrence(self.decay_per_min * (time_min - self.intact_min))
        return balance(seed, self.trips.sum(axis=1), self.trips.sum(axis=0))
