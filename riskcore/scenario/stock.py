"""Structures under one event's shaking, and their chances of damage before or after inspections.

What damages a structure is its *load*: its ln intensity, less the part of its ln strength that the
whole event shares. Under one model, the loads are jointly normal.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from riskcore._arrays import Bools, Floats, Ints
from riskcore._geo import earth_centred_km
from riskcore.fragility.curves import Fragility, OtherCurves
from riskcore.fragility.mechanism import CHOSEN, EVENT_FACTOR, SHAPE_FACTOR
from riskcore.hazard.correlation import SAME_SPOT_KM, Correlation, correlation
from riskcore.hazard.demands import mixing_of, period_of
from riskcore.inputs.assets import Assets
from riskcore.simulation.earthquakes import Prediction
from riskcore.study.alternatives import Question

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(48)


class Model(NamedTuple):
    """One answer to each question on which the damage by shaking depends."""

    row: int  # of the event's prediction
    family: str
    past: int  # the alternative for past retrofits that are not known


def models_of(assets: Assets, weights: tuple[float, ...]) -> dict[Model, float]:
    """Return each model's weight within its family of curves, given those of the event's rows."""
    past = list(assets.alternatives[Question("past_retrofits")].values())
    families = assets.alternatives[Question("fragility")]
    return {
        Model(row, family, status): weight * share
        for (row, weight), family, (status, share) in product(
            enumerate(weights), families, enumerate(past)
        )
        if weight * share
    }


class Loads(NamedTuple):
    """The loads' means, and their parts: one for each intensity, and last the event's factor."""

    mean: Floats  # (structures,)
    shared: Floats  # (structures, intensities + 1) on standard normals that all have in common
    local: Floats  # (structures, intensities) on independent fields of residuals

    @property
    def variance(self) -> Floats:
        return (self.shared**2).sum(axis=1) + (self.local**2).sum(axis=1)

    def take(self, rows: Ints) -> "Loads":
        return Loads(*(part[rows] for part in self))


@dataclass(frozen=True, eq=False)
class Stock:
    """Some structures, their curves, and the shaking that an event predicts at them."""

    assets: Assets
    fragility: Fragility
    prediction: Prediction

    @cached_property
    def covered(self) -> Bools:
        return ~np.isnan(next(iter(self.prediction.motions.values())).ln_median[0])

    @cached_property
    def place_of(self) -> Mapping[str, int]:
        return {name: place for place, name in enumerate(self.assets.ids)}

    def _family(self, model: Model) -> int:
        families = list(self.assets.alternatives[Question("fragility")])
        return families.index(model.family) if model.family in families else 0

    def loads(self, model: Model, intensities: list[str]) -> Loads:
        """Return the loads under a model. A structure off the map has none."""
        mixing, family, count = mixing_of(intensities), self._family(model), len(self.assets)
        found = Loads(np.zeros(count), *(np.zeros((count, len(mixing) + n)) for n in (1, 0)))
        first = OtherCurves(self.fragility.shaking, self.covered)
        for curves, applies in (first, *self.fragility.other_curves[family - 1 : family]):
            own, mix = applies & self.covered, mixing[intensities.index(curves.demand)]
            mean, tau, phi = (
                np.broadcast_to(term[min(model.row, len(term) - 1)], count)[own]
                for term in self.prediction.motions[curves.demand]
            )
            found.mean[own], found.local[own] = mean, np.outer(phi, mix)
            found.shared[own, :-1] = np.outer(tau, mix)
            found.shared[own, -1] = 0 if curves.shared_sd is None else -curves.shared_sd[own]
        if (factor := self.prediction.exact.get(EVENT_FACTOR)) is not None:  # as in a run's sample
            found.mean[:] += factor[0, 0] * found.shared[:, -1]
            found.shared[:, -1] = 0
        return found

    def _demands(self, model: Model, rows: Ints, loads: Floats) -> dict[str, Floats]:
        found = dict.fromkeys(self.fragility.shaking_alone.demand_names, loads)
        found[CHOSEN["fragility"]] = np.full((1, 1), self._family(model))
        found[CHOSEN["past_retrofits"]] = np.full((1, 1), model.past)
        if (shape := self.prediction.exact.get(SHAPE_FACTOR)) is not None:
            found[SHAPE_FACTOR] = shape[None, min(model.row, len(shape) - 1), rows]
        return found

    def reached_at(self, model: Model, rows: Ints, loads: Floats) -> Floats:
        """Return the (loads, rows, 4) chances of each state or worse, at known loads."""
        demands = self._demands(model, rows, loads) | {EVENT_FACTOR: np.zeros((1, 1))}
        return self.fragility.shaking_alone.take(rows).exceedance(demands)

    def reached(self, model: Model, rows: Ints, mean: Floats, sd: Floats) -> Floats:
        """Return the (rows, 4) chances of each state or worse, for normal loads."""
        own = self.fragility.shaking_alone.take(rows)
        # With one dispersion for all states, the load's only widens it.
        widened = replace(
            own,
            mechanisms=(replace(own.shaking, shared_sd=sd),),
            other_curves=tuple(
                OtherCurves(replace(curves, shared_sd=sd), applies)
                for curves, applies in own.other_curves
            ),
        )
        found = widened.exceedance(self._demands(model, rows, mean[None]))[0]
        every = [own.shaking, *(other.curves for other in own.other_curves)]
        is_uneven = np.any([(np.ptp(c.beta, axis=1) > 0) | (c.table_of >= 0) for c in every], 0)
        if is_uneven.any():
            nodes = mean[is_uneven] + _NODES[:, None] * sd[is_uneven]
            at_nodes = self.reached_at(model, rows[is_uneven], nodes)
            found[is_uneven] = np.tensordot(_WEIGHTS / _WEIGHTS.sum(), at_nodes, 1)
        return found


class Nearness:
    """The correlations between two sets of places, in each intensity's field of residuals."""

    def __init__(
        self, first: Floats, second: Floats, model: Correlation, intensities: list[str]
    ) -> None:
        km = cdist(earth_centred_km(first), earth_centred_km(second)).astype(np.float32)
        self._km, self._model = km * (km > SAME_SPOT_KM), model
        self._periods, self._known = list(map(period_of, intensities)), dict[int, Floats]()

    def covariance(self, first: Loads, second: Loads) -> Floats:
        found = first.shared.astype(np.float32) @ second.shared.T.astype(np.float32)
        for field, ones, others in self._fields(first, second):
            if field not in self._known:
                rho = correlation(self._model, self._km, self._periods[field])
                self._known[field] = rho.astype(np.float32, copy=False)
            found += ones[:, None] * self._known[field] * others
        return found

    @staticmethod
    def _fields(first: Loads, second: Loads) -> Iterator[tuple[int, Floats, Floats]]:
        for field, (ones, others) in enumerate(zip(first.local.T, second.local.T, strict=True)):
            if ones.any() and others.any():
                yield field, ones.astype(np.float32), others.astype(np.float32)


def by_state(reached: Floats) -> Floats:
    """Turn the chances of each state or worse, on the last axis, into those of each of the five."""
    return np.maximum(-np.diff(reached, axis=-1, prepend=1, append=0), 0)
