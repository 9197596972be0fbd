"""A set of assets' damage, service and repair times, from the demands on them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from riskcore._arrays import Bools, Floats, Ints
from riskcore.fragility.mechanism import CHOSEN, SHAKING, Demands, Mechanism, Tabulated
from riskcore.fragility.restoration import Restoration, repair_quantile
from riskcore.fragility.service import Service

DAMAGE_STATES = ("none", "slight", "moderate", "extensive", "complete")
CLOSING_STATE = DAMAGE_STATES.index("extensive")  # from which results call an asset closed
COLLAPSE = DAMAGE_STATES.index("complete")
NEVER_G = 10.0  # the median of a state that was never observed, as in Shinozuka's Table 2
Latents = Mapping[str, Floats]  # by mechanism, the (earthquakes, assets) standard normal strengths

_UNREACHABLE = -38.0  # a probit whose probability is 0 in floating point
_BLOCK_CELLS = 400_000  # few enough at a time that the temporary arrays stay small


def take_rows(arrays: Mapping[str, Floats], rows: Ints | slice) -> dict[str, Floats]:
    """Return these earthquakes of some demands or latent strengths."""
    return {name: values[rows] for name, values in arrays.items()}


class OtherCurves(NamedTuple):
    """Another family's curves, for the assets that have none of their own."""

    curves: Mechanism
    applies: Bools  # (assets,)

    def hold(self, demands: Demands, index: int) -> Bools:
        """Mark the (earthquakes, assets) that follow these, which are the alternative `index`."""
        return (demands.get(CHOSEN["fragility"], 0) == index) & self.applies


@dataclass(frozen=True, eq=False)
class Fragility:
    """The mechanisms that damage a set of assets, of which the worst governs.

    Given the demands, mechanisms are independent. The first sets each asset's steps of damage, from
    0 for none. A level of damage is a step together with the alternative of capacity that its
    earthquake follows, so it alone gives the service. It is 0 for step 0, and otherwise
    1 + (step - 1) * alternatives + alternative. With one alternative, a level is a step.
    """

    mechanisms: tuple[Mechanism, ...]
    capacity_left: Floats  # (assets, 5) none to complete, for lognormal curves
    no_detour: Bools  # (assets,) tabulated curves close the road from extensive damage on
    restoration: Restoration = Restoration()  # noqa: RUF009  (it is frozen)
    other_curves: tuple[OtherCurves, ...] = ()  # alternatives to the first mechanism, from 1
    other_capacities: tuple[Floats, ...] = ()  # alternatives to capacity_left, from 1
    own_restoration: tuple[tuple[Ints, Restoration], ...] = ()  # for some assets, such as roads
    rebuilding: Floats | None = None  # (assets,) factors on the time that complete damage takes

    @classmethod
    def of_curves(cls, mechanism: Mechanism, capacity_left: Floats) -> "Fragility":
        """Make assets that have this one mechanism."""
        return cls((mechanism,), capacity_left, np.zeros(len(capacity_left), bool))

    @classmethod
    def of_table(cls, table: Tabulated, demand: str) -> "Fragility":
        """Make one bridge with these tabulated curves."""
        plain = Mechanism.lognormal(SHAKING, demand, table.median_g[None], 1.0)
        tabulated = replace(plain, table_of=np.zeros(1, int), tables=(table,))
        return cls.of_curves(tabulated, np.ones((1, 5)))

    @property
    def shaking(self) -> Mechanism:
        """Return the first mechanism, whose demand is shaking or an event set's intensity."""
        return self.mechanisms[0]

    @cached_property
    def shaking_alone(self) -> "Fragility":
        """The same assets, with only the first mechanism."""
        return replace(self, mechanisms=self.mechanisms[:1]) if self.mechanisms[1:] else self

    @property
    def demand_names(self) -> list[str]:
        """The demands that any of its curves take, the first mechanism's first."""
        every = (*self.mechanisms, *(other.curves for other in self.other_curves))
        return list(dict.fromkeys(mechanism.demand for mechanism in every))

    @property
    def has_event_factor(self) -> bool:
        """Tell whether any of its curves take a factor that all bridges share in one event."""
        every = (self.shaking, *(other.curves for other in self.other_curves))
        return any(curves.shared_sd is not None for curves in every)

    def scaled(self, factor: Floats | float) -> "Fragility":
        """Return stronger assets.

        The factor on the medians may be (assets, 1) or (assets, 4), for the mechanisms that can be
        strengthened; or (assets, mechanisms, 4), for each mechanism apart.
        """
        if np.ndim(factor) == 3:
            factors = list(np.swapaxes(factor, 0, 1))
        else:
            factors = [factor if mechanism.can_strengthen else 1.0 for mechanism in self.mechanisms]
        pairs = zip(self.mechanisms, factors, strict=True)
        others = (
            OtherCurves(curves.scaled(factors[0]), applies) for curves, applies in self.other_curves
        )
        stronger = (mechanism.scaled(own) for mechanism, own in pairs)
        return replace(self, mechanisms=tuple(stronger), other_curves=tuple(others))

    def retrofitted(self, factor: float) -> "Fragility":
        """Return the assets with the standard retrofit: this factor, and works to the ground."""
        gains = [
            factor if mechanism.can_strengthen else mechanism.standard_gain
            for mechanism in self.mechanisms
        ]
        return self.scaled(np.reshape(gains, (1, -1, 1)))

    def take(self, assets: Ints) -> "Fragility":
        """Return these assets alone, under the mechanisms that reach every asset."""
        return replace(
            self,
            mechanisms=tuple(
                mechanism.take(assets) for mechanism in self.mechanisms if mechanism.exposed is None
            ),
            capacity_left=self.capacity_left[assets],
            no_detour=self.no_detour[assets],
            other_curves=tuple(
                OtherCurves(c.take(assets), a[assets]) for c, a in self.other_curves
            ),
            other_capacities=tuple(capacities[assets] for capacities in self.other_capacities),
            own_restoration=(),
            rebuilding=None if self.rebuilding is None else self.rebuilding[assets],
        )

    def on_day(self, day: float) -> "Fragility":
        """Return the same assets, with their damage counted this many days after the earthquake."""
        return replace(self, restoration=replace(self.restoration, day=day))

    @property
    def mean_strength(self) -> Floats:
        """Return the (assets,) mean intensity that each can take, over the damage states."""
        return (self.shaking.median * np.exp(self.shaking.beta**2 / 2)).mean(axis=1)

    def _by_step(self, lognormal: Floats, tabulated: list[Floats]) -> Floats:
        """Return (assets, steps) values. Steps that an asset lacks repeat its last."""

        def padded(values: Floats) -> Floats:
            steps = np.arange(self.shaking.level_count)
            return values[..., np.minimum(steps, values.shape[-1] - 1)]

        values = padded(lognormal)
        for index, own in enumerate(tabulated):
            values[self.shaking.table_of == index] = padded(own)
        return values

    @cached_property
    def _levels(self) -> tuple[Ints, Ints]:
        """Return each level's step, and its alternative of capacity."""
        count = 1 + len(self.other_capacities)
        step, alternative = np.divmod(np.arange((self.shaking.level_count - 1) * count), count)
        return np.append(0, step + 1), np.append(0, alternative)

    def _steps_of(self, damage: Ints) -> Ints:
        return self._levels[0].astype(np.uint8)[damage] if self.other_capacities else damage

    @cached_property
    def _state_of_step(self) -> Ints:
        states = np.tile(np.arange(5), (len(self.capacity_left), 1))
        return self._by_step(states, [table.state for table in self.shaking.tables])

    @cached_property
    def state(self) -> Ints:
        """Return the (assets, levels) damage state of each level."""
        return self._state_of_step[:, self._levels[0]]

    @cached_property
    def service(self) -> Service:
        """Return what each of the (assets, levels) leaves of the road."""
        own, (step, alternative) = [table.service for table in self.shaking.tables], self._levels
        by_alternative = [
            self._by_step(left, [service.capacity for service in own])
            for left in (self.capacity_left, *self.other_capacities)
        ]
        capacity = np.stack(by_alternative, axis=-1)[:, step, alternative]
        speed = self._by_step(np.ones_like(self.capacity_left), [service.speed for service in own])
        cuts_off = self.no_detour & (self.shaking.table_of >= 0)
        capacity[cuts_off[:, None] & (self.state >= CLOSING_STATE)] = 0
        return Service(capacity, speed[:, step])

    def first_level(self, state: int) -> Ints:
        """Return each asset's lowest level that counts as this damage state or worse."""
        return (self.state < state).sum(axis=1)

    @cached_property
    def _step_of_state(self) -> Ints:
        """Return the (assets, 5) lowest step of each damage state."""
        return (self._state_of_step[:, :, None] < np.arange(5)).sum(axis=1)

    def damage(self, demands: Demands, latents: Latents) -> Ints:
        """Return the (earthquakes, assets) uint8 levels of damage.

        An asset that is repaired before the restoration's day has none.
        """
        levels = np.zeros(latents[self.shaking.name].shape, np.uint8)
        assets = np.arange(len(self.no_detour))
        block = max(1, _BLOCK_CELLS // len(assets))
        for rows in (slice(start, start + block) for start in range(0, len(levels), block)):
            felt, strengths = take_rows(demands, rows), take_rows(latents, rows)
            steps = self._shaken_steps(felt, strengths[self.shaking.name])
            for other in self.mechanisms[1:]:
                own, states = other.columns, other.levels(felt, strengths[other.name])
                steps[:, own] = np.maximum(steps[:, own], self._step_of_state[assets[own], states])
            if others := len(self.other_capacities):
                chosen = felt.get(CHOSEN["capacity"], 0)
                steps = np.where(steps, steps * (others + 1) - others + chosen, 0)
            levels[rows] = steps
            if day := self.restoration.day:
                levels[rows] *= self.repair_days(felt, strengths, levels[rows]) >= day
        return levels

    def _shaken_steps(self, demands: Demands, latent: Floats) -> Ints:
        """Return the steps that the first mechanism, or its chosen alternative, gives."""
        steps = self.shaking.levels(demands, latent)
        for index, (curves, applies) in enumerate(self.other_curves, 1):
            if len(rows := np.flatnonzero(demands.get(CHOSEN["fragility"], 0) == index)):
                theirs = curves.levels(take_rows(demands, rows), latent[rows])
                steps[rows] = np.where(applies, theirs, steps[rows])
        return steps

    def states_by_mechanism(self, demands: Demands, latents: Latents) -> list[Ints]:
        """Return the damage states that each mechanism alone gives, in its own columns."""
        steps = self._shaken_steps(demands, latents[self.shaking.name])
        shaken = self._state_of_step[np.arange(steps.shape[1]), steps]
        return [
            shaken,
            *(
                mechanism.levels(demands, latents[mechanism.name])
                for mechanism in self.mechanisms[1:]
            ),
        ]

    def restoration_days(self, state: Ints, quantile: Floats) -> Floats:
        """Return these quantiles of the repair times of states whose last axis is the assets."""
        days = self.restoration.days(state, quantile)
        for assets, own in self.own_restoration:
            days[..., assets] = own.days(state[..., assets], quantile[..., assets])
        return self._by_length(days, state)

    def _by_length(self, days: Floats, state: Ints) -> Floats:
        if self.rebuilding is None:
            return days
        return np.where(state == COLLAPSE, days * self.rebuilding, days)

    @cached_property
    def expected_days(self) -> Floats:
        """Return the (assets, levels) mean repair times, by the restoration curves."""
        days = self.restoration.expected_days[self.state]
        for assets, own in self.own_restoration:
            days[assets] = own.expected_days[self.state[assets]]
        return self._by_length(days.T, self.state.T).T

    def repair_days(self, demands: Demands, latents: Latents, damage: Ints) -> Floats:
        """Return the (earthquakes, assets) repair times: by restoration curves or a table."""
        shaking, quantile = self.shaking, repair_quantile(latents[self.shaking.name])
        days = self.restoration_days(self.state[np.arange(damage.shape[1]), damage], quantile)
        steps, by_table = self._steps_of(damage), damage > 0
        if shaking.tables and len(self.mechanisms) > 1:  # a table knows its own damage alone
            by_table &= steps <= shaking.levels(demands, latents[shaking.name])
        for index, table in enumerate(shaking.tables):
            row, asset = cells = np.nonzero((shaking.table_of == index) & by_table)
            state = table.state[steps[cells]] - 1
            moved = np.log(shaking.median[asset, state] / table.median_g[state])
            felt = demands[shaking.demand][row, asset] - moved
            days[cells] = table.repair_days(felt, steps[cells], quantile[cells])
        return days

    def _margins(self, demands: Demands) -> list[Floats]:
        """Return, for each step from 1, the probit of reaching it by any mechanism."""
        margins = self.shaking.margins(demands)
        for index, family in enumerate(self.other_curves, 1):
            if (holds := family.hold(demands, index)).any():
                for step, theirs in enumerate(family.curves.margins(demands)):
                    margins[step] = np.where(holds, theirs, margins[step])
        for other in self.mechanisms[1:]:
            by_state, own = [*other.margins(demands), np.array(-np.inf)], other.columns
            for step, margin in enumerate(margins, 1):
                theirs = np.choose((self._step_of_state[own, 1:] < step).sum(axis=1), by_state)
                both, counts = margin[:, own], theirs > _UNREACHABLE
                both[counts] = -ndtri_exp(log_ndtr(-both[counts]) + log_ndtr(-theirs[counts]))
                margin[:, own] = both
        return margins

    def exceedance(self, demands: Demands) -> Floats:
        """Return the (earthquakes, assets, 4) probabilities of at least each damage state."""
        margins = np.stack(self._margins(demands), axis=-1)
        return ndtr(np.take_along_axis(margins, self._step_of_state[None, :, 1:] - 1, axis=-1))

    def probability_of(self, demands: Demands, damage: Ints) -> Floats:
        """Return the (earthquakes, assets) probabilities of exactly these levels' steps."""
        bounds = [np.full(damage.shape, np.inf), *self._margins(demands)]
        bounds.append(-bounds[0])
        steps = self._steps_of(damage)
        upper, lower = np.choose(steps, bounds[:-1]), np.choose(steps, bounds[1:])
        side = np.where(lower > 0, -1.0, 1.0)  # subtract in the tail that keeps its digits
        return np.abs(ndtr(side * upper) - ndtr(side * lower))


MEDIAN_COLUMNS = [f"median_{state}_g" for state in DAMAGE_STATES[1:]]
