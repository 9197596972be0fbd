"""Draw one event's realisations: their shaking, damage and repair times."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from riskcore._arrays import Bools, Floats, Ints
from riskcore._defaults import DEFAULT_REALISATIONS as DEFAULT_REALISATIONS
from riskcore.fragility.curves import CLOSING_STATE, Latents, take_rows
from riskcore.fragility.mechanism import CHOSEN, EVENT_FACTOR, Demands
from riskcore.fragility.restoration import finish_days, repair_quantile
from riskcore.hazard.ground_motion.model import Motion
from riskcore.scenario.event import NO_SHAKING, Event, KnownDamage
from riskcore.simulation.earthquakes import Earthquakes, draw_choices
from riskcore.simulation.switches import switched
from riskcore.simulation.traffic import Traffic, traffic_of
from riskcore.study.alternatives import Question

_DAYS = (0, 1, 3, 7, 14, 30, 60, 90, 135, 180, 270, 365, 545, 730)
_MOST_REOPENINGS = 8  # known days that are each shown, with the day before
_DEMAND_DRAWS = 2000


class _Drawn(NamedTuple):
    """The random part of some realisations, which are the first axis of every array."""

    model: Ints  # the row of the event's prediction
    eta: Floats
    residual: Floats  # with no columns where the event has no scatter
    demands: Demands
    latents: Latents


def _draw(earthquakes: Earthquakes, event: Event, count: int, seed: int) -> _Drawn:
    between, within, strengths, others = np.random.default_rng(seed).spawn(4)
    demand_model, (motions, exact) = earthquakes.demand_model, event.prediction
    model = others.choice(len(event.weights), count, p=event.weights)
    eta, residual = between.standard_normal((count, len(motions))), np.zeros((count, 0))
    if any(motion.phi.any() for motion in motions.values()):
        residual = demand_model.draw_residual(earthquakes.baseline.correlation, count, within)
    told: dict[str, Floats] = {}
    if event.findings:
        shared = np.hstack([eta, between.standard_normal((count, 1))])
        models = event.findings.condition(demand_model, shared, residual, within)
        model, eta = np.array([own.row for own in models]), shared[:, :-1]
        families = list(family_weights(earthquakes))
        told[CHOSEN["fragility"]] = np.array([[families.index(x.family)] for x in models], np.uint8)
        told[CHOSEN["past_retrofits"]] = np.array([[own.past] for own in models], np.uint8)
        told[EVENT_FACTOR] = shared[:, -1:].astype(np.float32)
    chosen = {
        name: Motion(np.nan_to_num(ln_median, nan=NO_SHAKING)[model], tau[model], phi[model])
        for name, (ln_median, tau, phi) in motions.items()
    }
    known, magnitude = take_rows(exact, model), np.full(count, event.magnitude)
    choices = draw_choices(earthquakes.baseline.model_shares, count, others)
    demands = demand_model.realise(chosen, eta, residual, magnitude, others, choices | known)
    demands |= switched(demands, earthquakes.baseline.switches, 0.0, others)
    demands |= earthquakes.draw_event_factor(count, others)
    if weights := earthquakes.baseline.model_shares.get("elasticity"):
        # Spread evenly, so that the mean of a known closure has next to no sampling error.
        places = (0.25 + np.arange(count)[:, None] * (2**0.5 - 1)) % 1
        edges = np.cumsum(list(weights.values()))[:-1]
        demands[CHOSEN["elasticity"]] = np.searchsorted(edges, places).astype(np.uint8)
    latents = earthquakes.draw_latents(count, strengths)
    for name, first in (event.first_latents or {}).items():
        latents[name][:1] = first
    return _Drawn(model, eta, residual, demands | told | known, latents)


@lru_cache(maxsize=2)
def many_demands(earthquakes: Earthquakes, event: Event) -> Demands:
    """Draw the event's demands often enough to integrate over them."""
    return _draw(earthquakes, event, _DEMAND_DRAWS, seed=0).demands


class Realisations:
    """Realisations are random outcomes of one event: its shaking, damage and repair times.

    A seed gives the same shaking, strengths and repair quantiles with any plan and any crews.
    `damage` holds the (realisations, bridges) levels of damage on day 0. `disruption` is the same,
    but that a bridge known to be closed has extensive damage at least, which also stops transit.

    Args:
        earthquakes: The study's sampler.
        event: The earthquake.
        count: The number of realisations.
        factor: A retrofit plan's factors on the medians, from `Options.factors_of`, or one for all.
        crews: How many bridges can be under repair at once; None for no limit.
        seed: The seed of the random draws.
    """

    def __init__(
        self,
        earthquakes: Earthquakes,
        event: Event,
        count: int = DEFAULT_REALISATIONS,
        *,
        factor: Floats | float = 1.0,
        crews: int | None = None,
        seed: int = 0,
    ) -> None:
        self.earthquakes, self.study = earthquakes, earthquakes.study
        self.event, self._crews = event, crews
        self.fragility = earthquakes.fragility.scaled(factor).on_day(0)
        self._drawn = _draw(earthquakes, event, count, seed)
        self.demands, self._latents = self._drawn.demands, self._drawn.latents
        self.damage: Ints = self.fragility.damage(self.demands, self._latents) * event.covered
        self.disruption, self._known_days = self.damage, np.full(len(event.covered), np.nan)
        if event.known:
            self._impose(event.known)

    def _impose(self, known: KnownDamage) -> None:
        """Put the known states in place of those drawn, under each realisation's capacities."""
        of_levels, alternative = self.fragility.state, self.demands.get(CHOSEN["capacity"], 0)

        def with_states(state: Ints) -> Ints:
            first = (of_levels < state[..., None]).sum(axis=-1)
            level = np.minimum(first + alternative, of_levels.shape[1] - 1) * (state > 0)
            return np.where(known.is_reported, level, self.damage).astype(np.uint8)

        self._reported = np.tile(known.state, (len(self), 1))
        if (findings := self.event.findings) and (ungraded := known.closed & ~known.is_known).any():
            below = np.nan_to_num(findings.chances()[ungraded], nan=1).cumsum(axis=1)[:, :-1]
            weakness = ndtr(-self._latents[self.fragility.shaking.name][:, ungraded])
            self._reported[:, ungraded] = (weakness[..., None] > below).sum(axis=-1)
        self.damage = with_states(self._reported)
        self.disruption = with_states(np.maximum(self._reported, known.closed * CLOSING_STATE))
        self._known_days = np.where(known.closed | (known.state > 0), known.days, np.nan)

    @cached_property
    def traffic(self) -> Traffic:
        """The study's traffic, with any bridges that are known to be closed."""
        traffic, known = traffic_of(self.study), self.event.known
        return traffic.closing(known.closed) if known and known.closed.any() else traffic

    @property
    def recovery_points(self) -> Floats:
        """Where each one's recovery is solved: spread evenly over any number of the first."""
        return (0.5 + np.arange(len(self)) * (5**0.5 - 1) / 2) % 1

    def __len__(self) -> int:
        return len(self.damage)

    @cached_property
    def finish_day(self) -> Floats:
        """Return the (realisations, bridges) days on which the repairs end."""
        fragility, known, is_fixed = self.fragility, self.event.known, self._known_days >= 0
        drawn = self.damage * ~known.is_reported if known else self.damage
        days = fragility.repair_days(self.demands, self._latents, drawn)
        if known:
            state = np.where(self._reported, self._reported, known.closed * CLOSING_STATE)
            quantile = repair_quantile(self._latents[fragility.shaking.name])
            days = days + fragility.restoration_days(state * ~is_fixed, quantile)
        if self._crews is not None:
            benefit = self.traffic.bridge_harm[np.arange(days.shape[1]), self.disruption]
            jobs = zip(days, benefit, strict=True)
            days = np.array([finish_days(*job, self._crews) for job in jobs])
        return np.where(is_fixed, self._known_days, days)

    @cached_property
    def days(self) -> list[int]:
        """Return the days to show: from 0 to the first on which every repair is done."""
        days, last = list(_DAYS), self.finish_day.max()
        while days[-1] <= last:
            days.append(365 * int(np.ceil(1.5 * days[-1] / 365)))
        reopenings = np.unique(np.ceil(self._known_days[self._known_days > 0])).astype(int)
        if len(reopenings) <= _MOST_REOPENINGS:
            days = sorted({*days, *reopenings.tolist(), *(reopenings - 1).tolist()})
        return days[: next(i for i, day in enumerate(days) if day > last) + 1]

    def _unrepaired(self, day: float) -> Bools:
        """Mark the (realisations, bridges) not yet back in service. A known day is the first."""
        if not day:
            return np.ones(self.damage.shape, bool)
        return (self.finish_day >= day) & (self._known_days != day)

    def standing(self, day: float) -> Ints:
        """Return the (realisations, bridges) levels of disruption that stand on this day."""
        return self.disruption * self._unrepaired(day)

    def states(self, day: float) -> Ints:
        """Return the (realisations, bridges) damage states on this day."""
        levels = self.damage * self._unrepaired(day)
        return self.fragility.state[np.arange(levels.shape[1]), levels]

    def closed(self, day: float) -> Bools:
        """Mark the (realisations, bridges) that are known to be closed, and still are."""
        known = self.event.known
        return self._unrepaired(day) & (known.closed if known else False)

    def intensity_at(self, lonlat: Floats, realisation: int | None) -> Floats:
        """Return the median or, kriged from the bridges, one realisation's. NaN where not known."""
        if self.event.field is None:
            return np.full(len(lonlat), np.nan)
        motion, drawn = self.event.field(lonlat), self._drawn
        if realisation is None:
            return np.exp(np.array(self.event.weights) @ motion.ln_median)
        ln_median, tau, phi = (term[drawn.model[realisation]] for term in motion)
        if drawn.residual.shape[1]:
            model, correlation = (
                self.earthquakes.demand_model,
                self.earthquakes.baseline.correlation,
            )
            within = model.between_sites(correlation, drawn.residual[realisation], lonlat)
            ln_median = ln_median + tau * drawn.eta[realisation, 0] + phi * within
        return np.exp(ln_median)

    def intensity_at_bridges(self, realisation: int | None) -> Floats:
        """Return one realisation's intensity at each bridge or, for None, the median."""
        ln_intensities = self.demands[self.fragility.shaking.demand]
        felt = self.event.ln_median if realisation is None else ln_intensities[realisation]
        return np.where(self.event.covered & self.event.shakes, np.exp(felt), np.nan)


def family_weights(earthquakes: Earthquakes) -> Mapping[str, float]:
    """Return the weight of each of the study's families of curves."""
    return earthquakes.baseline.alternatives[Question("fragility")]
