"""Expectation propagation (Minka 2001), for jointly normal values that are each seen dimly.

Each observation is replaced by the normal one that gives the same mean and variance, given all the
others. No draw is weighted, so nothing collapses as observations accumulate. See Rasmussen and
Williams (2006), section 3.6.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri

from riskcore._arrays import Floats

_Z = np.linspace(-6, 6, 49)[:, None]
_DENSITY = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()
_JITTER = 1e-5  # a variance, which keeps twin sites apart
_LEAST_GAIN = 1e-6  # of an observation's precision, over that of all else that is known
_DAMPING, _TOLERANCE, _MOST_ROUNDS = 0.7, 1e-3, 100


class Fit(NamedTuple):
    """The normal stand-ins for some observations. Values are offsets from their prior means."""

    seen: Floats  # (observations,) what each is taken to have measured
    noise: Floats  # (observations,) with this variance
    whitening: Floats  # the inverse Cholesky factor of the covariance with that noise
    log_evidence: float
    by_outcome: Floats  # (observations, outcomes) the chance of each, given all observations

    def solve(self, values: Floats) -> Floats:
        """Multiply columns by the inverse of the covariance with that noise."""
        return self.whitening.T @ (self.whitening @ values)


def propagate(covariance: Floats, likelihood: Callable[[Floats], Floats]) -> Fit:
    """Fit some observations.

    Args:
        covariance: That of the values, whose means are 0.
        likelihood: From (nodes, observations) values, gives the (nodes, observations, outcomes)
            chances of each outcome together with what was observed.
    """
    prior = covariance + _JITTER * np.eye(len(covariance))
    precision, pull = _LEAST_GAIN / np.diag(prior), np.zeros(len(prior))
    for done in range(_MOST_ROUNDS):
        noise, seen = 1 / precision, pull / precision
        factor = cholesky(prior + np.diag(noise), lower=True, check_finite=False)
        whitening = dtrtri(factor, lower=1)[0]
        white, own = whitening @ seen, np.einsum("ij,ij->j", whitening, whitening)
        # The cavity: each value's distribution given all the other observations.
        variance = np.maximum(1 / own - noise, _JITTER / 2)
        mean, sd = seen - white @ whitening / own, np.sqrt(variance)
        joint = _DENSITY[..., None] * likelihood(mean + sd * _Z)
        weight = joint.sum(axis=2)
        chance = weight.sum(axis=0)
        shift = (weight * _Z).sum(axis=0) / chance
        spread = np.clip((weight * (_Z - shift) ** 2).sum(axis=0) / chance, 0.01, 1 - _LEAST_GAIN)
        left = 1 / (1 + variance * precision)  # of the cavity's variance, by the present stand-in
        misfits = shift - left * sd * (pull - precision * mean), np.sqrt(spread) - np.sqrt(left)
        if (np.abs(misfits) * sd).max() < _TOLERANCE:
            break
        wanted = (1 / spread - 1) / variance
        step = _DAMPING if done < _MOST_ROUNDS / 5 else _DAMPING / 3  # in case it swings
        precision += step * (wanted - precision)
        pull += step * (wanted * mean + shift / (spread * sd) - pull)
    alone = ((seen - mean) ** 2 * own - np.log(own)) / 2 + np.log(chance)
    log_evidence = alone.sum() - white @ white / 2 - np.log(np.diag(factor)).sum()
    return Fit(seen, noise, whitening, float(log_evidence), joint.sum(axis=0) / chance[:, None])
