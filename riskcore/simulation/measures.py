"""The measures of loss. Larger is worse. One added here is offered everywhere."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from operator import itemgetter

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore._defaults import DEFAULT_MEASURE as DEFAULT_MEASURE
from riskcore._errors import InputError, suggest
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.access.places import Places, kind_key, kind_words
from riskcore.inputs.load import Study
from riskcore.inputs.money import (
    OF_CASUALTIES,
    OF_REPAIRS,
    OF_TRAVEL,
    delay_cost,
    price_cautions,
    price_of,
    repair_costs,
)
from riskcore.inputs.off_network import daily_harm
from riskcore.simulation.casualties import casualties
from riskcore.simulation.harms import off_network_travel, own_costs

TRAFFIC = "traffic"  # the analysis that every run has
OF_PEOPLE = "deaths", "injuries"  # units
TOTAL_COST, DIRECT_COST = "total_cost", "direct_cost"  # all losses in money; and all but delay


@dataclass(frozen=True, eq=False)
class Measure:
    """A loss that reads one analysis's outcomes, adds up a value over the bridges, or does both."""

    name: str
    label: str
    axis: str
    phrase: str  # completes "About once in 475 years, ..."; {} is 'over 2' or the like
    any_harm: str  # the same, for anything worse than no harm
    unit: str  # of its harm
    help: str
    decimals: int = 0
    unharmed: float = 0.0  # its value with no damage
    analysis: str = ""
    read: Callable[[Mapping[str, Floats]], Floats] | None = None  # its own column, unless given
    of_bridges: Callable[[], Floats] | None = None  # gives `per_bridge`, when that is first wanted
    fails: Bools | None = None  # (bridges, levels): in place of a sum, 1 if any is at such a level
    from_day_zero: bool = False  # whatever the day on which the study is evaluated
    currency: str = ""  # if it is money
    goal: str = ""  # if planners may aim to lower its expected value: that aim, in plain words
    risk_noun: str = "the risk"  # completes "This plan removes 40% of ..."
    prices: tuple[str, ...] = ()  # the keys of [money] that it takes

    @cached_property
    def per_bridge(self) -> Floats | None:
        """The (bridges, levels) values that it adds up, if it does."""
        return self.of_bridges() if self.of_bridges else None

    @property
    def is_additive(self) -> bool:
        return self.of_bridges is not None and not self.analysis

    @property
    def counts_people(self) -> bool:
        """Tell whether it depends on the people who are on the bridges."""
        return self.unit in OF_PEOPLE or "value_of_life" in self.prices

    @property
    def follows_travellers(self) -> bool:
        """Tell whether it depends on how many trips people give up."""
        is_solved = self.analysis in (TRAFFIC, "day", "accessibility", "recovery", "congested")
        return is_solved and self.name not in ("lost_trips", "recovery_days")

    def values(self, outcomes: Mapping[str, Floats], damage: Ints) -> Floats:
        """Return each sample's loss."""
        if self.fails is not None:
            return any_fails(self.fails, damage)
        solved = (self.read or itemgetter(self.name))(outcomes) if self.analysis else 0.0
        if self.per_bridge is None:
            return np.asarray(solved, float)
        return solved + sum_over_bridges(self.per_bridge, damage)

    def step_at(self, value: float) -> float:
        """Return what to round to: two or three digits of the harm, or 1 for a count."""
        harm = value - self.unharmed
        digits = math.floor(math.log10(harm)) if harm > 0 else 0
        step = 10.0 ** (digits - (1 if digits < 0 or self.currency else 2))
        return max(step, 1e-4 if self.decimals else 1.0)

    def format(self, value: float) -> str:
        finest = round(-math.log10(self.step_at(value)))
        return f"{value:,.{max(finest, self.decimals if value < 10 else 0)}f}"


def sum_over_bridges(per_bridge: Floats, damage: Ints) -> Floats:
    """Return each sample's sum of the (bridges, levels) values at its levels of damage."""
    total = np.zeros(len(damage))
    for start in range(0, len(damage), 4000):
        rows = slice(start, start + 4000)
        total[rows] = per_bridge[np.arange(len(per_bridge)), damage[rows]].sum(axis=1)
    return total


def any_fails(fails: Bools, damage: Ints) -> Floats:
    """Return 1 for each sample that has a bridge at a level that the (bridges, levels) mark."""
    members = np.flatnonzero(fails.any(axis=1))
    return np.asarray(fails[members, damage[:, members]].any(axis=1), float)


# fmt: off
def _of_traffic() -> Iterator[Measure]:
    yield Measure(
        DEFAULT_MEASURE, "Travel time", "Travel time, damaged ÷ intact",
        "travel takes {} times as long", "travel takes longer", "times the usual travel time",
        "The peak hour's usual time and the time that it loses, over its usual time. A trip that "
        "is given up counts for the delay that it would have borne.",
        decimals=2, unharmed=1.0, analysis=TRAFFIC,
    )
    yield Measure(
        "lost_trips", "Lost trips", "Trips per hour left with no route",
        "{} trips an hour have no route", "some trips have no route", "trips an hour",
        "Trips that closures leave with no route at all.", analysis=TRAFFIC,
    )
    yield Measure(
        "delay_hours", "Delay", "Vehicle-hours of delay in an hour's trips",
        "an hour's trips are delayed by {} vehicle-hours", "trips are delayed", "vehicle-hours",
        "The time that the peak hour's trips lose, whether made or given up.", analysis=TRAFFIC,
    )
    yield Measure(
        "vehicle_km", "Distance driven", "Extra vehicle-kilometres in an hour's trips",
        "an hour's trips go {} vehicle-kilometres farther", "trips go farther",
        "vehicle-kilometres", "The distance beyond the usual, of the trips that are still made.",
        analysis=TRAFFIC,
    )
    yield Measure(
        "hours_a_day", "Hours lost in a day", "Vehicle-hours lost on the first day",
        "a day's trips lose {} vehicle-hours", "trips are delayed", "vehicle-hours",
        "The time that the first day's cars and trucks lose.", analysis="day",
    )
    yield Measure(
        "truck_hours", "Trucks' hours lost in a day", "Truck-hours lost on the first day",
        "a day's trucks lose {} hours", "trucks are delayed", "truck-hours",
        "The trucks' part of the time that the first day's trips lose.", analysis="day",
    )
    yield Measure(
        "km_a_day", "Distance in a day", "Extra vehicle-kilometres on the first day",
        "a day's trips go {} vehicle-kilometres farther", "trips go farther", "vehicle-kilometres",
        "The first day's distance beyond the usual, of the trips that are still made.",
        analysis="day",
    )


def _of_damage(study: Study) -> Iterator[Measure]:
    assets = study.assets
    damaged = 1.0 * (assets.fragility.state > 0) * assets.is_structure[:, None]
    yield Measure(
        "bridges_damaged", "Bridges damaged", "Bridges with at least slight damage",
        "{} bridges are damaged", "a bridge is damaged", "bridges",
        "The number of bridges with slight damage or worse.", of_bridges=lambda: damaged,
    )
    yield Measure(
        "share_damaged", "Share damaged", "Share of the bridges with at least slight damage",
        "a share of {} of the bridges is damaged", "a bridge is damaged", "of the bridges",
        "The same, from 0 to 1.", decimals=2,
        of_bridges=lambda: damaged / len(assets.structures),
    )
    if not assets.is_structure.all():
        closed = assets.fragility.state >= CLOSING_STATE
        yield Measure(
            "sections_closed", "Road sections closed", "Road sections and tunnels closed",
            "{} road sections or tunnels are closed", "a road section or a tunnel is closed",
            "sections", "The road sections and tunnels with extensive damage.",
            of_bridges=lambda: 1.0 * closed * ~assets.is_structure[:, None],
        )


def _of_access(study: Study) -> Iterator[Measure]:
    decay = study.spec.accessibility.decay_per_min
    loss = Measure(
        "accessibility_loss", "Accessibility loss", "Accessibility lost, in points per person",
        "people lose {} points of accessibility", "people lose some access", "points per person",
        "The fall in the worth of all that people can reach, by any mode. One point is worth "
        f"{1 / decay:.3g} minutes on every trip.",
        decimals=3, analysis="accessibility",
    )
    yield loss
    yield replace(
        loss, name="accessibility_minutes", label="Accessibility, in minutes",
        axis="Accessibility lost, in minutes on every trip", unit="minutes", decimals=1,
        phrase="people lose access worth {} minutes on every trip",
        help="The fall in the worth of all that people can reach, by any mode, as the extra time "
        "on every trip that would cause it.",
        read=lambda outcomes: outcomes["accessibility_loss"] / decay,
    )


def _of_casualties(study: Study) -> Iterator[Measure]:
    injured = itemgetter("serious_injuries", "other_injuries")
    deaths = Measure(
        "deaths", "Deaths", "Deaths on and under bridges, averaged over the time of day",
        "{} people die", "a bridge in use falls", "deaths",
        "The deaths to expect among those on and under the spans that fall, at any time of day.",
        decimals=2, of_bridges=lambda: casualties(study)["deaths"], from_day_zero=True,
        goal="Fewest deaths", risk_noun="the deaths to expect",
    )
    yield deaths
    yield replace(
        deaths, name="peak_deaths", label="Deaths, in the rush hour", goal="",
        axis="Deaths on and under bridges, in the rush hour",
        phrase="{} people die if it strikes in the rush hour",
        help="The same, if the earthquake comes when the bridges are fullest.",
        of_bridges=lambda: casualties(study, at_peak=True)["deaths"],
    )
    yield replace(
        deaths, name="injuries", label="Injuries", unit="injuries", goal="",
        axis="Injuries on and under bridges, averaged over the time of day",
        phrase="{} people are hurt", risk_noun="the injuries to expect",
        help="The injuries to expect, serious or not, at any time of day.",
        of_bridges=lambda: np.add(*injured(casualties(study))),
    )


def _of_recovery(study: Study) -> Iterator[Measure]:
    currency, has_detours = study.spec.retrofit.currency, study.assets.is_off_network.any()
    repair = Measure(
        "repair_cost", "Repair cost", f"Cost of repairs ({currency})", "repairs cost {}",
        "repairs are needed", currency, "The cost of repairing all the damage.",
        of_bridges=partial(repair_costs, study), from_day_zero=True, currency=currency,
        prices=(OF_REPAIRS,),
    )
    direct = replace(
        repair, name=DIRECT_COST, label="Repairs and casualties",
        axis=f"Repairs and casualties ({currency})", phrase="repairs and casualties cost {}",
        help="The cost of repairs, deaths and injuries together.",
        of_bridges=partial(own_costs, study, with_travel=False),
        prices=(OF_REPAIRS, *OF_CASUALTIES.values()),
    )
    delay = Measure(
        "delay_cost", "Cost of delay", f"Cost of delay and detours ({currency})",
        "delay and detours cost {}", "trips are delayed", currency,
        "The time lost and the distance added on the roads, until the last repair.",
        analysis="recovery", read=partial(delay_cost, study),
        of_bridges=(lambda: price_of(study, off_network_travel(study))) if has_detours else None,
        from_day_zero=True, currency=currency, prices=(*OF_TRAVEL.values(),),
    )
    yield from (repair, direct, delay)
    yield replace(
        delay, name=TOTAL_COST, label="Total cost", any_harm="there is a cost",
        axis=f"Repairs, delay and casualties ({currency})",
        phrase="repairs, delay and casualties cost {}", help="The three costs together.",
        of_bridges=partial(own_costs, study, with_travel=True), prices=direct.prices + delay.prices,
    )
    yield Measure(
        "recovery_days", "Recovery time", "Days until every road is back",
        "the roads take {} days to recover", "a road needs repair", "days",
        "The days until the last road has all its capacity again.", analysis="recovery",
        from_day_zero=True,
    )


def _of_connection(index: int, name: str) -> Iterator[Measure]:
    safe = name.replace("{", "{{").replace("}", "}}")
    slower = f"{name} takes longer"
    for column, label, axis, phrase, any_harm, unit, meaning, decimals in (
        ("connectivity", "cut off", "1 if there is no route", f"{safe} is cut off",
         f"{name} is cut off", "cuts", "Whether any route is left.", 0),
        ("shortest_time", "shortest time", "extra minutes on empty roads",
         f"{safe} takes {{}} minutes longer on empty roads", slower, "minutes",
         "The quickest route with no traffic. No route counts as the penalty.", 1),
        ("max_flow", "maximum flow", "vehicles an hour of capacity lost",
         f"{safe} can carry {{}} fewer vehicles an hour", f"{name} loses capacity",
         "vehicles an hour", "The fall in the most traffic that all routes can carry.", 0),
        ("congested_time", "time in traffic", "extra minutes in traffic",
         f"{safe} takes {{}} minutes longer in traffic", slower, "minutes",
         "The quickest route, once traffic has settled. No route counts as the penalty.", 1),
    ):
        yield Measure(
            f"{column}:{name}", f"{name}: {label}", f"{name}: {axis}", phrase, any_harm, unit,
            meaning, decimals, read=_cell(column, index),
            analysis="congested" if column == "congested_time" else "connections",
        )


def _of_places(places: Places, who: str) -> Iterator[Measure]:
    for index, kind in enumerate(places.kinds):
        what = kind_words(kind)
        lose = f"can no longer reach any {what} within {places.within_min:g} minutes"
        yield Measure(
            f"people_cut_off:{kind}", f"{who.capitalize()} cut off: {what}",
            f"{who.capitalize()} that {lose}",
            f"{{}} {who} " + lose.replace("{", "{{").replace("}", "}}"), f"some {who} {lose}",
            who, "Those who could reach one in time on empty roads, and no longer can.",
            analysis="places", read=_cell("people_cut_off", index),
            goal=f"Keep {what}{'' if what.endswith('s') else 's'} reachable",
            risk_noun=f"the risk of being over {places.within_min:g} minutes from any {what}",
        )


def _of_lifelines(study: Study) -> Iterator[Measure]:
    for lifeline in study.lifelines:
        closed = f"{lifeline.name} is closed"
        yield Measure(
            f"lifeline:{lifeline.name}", f"{lifeline.name}: closed",
            f"{lifeline.name}: 1 if it is closed",
            closed.replace("{", "{{").replace("}", "}}"), closed, "closures",
            "A lifeline route counts only while every bridge on it, and over it, stands.",
            fails=lifeline.fails(study.assets), goal=f"Keep {lifeline.name} open",
            risk_noun=f"the risk that {closed}",
        )
# fmt: on


def _with_off_network(measures: Iterable[Measure], study: Study) -> Iterator[Measure]:
    """Add the closures of bridges on no modelled road to the measures of a day."""
    harm = daily_harm(study.assets, study.spec)._asdict()
    is_closed = study.assets.fragility.state >= CLOSING_STATE
    for measure in measures:
        if measure.name in harm and harm[measure.name].any():
            added = partial(np.multiply, harm[measure.name][:, None], is_closed)
            yield replace(measure, of_bridges=added)
        else:
            yield measure


def _cell(column: str, index: int) -> Callable[[Mapping[str, Floats]], Floats]:
    return lambda outcomes: outcomes[column][:, index]


@lru_cache(maxsize=8)
def measures_of(study: Study) -> dict[str, Measure]:
    """Return every measure that the study could have, by name."""
    found = [*_with_off_network(_of_traffic(), study), *_of_damage(study), *_of_casualties(study)]
    found += [*_of_access(study), *_of_recovery(study)]
    for index, connection in enumerate(study.spec.connection):
        found += _of_connection(index, connection.name)
    found += _of_places(study.places, study.zones.noun) if study.places else ()
    found += _of_lifelines(study)
    return {measure.name: measure for measure in found}


def caveats(measure: Measure, study: Study) -> list[str]:
    """Say which made-up or assumed inputs this measure rests on."""
    if measure.analysis == "places":
        as_people = (
            "The study has no file of people, so this counts the trips that start in the peak hour,"
            f" {study.zones.people.sum():,.0f} in all. Add one to count people."
        )
        return [as_people] if study.zones.table is None else []
    if measure.analysis == "accessibility":
        is_calibrated = study.spec.accessibility.calibrated
        said = [] if is_calibrated else ["The choice model's coefficients are uncalibrated."]
        return list(filter(None, [*said, study.zones.basis]))
    if measure.name == "truck_hours" and not study.network.has_trucks:
        return ["The study's trips have no trucks."]
    return price_cautions(study, measure.prices)


def find_measure(name: str, study: Study) -> Measure:
    """Return the measure of this name. A connection's, with no name, is the first connection's."""
    measures = measures_of(study)
    if study.places and name.startswith("people_cut_off:"):
        name = f"people_cut_off:{kind_key(name.partition(':')[2], study.places.kinds)}"
    for full, measure in measures.items():
        if name in (full, full.partition(":")[0]):
            return measure
    if name.startswith("people_cut_off") and not study.places:
        raise InputError(f"The measure {name} needs critical places. Give the study some.")
    if name.startswith("lifeline") and not study.lifelines:
        raise InputError(f"The measure {name} needs a route. Add a [[lifeline]] to the study.")
    if name in (measure.name.partition(":")[0] for measure in _of_connection(0, "")):
        raise InputError(
            f"The measure {name} is between two places. Add a connection to the study."
        )
    raise InputError(f"There is no measure '{name}'. {suggest(name, measures)}")
