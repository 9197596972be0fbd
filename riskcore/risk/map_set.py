"""This module picks a few damage maps whose rates reproduce a run's loss and hazard curves."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from riskcore._arrays import Floats, Ints
from riskcore._defaults import DEFAULT_MAPS
from riskcore._errors import InputError
from riskcore._geo import earth_centred_km
from riskcore.risk.curves import Exceedance
from riskcore.risk.weights import Weights

ALSO_FITTED = "bridges_damaged"
CHECKED_YEARS = (100, 2500)
_SPANNED_YEARS = (40, 8000)
_SITES, _HAZARD_YEARS = 12, np.geomspace(*CHECKED_YEARS, 6)
_LOSS_WEIGHT = 5.0  # of the loss curve's misfit, against the hazard curves'
_PASSES = 6


@dataclass(frozen=True, eq=False)
class MapSet:
    """A map set holds some of a run's samples, worst first, each with a fitted annual rate."""

    fitted: Exceedance
    rows: Ints  # (maps,) of the run's samples
    rate: Floats  # (maps,) per year
    sites: Ints  # the assets whose hazard curves were fitted

    @property
    def weights(self) -> Weights:
        return self.fitted.weights

    def rate_above(self, values: Floats, thresholds: Floats) -> Floats:
        """Return the maps' annual rate above each threshold, given a value for each sample."""
        return self.rate @ (values[self.rows, None] > thresholds)

    def errors(self, values: Floats) -> Floats:
        """Return the relative errors of the maps' rates, at levels across CHECKED_YEARS."""
        levels, true = _levels(self.weights.rate, values, np.geomspace(*CHECKED_YEARS, 200))
        return self.rate_above(values, levels) / true - 1

    def worst_error(self, values: Floats) -> float:
        return float(np.abs(self.errors(values)).max(initial=0))

    @property
    def hazard_error(self) -> float:
        """Return the mean absolute error in rate, over the fitted sites and CHECKED_YEARS."""
        shaking = self.weights.run.ln_intensity[:, self.sites].T
        errors = np.concatenate([self.errors(each) for each in shaking])
        return float(np.abs(errors).mean()) if len(errors) else 0.0


def _levels(rate: Floats, values: Floats, years: Floats) -> tuple[Floats, Floats]:
    """Return the thresholds of those return periods, and the rate above each.

    Some may have none.
    """
    order = np.argsort(-values)
    place = np.searchsorted(np.cumsum(rate[order]), 1 / years)
    levels = values[order[place[place < len(order)]]]
    above = rate @ (values[:, None] > levels)
    return levels[above > 0], above[above > 0]


def _spread_sites(lonlat: Floats) -> Ints:
    """Pick scattered sites: the middle one, then each the farthest from those before it."""
    points = earth_centred_km(lonlat)
    chosen = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())]
    while len(chosen) < min(_SITES, len(points)):
        chosen.append(int(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(1).argmax()))
    return np.unique(chosen)


def _strata(fitted: Exceedance, count: int) -> list[Ints]:
    """Group the harmful samples, worst first, evenly by the logarithm of the exceedance rate."""
    rate, values = fitted.weights.rate, fitted.values
    harmful = np.flatnonzero((values > fitted.measure.unharmed) & (rate > 1e-9 * rate.max()))
    if len(harmful) < count:
        raise InputError(
            f"Only {len(harmful):,} samples do any harm, too few for {count:,} maps. "
            "Simulate more, or ask for fewer."
        )
    order = harmful[np.argsort(-values[harmful], kind="stable")]
    above, steps = np.cumsum(rate[order]), np.arange(count)
    top = min(above[-1], 1 / _SPANNED_YEARS[0])
    edges = np.geomspace(min(1 / _SPANNED_YEARS[1], top / 20), top, count)
    ends = np.maximum.accumulate(np.searchsorted(above, edges) + 1 - steps)
    return np.split(order, np.minimum(ends, len(order) - count + 1) + steps)[:-1]


def choose_maps(fitted: Exceedance, count: int = DEFAULT_MAPS) -> MapSet:
    """Choose `count` damage maps, and annual rates for them, that reproduce this curve.

    One map stands for each stratum. Maps and rates are then improved in turn, by least squares.
    """
    rate, run = fitted.weights.rate, fitted.weights.run
    strata, sites = _strata(fitted, count), _spread_sites(run.study.bridges.lonlat)
    loss_years = np.geomspace(0.7 * CHECKED_YEARS[0], 1.5 * CHECKED_YEARS[1], 120)
    columns, targets = [], []
    for values, years, weight in (
        (fitted.values, loss_years, _LOSS_WEIGHT / np.sqrt(len(loss_years))),
        (run.values(ALSO_FITTED), loss_years, 1 / np.sqrt(len(loss_years))),
        *(
            (each, _HAZARD_YEARS, (len(sites) * len(_HAZARD_YEARS)) ** -0.5)
            for each in run.ln_intensity[:, sites].T
        ),
    ):
        levels, true = _levels(rate, values, years)
        columns.append(((values[:, None] > levels) * weight / true).astype(np.float32))
        targets.append(np.full(len(true), weight))
    adds, target = np.hstack(columns), np.concatenate(targets)

    share = np.array([rate[stratum].sum() for stratum in strata])
    strata = [each[rate[each] >= 0.02 * rate[each].max()] for each in strata]  # the plausible ones
    rows, rates = np.array([each[len(each) // 2] for each in strata]), share
    for _ in range(_PASSES if len(target) else 0):
        for index, stratum in enumerate(strata):
            lacking = target - rates @ adds[rows] + rates[index] * adds[rows[index]]
            rows[index] = stratum[
                ((lacking - rates[index] * adds[stratum]) ** 2).sum(axis=1).argmin()
            ]
        rates = share * lsq_linear(adds[rows].T * share, target, (1 / 3, 3)).x
    return MapSet(fitted, rows, rates, sites)
