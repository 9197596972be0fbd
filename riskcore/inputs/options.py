"""The retrofit options open to each bridge, and the plans made of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskcore._arrays import Bools, Floats, Ints
from riskcore._errors import InputError, counted, listed, raise_problems, suggest
from riskcore.fragility.curves import CLOSING_STATE, DAMAGE_STATES
from riskcore.fragility.mechanism import CAUSES, SHAKING
from riskcore.fragility.past_retrofits import FACTORS, FULL, NOT_NEEDED, PARTIAL
from riskcore.inputs.assets import Assets
from riskcore.inputs.records import is_modern
from riskcore.inputs.retrofits import (
    JACKET_SCHOOLS,
    fits,
    has_default_cost,
    is_made_up,
    published_for,
)
from riskcore.study.schema import ASSET_KINDS, OptionRule, RetrofitSpec
from riskcore.study.schema.money import DOLLARS, MoneySpec

PlanArray = Ints  # (bridges,): each bridge's option; 0 leaves it as it stands
AS_IT_STANDS = "None"
FACTOR_COLUMNS = [f"factor_{state}" for state in DAMAGE_STATES[1:]]
_LEAST_GAIN = 1.1  # beyond a partial retrofit, for an option to be worth offering


@dataclass(frozen=True, eq=False)
class Options:
    """Options hold the cost and the strengthening of each retrofit, for each bridge."""

    bridges: Assets
    spec: RetrofitSpec
    names: tuple[str, ...]  # the first is AS_IT_STANDS
    cost: Floats  # (bridges, options); infinite where not on offer
    factor: Floats  # (bridges, options, 4) on the medians
    allowed: Floats  # cost, also infinite where forcing a bridge in or out rules it out
    placeholders: bool  # whether any cost is an earlier release's made-up one
    published: Bools  # (bridges, options) at a default cost
    notes: tuple[str, ...]
    helps: Bools  # (bridges, options, mechanisms)
    ground_factor: Floats  # (bridges, options, 4): in place of factor, for displaced ground
    replaces: Bools  # (options,) it is a new bridge
    schools: dict[str, Floats]  # `factor` under each of JACKET_SCHOOLS, if a jacket is on offer

    @property
    def currency(self) -> str:
        return self.spec.currency

    @cached_property
    def dearest_total(self) -> float:
        """What 100% means as a budget: the dearest option on every bridge, short of a new one."""
        cost = np.where(np.isfinite(self.cost), self.cost, 0)
        return float((cost * ~self.replaces).max(axis=1).sum() or cost.max(axis=1).sum())

    @property
    def warnings(self) -> list[str]:
        return [*filter(None, [self.cost_caution]), *self.notes]

    @property
    def cost_caution(self) -> str:
        """Says how far its costs can be trusted, unless they are all the study's own."""
        if self.placeholders:
            return "The costs and strengths of some options are placeholders. Give your own."
        if not self.published.any():
            return ""
        is_dollars = self.currency.strip().upper() in DOLLARS
        return (
            "Retrofits are costed at published averages, which are unconfirmed. One bridge's can be"
            " several times more or less, so get an engineer's estimate before you apply."
            + " Their least cost, and that of ground works, is in US dollars."
            * (not is_dollars)
        )

    @property
    def least_plan(self) -> PlanArray:
        """Return the plan with nothing but the cheapest option on each bridge forced in."""
        return self.allowed.argmin(axis=1)

    def on_offer(self, bridge: int) -> list[int]:
        return np.flatnonzero(np.isfinite(self.cost[bridge])).tolist()

    def cost_of(self, plan: PlanArray) -> float:
        return float(self.cost[np.arange(len(plan)), plan].sum())

    def by_name(self, plan: PlanArray) -> dict[str, str]:
        """Return the plan as a pinned case holds it: each option's name, by bridge id."""
        return {self.bridges.ids[i]: self.names[plan[i]] for i in np.flatnonzero(plan)}

    def _cells(self, names: Mapping[str, str]) -> dict[str, tuple[int, int]]:
        """Find the bridge and the option of each of these retrofits that is on offer."""
        rows = {own: row for row, own in enumerate(self.bridges.ids)}
        named = {
            own: (rows[own], self.names.index(option))
            for own, option in names.items()
            if own in rows and option in self.names
        }
        return {own: cell for own, cell in named.items() if np.isfinite(self.cost[cell])}

    def plan_of(self, names: Mapping[str, str]) -> PlanArray:
        """Make a plan from options' names by bridge id, less any that are `not_on_offer`."""
        plan = np.zeros_like(self.least_plan)
        for bridge, option in self._cells(names).values():
            plan[bridge] = option
        return plan

    def not_on_offer(self, names: Mapping[str, str]) -> list[str]:
        """Return the ids whose bridge or option the study does not have."""
        found = self._cells(names)
        return [own for own in names if own not in found]

    def factors_of(self, plan: PlanArray, school: str | None = None) -> Floats:
        """Return the plan's factors on the medians, as `Fragility.scaled` takes them."""
        cells = np.arange(len(plan)), plan
        factor = (self.schools[school] if school else self.factor)[cells]
        if not self.bridges.ground:
            return factor
        return by_mechanism(self.bridges, factor, self.ground_factor[cells], self.helps[cells])

    def helped(self, bridge: int, option: int) -> list[str]:
        """Return the causes of damage that this option helps this asset against."""
        pairs = zip(self.bridges.fragility.mechanisms, self.helps[bridge, option], strict=True)
        return list(dict.fromkeys(mechanism.cause for mechanism, helps in pairs if helps))

    def table(self, plan: PlanArray) -> pd.DataFrame:
        """Return the plan's retrofits, indexed by bridge, in the columns of a plan file."""
        chosen = np.flatnonzero(plan)
        columns = {
            "bridge_id": np.array(self.bridges.ids)[chosen],
            "name": np.array(self.bridges.names)[chosen],
            "option": np.array(self.names)[plan[chosen]],
            "cost": self.cost[chosen, plan[chosen]],
        }
        cells = chosen, plan[chosen]
        factors: dict[str, Any] = dict(zip(FACTOR_COLUMNS, self.factor[cells].T, strict=True))
        if self.bridges.ground:
            factors["helps"] = [", ".join(self.helped(i, plan[i])) for i in chosen.tolist()]
            is_apart = (self.ground_factor[cells] != self.factor[cells]).any(axis=1)
            factors["ground_factor"] = np.where(is_apart, self.ground_factor[cells][:, 0], np.nan)
        return pd.DataFrame(columns | factors, index=chosen)


class _Cells(NamedTuple):
    """What the rules say of each of the (bridges, options), before any is ruled out."""

    cost: Floats
    factor: Floats  # (bridges, options, 4), like the next
    ground_factor: Floats
    causes: Bools  # (bridges, options, CAUSES)
    offered: Bools
    by_size: Bools  # its cost follows the deck's area
    made_up: Bools
    published: Bools  # its cost is a default
    is_named: Bools  # by a rule for its class or its id
    is_own: Bools  # by a rule for its id


def _apply(
    rules: Sequence[OptionRule], names: Sequence[str], bridges: Assets, value: Floats
) -> _Cells:
    """Apply the rules, from the widest to the narrowest. `value` is the cost of replacement."""
    table, shape = bridges.table, (len(bridges), len(names))
    cost, factor = np.full(shape, np.nan), np.full((*shape, 4), np.nan)
    cost[:, 0], factor[:, 0] = 0, 1
    causes = np.zeros((*shape, len(CAUSES)), bool)
    cells = _Cells(cost, factor, factor.copy(), causes, *np.zeros((6, *shape), bool))
    cells.offered[:, 0] = causes[:, 1:, CAUSES.index(SHAKING)] = True
    least = np.zeros(shape)
    for rule in sorted(rules, key=lambda rule: (bool(rule.bridge_id), bool(rule.fragility_class))):
        key, wanted = (
            ("bridge_id", rule.bridge_id) if rule.bridge_id else ("class", rule.fragility_class)
        )
        rows = np.flatnonzero(table[key] == wanted) if wanted else np.arange(len(table))
        cell = rows, names.index(rule.name)
        cells.offered[cell] = (rule.available is not False) & (bool(wanted) or fits(rule, table))
        if {rule.cost, rule.cost_per_m2, rule.cost_share} != {None}:
            sized = bridges.deck_area_m2 * (rule.cost_per_m2 or 0) + value * (rule.cost_share or 0)
            cost[cell], least[cell] = sized[rows].round(2) + (rule.cost or 0), 0
            cells.by_size[cell], cells.made_up[cell] = rule.cost is None, is_made_up(rule)
            cells.published[cell] = has_default_cost(rule)
        if rule.least_cost is not None:
            least[cell] = rule.least_cost
        if rule.median_factor:
            factor[cell] = rule.median_factor
        if rule.ground_factor:
            cells.ground_factor[cell] = rule.ground_factor
        if rule.helps:
            causes[cell] = np.isin(CAUSES, rule.helps)
        cells.is_named[cell] |= bool(wanted)
        cells.is_own[cell] |= bool(rule.bridge_id)
    ground_factor = np.where(np.isnan(cells.ground_factor), factor, cells.ground_factor)
    return cells._replace(cost=np.maximum(cost, least), ground_factor=ground_factor)


def build_options(spec: RetrofitSpec, bridges: Assets, money: MoneySpec) -> Options:
    """Work out the cost and the strengthening of every option on every bridge.

    A rule for one bridge wins over a rule for its class, and that over a rule for all. With no
    rules, the published retrofits stand in. An option is on offer only where it can help.

    Args:
        spec: The [retrofit] table, whose costs are in its currency.
        bridges: The study's bridges.
        money: Gives the cost of replacing each, of which an option's may be a share.

    Returns:
        The (bridges, options) costs and factors on the medians. Option 0 is no retrofit.
    """
    rules, ids = spec.option or published_for(bridges), np.array(bridges.ids)
    names = (AS_IT_STANDS, *dict.fromkeys(rule.name for rule in rules))
    raise_problems(_check_rules(rules, spec))
    cells = _apply(rules, names, bridges, bridges.value(money))
    helps, offered = helped_mechanisms(bridges, cells.causes), cells.offered
    replaces = np.isin(names, [rule.name for rule in rules if (rule.cost_share or 0) >= 1])
    if bridges.ground:
        offered[:, 1:] &= _suits(bridges, cells, helps, replaces)[:, 1:]
    is_partial = (bridges.table["retrofit"] == PARTIAL).to_numpy()[:, None] & ~cells.is_own

    def beyond_past(factor: Floats) -> Floats:
        """An option's factor is from the bridge as it was built, so part may be there already."""
        left = np.maximum(factor / FACTORS[PARTIAL], 1).round(3)
        return np.where(is_partial[..., None], left, factor)

    is_left = cells.is_own | _is_left_to_do(bridges, names, beyond_past(cells.factor), cells.causes)
    is_forced = np.isin(ids, spec.force_in)[:, None]
    offered[:, 1:] &= (is_forced | (in_scope(spec, bridges)[:, None] & is_left))[:, 1:]
    raise_problems(
        f"Option '{name}' has no {what} for {listed('bridge', ids[lacking[:, i]])}. Give it one."
        for what, lacking in (
            ("cost", np.isnan(cells.cost) & offered),
            ("median_factor", np.isnan(cells.factor[..., 0]) & offered),
        )
        for i, name in enumerate(names)
        if lacking[:, i].any()
    )

    def on_offer(factor: Floats) -> Floats:
        return np.where(offered[..., None], factor, 1.0)

    cost = np.where(offered, cells.cost, np.inf)
    is_jacket = (cells.factor == FACTORS[FULL]).all(axis=2) & cells.published & offered
    return Options(
        bridges=bridges,
        spec=spec,
        names=names,
        cost=cost,
        factor=on_offer(beyond_past(cells.factor)),
        allowed=_forced(cost, ids, spec),
        placeholders=bool((cells.made_up & offered).any()),
        published=cells.published & offered,
        notes=tuple(_notes(spec, bridges, cells)),
        helps=helps,
        ground_factor=on_offer(cells.ground_factor),
        replaces=replaces,
        schools={
            name: on_offer(beyond_past(np.where(is_jacket[..., None], own, cells.factor)))
            for name, own in JACKET_SCHOOLS.items()
            if is_jacket.any()
        },
    )


def _notes(spec: RetrofitSpec, bridges: Assets, cells: _Cells) -> Iterator[str]:
    yield from _unknown_bridge_notes(spec, set(bridges.ids))
    yield from _owner_notes(spec, bridges)
    for cause in bridges.ground.causes if bridges.ground and spec.option else ():
        if not cells.causes[cells.offered][:, CAUSES.index(cause)].any():
            yield f"No option helps against {cause.replace('_', ' ')}. Add one, if any would."
    if guessed := int(((cells.by_size & cells.offered).any(axis=1) & bridges.is_unsized).sum()):
        yield f"{counted(guessed, 'bridge')} with no length or width got 50 m or 12 m for the cost."


def in_scope(spec: RetrofitSpec, bridges: Assets) -> Bools:
    """Mark the assets of the owners and the kinds that plans are for."""
    owners = [owner.casefold() for owner in spec.owners]
    is_owned = bridges.table["owner"].str.casefold().isin(owners).to_numpy() | (not owners)
    return is_owned & np.isin(bridges.kind, spec.kinds or ASSET_KINDS)


def is_settled(table: pd.DataFrame) -> Bools:
    """Mark the bridges that have had their retrofit, or were found to need none."""
    return table["retrofit"].isin([FULL, NOT_NEEDED]).to_numpy()


def _is_left_to_do(bridges: Assets, names: Sequence[str], factor: Floats, causes: Bools) -> Bools:
    """Mark the (bridges, options) that a bridge's age and its past retrofit leave open."""
    table, is_jacket = bridges.table, np.array(["jacket" in name.lower() for name in names])
    is_needless = is_modern(table)[:, None] & is_jacket
    adds_little = (factor[..., CLOSING_STATE - 1] < _LEAST_GAIN) & ~causes[..., 1:].any(axis=2)
    is_needless |= (table["retrofit"] == PARTIAL).to_numpy()[:, None] & adds_little
    return ~is_needless & ~is_settled(table)[:, None]


def _owner_notes(spec: RetrofitSpec, bridges: Assets) -> list[str]:
    owners, notes = bridges.structures.table["owner"], list[str]()
    if strangers := [
        own for own in spec.owners if own.casefold() not in set(owners.str.casefold())
    ]:
        known = sorted(set(owners) - {""})
        remedy = suggest(strangers[0], known) if known else "Give the bridges their owners."
        notes.append(f"No bridge has the {listed('owner', strangers)}. {remedy}")
    if spec.owners and (unknown := int((owners == "").sum())):
        notes.append(f"Plans leave out {counted(unknown, 'bridge')} of unknown owner.")
    return notes


def helped_mechanisms(bridges: Assets, causes: Bools) -> Bools:
    """Mark the (bridges, options, mechanisms) that options against these causes strengthen."""
    helps = []
    for mechanism in bridges.fragility.mechanisms:
        can_harm = np.isfinite(mechanism.median[:, :1]) & (
            mechanism.can_strengthen or mechanism.exposed is not None
        )
        helps.append(causes[..., CAUSES.index(mechanism.cause)] & can_harm)
    return np.stack(helps, axis=-1)


def _suits(bridges: Assets, cells: _Cells, helps: Bools, replaces: Bools) -> Bools:
    """Mark the (bridges, options) that are of use.

    Works against shaking are for bridges, unless a rule names a tunnel. One that also helps the
    ground is for those on such ground, unless it is a new bridge.
    """
    causes, is_named = cells.causes, cells.is_named
    of_ground = np.array([mechanism.cause != SHAKING for mechanism in bridges.fragility.mechanisms])
    for_structures = causes[..., CAUSES.index(SHAKING)] & ~is_named
    is_wasted = causes[..., 1:].any(axis=2) & ~helps[..., of_ground].any(axis=2) & ~is_named
    return (
        helps.any(axis=2)
        & ~(is_wasted & ~replaces)
        & (bridges.is_structure[:, None] | ~for_structures)
    )


def by_mechanism(bridges: Assets, factor: Floats, ground_factor: Floats, helps: Bools) -> Floats:
    """Return the (bridges, mechanisms, 4) factors, which are 1 where a mechanism is not helped."""
    own = [factor if m.cause == SHAKING else ground_factor for m in bridges.fragility.mechanisms]
    return np.where(helps[..., None], np.stack(own, axis=1), 1.0)


def _check_rules(rules: Sequence[OptionRule], spec: RetrofitSpec) -> list[str]:
    keys = [(rule.name, rule.fragility_class, rule.bridge_id) for rule in rules]
    problems = [
        f"Option '{key[0]}' is given twice for {key[2] or key[1] or 'every bridge'}. Keep one row."
        for key, twice in zip(keys, pd.Series(keys).duplicated(), strict=True)
        if twice
    ]
    if any(rule.name == AS_IT_STANDS for rule in rules):
        problems.append(f"'{AS_IT_STANDS}' means no retrofit. Give the option another name.")
    if both := set(spec.force_in) & set(spec.force_out):
        problems.append(
            f"The {listed('bridge', sorted(both))}: forced both in and out. Choose one."
        )
    return problems


def _unknown_bridge_notes(spec: RetrofitSpec, ids: set[str]) -> list[str]:
    named = [*spec.force_in, *spec.force_out, *(rule.bridge_id for rule in spec.option)]
    unknown = [name for name in dict.fromkeys(named) if name and name not in ids]
    return [f"The options name {listed('bridge', unknown)}, not in the study."] if unknown else []


def _forced(cost: Floats, ids: Any, spec: RetrofitSpec) -> Floats:
    allowed = cost.copy()
    allowed[np.isin(ids, spec.force_in), 0] = np.inf
    allowed[np.isin(ids, spec.force_out), 1:] = np.inf
    if (stuck := np.isinf(allowed).all(axis=1)).any():
        raise InputError(
            f"No option is on offer for the forced {listed('bridge', ids[stuck])}. Add one."
        )
    return allowed
