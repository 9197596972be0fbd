"""Spatial correlation of the within-event residual, and fields drawn with it."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from riskcore._arrays import Floats, Ints
from riskcore._geo import earth_centred_km, group_nearby

Correlation = str | float  # a model's name, or the range in km of an exponential model
NAMED_CORRELATIONS = {
    "none": "None",
    "jayaram-baker": "Jayaram-Baker",
    "loth-baker": "Loth-Baker",
}

SAME_SPOT_KM = 0.002
_BLOCK = 2000  # fields at a time

# Loth and Baker (2013, with the 2020 erratum): the diagonals of B1 and B2. B3 is the rest.
_LOTH_BAKER_PERIODS = (0.01, 0.1, 0.2, 0.5, 1.0)
_LOTH_BAKER_SHORT = (0.29, 0.30, 0.27, 0.31, 0.33)
_LOTH_BAKER_LONG = (0.47, 0.42, 0.45, 0.42, 0.48)


def describe_correlation(model: Correlation) -> str:
    return NAMED_CORRELATIONS[model] if isinstance(model, str) else f"{model:g} km"


def correlation(model: Correlation, distance_km: Floats, period_s: float) -> Floats:
    """Return the correlation between two sites' residuals at one period."""
    if model == "none":
        rho = np.zeros_like(distance_km)
    elif model == "loth-baker":
        short = np.interp(period_s, _LOTH_BAKER_PERIODS, _LOTH_BAKER_SHORT)
        long = np.interp(period_s, _LOTH_BAKER_PERIODS, _LOTH_BAKER_LONG)
        rho = short * np.exp(-3 * distance_km / 20) + long * np.exp(-3 * distance_km / 70)
    elif model == "jayaram-baker":  # 2009, Eqs. 17-20, with Vs30 not clustered
        range_km = 8.5 + 17.2 * period_s if period_s < 1 else 22.0 + 3.7 * period_s
        rho = np.exp(-3 * distance_km / range_km)
    else:
        rho = np.exp(-3 * distance_km / float(model))
    return np.where(distance_km == 0, 1.0, rho)


def period_correlation(first_s: float, second_s: float) -> float:
    """Return the correlation of two periods' residuals at one site (Baker and Jayaram 2008).

    PGA counts as a period of 0.01 s.
    """
    short, long = sorted(max(period, 0.01) for period in (first_s, second_s))
    c1 = 1 - np.cos(np.pi / 2 - 0.366 * np.log(long / max(short, 0.109)))
    if short > 0.109:
        return float(c1)
    c2 = 1 - 0.105 * (1 - 1 / (1 + np.exp(100 * min(long, 0.2) - 5))) * (long - short) / (
        long - 0.0099
    )
    if long < 0.109:
        return float(c2)
    c4 = c1 + 0.5 * (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / 0.109))
    return float(min(c2, c4) if long < 0.2 else c4)


def pgv_correlation(period_s: float) -> float:
    """Return the correlation of PGV's residual with PGA's, or from 0.1 to 2.5 s (Bradley 2012)."""
    if not period_s:
        return 0.733
    a, b, c, d = (0.54, 0.81, 0.28, 1.5) if period_s < 0.75 else (0.80, 0.76, 1.1, 3.0)
    return float((a + b) / 2 - (a - b) / 2 * np.tanh(d * np.log(period_s / c)))


def merge_sites(lonlat: Floats) -> tuple[Floats, Ints]:
    """Return the distinct spots among the points, and each point's spot.

    Points within two metres share one, which keeps every correlation matrix positive definite.
    """
    spot = group_nearby(earth_centred_km(lonlat), SAME_SPOT_KM)
    return lonlat[np.unique(spot, return_index=True)[1]], spot


class Field(ABC):
    """The joint normal distribution of the residuals at distinct sites."""

    def __init__(self, model: Correlation, sites: Floats, period_s: float) -> None:
        self._points, self._model, self._period_s = earth_centred_km(sites), model, period_s

    @abstractmethod
    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw (count, sites) standard normal residuals."""

    @abstractmethod
    def log_density(self, residual: Floats) -> Floats:
        """Return each row's log density, less the constant that all models share."""

    @abstractmethod
    def between_sites(self, residual: Floats, lonlat: Floats) -> Floats:
        """Return the expected residual at other places, given one field at the sites (kriging)."""

    @abstractmethod
    def draw_elsewhere(self, residual: Floats, lonlat: Floats, rng: np.random.Generator) -> Floats:
        """Draw the (fields, places) residuals at other places, given fields at the sites."""

    def correlation_with(self, lonlat: Floats, points: Floats | None = None) -> Floats:
        """Return the (places, sites) correlations of other places with the sites."""
        km = cdist(earth_centred_km(lonlat), self._points if points is None else points)
        return correlation(self._model, km * (km > SAME_SPOT_KM), self._period_s)


class ResidualField(Field):
    """The exact distribution, by the Cholesky factor of all the sites' correlations."""

    def __init__(self, model: Correlation, sites: Floats, period_s: float) -> None:
        super().__init__(model, sites, period_s)
        km = cdist(self._points, self._points)
        self._factor = cholesky(correlation(model, km, period_s), lower=True)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((count, len(self._factor))) @ self._factor.T

    def log_density(self, residual: Floats) -> Floats:
        squares = np.empty(len(residual))
        for start in range(0, len(residual), _BLOCK):
            white = self._whiten(residual[start : start + _BLOCK].T.astype(float))
            squares[start : start + _BLOCK] = np.einsum("ij,ij->j", white, white)
        return -0.5 * squares - np.log(np.diag(self._factor)).sum()

    def _whiten(self, residual: Floats) -> Floats:
        if self._model == "none":
            return residual
        return solve_triangular(self._factor, residual, lower=True, check_finite=False)

    def between_sites(self, residual: Floats, lonlat: Floats) -> Floats:
        return self.correlation_with(lonlat) @ cho_solve(
            (self._factor, True), residual.astype(float)
        )

    def draw_elsewhere(self, residual: Floats, lonlat: Floats, rng: np.random.Generator) -> Floats:
        white = self._whiten(self.correlation_with(lonlat).T)
        left = self.correlation_with(lonlat, earth_centred_km(lonlat)) - white.T @ white
        variance, directions = np.linalg.eigh(left)  # it is singular at the sites themselves
        own = rng.standard_normal((len(residual), len(lonlat))) * np.sqrt(np.maximum(variance, 0))
        return self._whiten(residual.T).T @ white + own @ directions.T
