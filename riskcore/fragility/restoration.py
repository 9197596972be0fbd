"""The time and cost of repairs, and the order in which few crews make them."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from riskcore._arrays import Floats, Ints

# Hazus's highway bridges, slight to complete.
HAZUS_MEAN_DAYS = (0.6, 2.5, 75.0, 230.0)
HAZUS_SD_DAYS = (0.6, 2.7, 42.0, 110.0)
HAZUS_REPAIR_RATIOS = (0.03, 0.08, 0.25, 1.0)

# Virginia DOT's days for an emergency replacement, as Volpe's RDR gives them, by length in metres.
# Its last band has no end, and 300 m is our reading.
_REBUILT_M, _REBUILT_DAYS = (6.1, 15.2, 30.5, 300.0), (180.0, 240.0, 360.0, 540.0)
_USUAL_LENGTH_M = 50.0


def rebuilding_factor(length_m: Floats) -> Floats:
    """Return the factors on the time to replace bridges: 1 at 50 m, and for an unknown length."""
    lengths = np.append(np.where(length_m > 0, length_m, _USUAL_LENGTH_M), _USUAL_LENGTH_M)
    days = np.interp(np.log(lengths), np.log(_REBUILT_M), _REBUILT_DAYS)
    return days[:-1] / days[-1]


@dataclass(frozen=True)
class Restoration:
    """The chance that a repair is done by day t > 0 is Phi((t - mean) / sd)."""

    mean_days: tuple[float, ...] = HAZUS_MEAN_DAYS
    sd_days: tuple[float, ...] = HAZUS_SD_DAYS
    day: float = 0.0  # on which damage is counted

    def days(self, state: Ints, quantile: Floats) -> Floats:
        """Return this quantile of each state's repair time. One below 0 counts as day 0."""
        mean, sd = np.append(0, self.mean_days), np.append(0, self.sd_days)
        return np.maximum(mean[state] + sd[state] * ndtri(quantile), 0)

    @property
    def expected_days(self) -> Floats:
        """Return the (5,) mean repair times, from no damage to complete."""
        mean, sd = np.array(self.mean_days), np.maximum(self.sd_days, 1e-9)
        density = np.exp(-0.5 * (mean / sd) ** 2) / np.sqrt(2 * np.pi)
        return np.append(0, mean * ndtr(mean / sd) + sd * density)


def repair_quantile(latent: Floats) -> Floats:
    """Return uniform draws that are independent of the strengths whose bits they hash.

    The hash is MurmurHash3's mixer. A stored sample so has the same quantile under every plan,
    with nothing more stored.
    """
    bits = np.array(latent, np.float32).view(np.uint32)
    for shift, multiplier in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        bits = (bits ^ (bits >> shift)) * np.uint32(multiplier)
    return (bits + 0.5) / 2**32


def finish_days(work_days: Floats, benefit: Floats, crews: int) -> Floats:
    """Return the (bridges,) days on which repairs end, when crews are few.

    Each crew, once free, takes the repair with the most benefit per day of work.
    """
    finish, free = np.zeros(len(work_days)), [0.0] * min(crews, len(work_days))
    jobs = np.flatnonzero(work_days > 0)
    for bridge in jobs[np.lexsort((work_days[jobs], -benefit[jobs] / work_days[jobs]))]:
        finish[bridge] = free[0] + work_days[bridge]
        heapq.heapreplace(free, finish[bridge])
    return finish
