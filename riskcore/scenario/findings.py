"""What inspectors' findings say of the structures that they have not seen.

A finding tells of the shaking that neighbours share, of the strength that the whole event shares,
and of which model is right. It does not tell of the ground's failure elsewhere.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg.blas import strmm
from scipy.spatial import KDTree
from scipy.special import logsumexp, softmax

from riskcore._arrays import Floats, Ints
from riskcore._geo import earth_centred_km
from riskcore.fragility.curves import Fragility
from riskcore.hazard.correlation import Correlation
from riskcore.hazard.demands import DemandModel
from riskcore.inputs.fragility.reports import Report
from riskcore.scenario.propagation import Fit, propagate
from riskcore.scenario.stock import Loads, Model, Nearness, Stock, by_state, models_of
from riskcore.study.alternatives import Question

# Our judgement: the chance that a bridge in each state is closed before it has been graded.
CLOSED_IF = (0.01, 0.05, 0.5, 1.0, 1.0)
_MISTAKEN = 1e-5  # the chance of any finding at all, so that one slip cannot darken a whole map
# A structure with less chance of damage, and this far from any, learns only from the whole event.
_FAINT, _FAR_KM = 1e-3, 15.0


def _likelihoods(report: Report) -> Sequence[float]:
    return np.eye(5)[report.state].tolist() if report.is_graded else CLOSED_IF


class Findings:
    """The chances of damage in one event, given some reports or none.

    Args:
        stocks: All the structures. The first's models are weighed.
        weights: Those of the rows of the event's prediction.
        correlation: Of the shaking.
        reports: By id.
        beyond: From a fragility and a family of curves, gives the (assets, 4) chances of each state
            or worse by other causes, given that shaking does less.
    """

    def __init__(
        self,
        stocks: Sequence[Stock],
        weights: tuple[float, ...],
        correlation: Correlation,
        reports: Mapping[str, Report],
        beyond: Callable[[Fragility, str], Floats | None] = lambda *_: None,
    ) -> None:
        self.stocks, self.reports, self._correlation = stocks, reports, correlation
        self._beyond, self._models = beyond, models_of(stocks[0].assets, weights)
        self._intensities = list(dict.fromkeys(x for s in stocks for x in s.prediction.motions))
        self._seen = [self._seen_in(stock) for stock in stocks]
        pairs = list(zip(stocks, self._seen, strict=True))
        self._lonlat = np.vstack([stock.assets.sites.lonlat[rows] for stock, rows in pairs])
        told = [reports[stock.assets.ids[row]] for stock, rows in pairs for row in rows]
        self._told = np.reshape(list(map(_likelihoods, told)), (-1, 5))
        self._fits: dict[Model, tuple[Loads, Fit]] = {}

    def _seen_in(self, stock: Stock) -> Ints:
        rows = np.array(sorted(stock.place_of[x] for x in self.reports if x in stock.place_of), int)
        return rows[stock.covered[rows] & stock.assets.is_structure[rows]]

    def __len__(self) -> int:
        """Count the reports that tell of other structures."""
        return len(self._told)

    def _with_ground(self, reached: Floats, stock: Stock, family: str, rows: Ints) -> Floats:
        if (beyond := self._beyond(stock.fragility, family)) is None:
            return reached
        return np.minimum.accumulate(reached + (1 - reached) * beyond[rows], axis=-1)

    @cached_property
    def _among_seen(self) -> Nearness:
        return Nearness(self._lonlat, self._lonlat, self._correlation, self._intensities)

    def _fit(self, model: Model) -> tuple[Loads, Fit]:
        if model in self._fits:
            return self._fits[model]
        pairs = list(zip(self.stocks, self._seen, strict=True))
        parts = [stock.loads(model, self._intensities).take(rows) for stock, rows in pairs]
        loads = Loads(*map(np.concatenate, zip(*parts, strict=True)))
        ends = np.cumsum(list(map(len, self._seen)))[:-1]

        def likelihood(offsets: Floats) -> Floats:
            split = zip(pairs, np.split(loads.mean + offsets, ends, axis=1), strict=True)
            reached = [
                self._with_ground(stock.reached_at(model, rows, at), stock, model.family, rows)
                for (stock, rows), at in split
                if len(rows)
            ]
            return (by_state(np.concatenate(reached, axis=1)) + _MISTAKEN) * self._told

        self._fits[model] = loads, propagate(self._among_seen.covariance(loads, loads), likelihood)
        return self._fits[model]

    def _log_weights(self, family: str) -> dict[Model, float]:
        return {
            model: np.log(weight) + (self._fit(model)[1].log_evidence if len(self) else 0)
            for model, weight in self._models.items()
            if model.family == family
        }

    @cached_property
    def family_weights(self) -> Mapping[str, float]:
        """The weight of each family of curves, as the findings leave it."""
        prior = self.stocks[0].assets.alternatives[Question("fragility")]
        if not len(self):
            return prior
        logs = [
            np.log(weight) + logsumexp([*self._log_weights(name).values()]) if weight else -np.inf
            for name, weight in prior.items()
        ]
        return dict(zip(prior, softmax(logs).tolist(), strict=True))

    def _weights(self, family: str | None = None) -> dict[Model, float]:
        """Return the weights of one family's models, or else of all that have any."""
        found = dict[Model, float]()
        for name, weight in ({family: 1.0} if family else self.family_weights).items():
            if weight:
                logs = self._log_weights(name)
                found |= zip(logs, weight * softmax([*logs.values()]), strict=True)
        kept = {model: weight for model, weight in found.items() if weight > 1e-5}
        return {model: weight / sum(kept.values()) for model, weight in kept.items()}

    def chances(
        self, index: int = 0, family: str | None = None, fragility: Fragility | None = None
    ) -> Floats:
        """Return one stock's (structures, 5) chances of each state; NaN if nothing tells of them.

        Args:
            index: Which stock.
            family: Take only these curves.
            fragility: The stock's curves with a plan built. The findings stay as they are.
        """
        stock, seen = self.stocks[index], self._seen[index]
        stock = replace(stock, fragility=fragility) if fragility else stock
        rows, found = np.flatnonzero(stock.covered), np.zeros((len(stock.assets), 5))
        start, nearness = sum(map(len, self._seen[:index])), None
        for model, weight in self._weights(family).items():
            loads = stock.loads(model, self._intensities).take(rows)
            if nearness is None:
                reached = stock.reached(model, rows, loads.mean, np.sqrt(loads.variance))
            if len(self):
                lonlat = stock.assets.sites.lonlat[rows]
                nearness = nearness or self._nearness(lonlat, reached[:, 0])
                reached = stock.reached(model, rows, *self._moved(model, loads, *nearness))
            own = np.zeros_like(found)
            own[rows] = by_state(self._with_ground(reached, stock, model.family, rows))
            if len(seen):
                own[seen] = self._fit(model)[1].by_outcome[start : start + len(seen)]
            found += weight * own
        found[~stock.covered] = np.nan
        for name, report in self.reports.items():
            if report.is_graded and name in stock.place_of:
                found[stock.place_of[name]] = np.eye(5)[report.state]
        return found

    def _nearness(self, lonlat: Floats, chance: Floats) -> tuple[Ints, Nearness]:
        """Choose the places that learn from their neighbours, given their chances of damage."""
        harmed = KDTree(earth_centred_km(self._lonlat[self._told[:, 0] < 1]))
        km = harmed.query(earth_centred_km(lonlat), distance_upper_bound=_FAR_KM)[0]
        near = np.flatnonzero((chance > _FAINT) | np.isfinite(km))
        return near, Nearness(lonlat[near], self._lonlat, self._correlation, self._intensities)

    def _moved(
        self, model: Model, loads: Loads, near: Ints, nearness: Nearness
    ) -> tuple[Floats, Floats]:
        """Return the means and standard deviations of some loads, given the findings."""
        seen, fit = self._fit(model)
        white, shared = fit.whitening @ fit.seen, fit.whitening @ seen.shared
        shift = loads.shared @ (white @ shared)
        learnt = (loads.shared @ (shared.T @ shared) * loads.shared).sum(axis=1)
        if len(near):
            own = strmm(1, fit.whitening, nearness.covariance(loads.take(near), seen).T, lower=1)
            shift[near], learnt[near] = (
                white.astype(np.float32) @ own,
                np.einsum("ij,ij->j", own, own),
            )
        return loads.mean + shift, np.sqrt(np.maximum(loads.variance - learnt, 0))

    def condition(
        self, demand_model: DemandModel, shared: Floats, residual: Floats, rng: np.random.Generator
    ) -> list[Model]:
        """Move prior draws in place, so that they are draws given the findings (Matheron's rule).

        Args:
            demand_model: That of the first stock.
            shared: The (draws, intensities + 1) between-event terms, and the event's factor.
            residual: The rows of its `draw_residual`.
            rng: Draws the rest.

        Returns:
            The model that each draw follows.
        """
        weights = self._weights()
        models, count = list(weights), len(demand_model.intensities)
        picks = rng.choice(len(models), len(shared), p=list(weights.values()))
        at_seen = demand_model.draw_elsewhere(self._correlation, residual, self._lonlat, rng)
        pulls = np.zeros(at_seen.shape)
        for pick in np.unique(picks).tolist():
            (loads, fit), own = self._fit(models[pick]), picks == pick
            parts, local = loads.shared[:, [*range(count), -1]], loads.local[:, :count].T[:, None]
            drawn = shared[own] @ parts.T + (at_seen[:, own] * local).sum(axis=0)
            drawn += np.sqrt(fit.noise) * rng.standard_normal(drawn.shape)
            pull = fit.solve((fit.seen - drawn).T).T
            shared[own] += pull @ parts
            pulls[:, own] = pull * local
        if residual.size:
            residual += demand_model.pulled(self._correlation, self._lonlat, pulls)
        return [models[pick] for pick in picks]
