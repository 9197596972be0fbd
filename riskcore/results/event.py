"""One event, through shaking and damage to traffic, access and recovery."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95, Floats
from riskcore._defaults import DEFAULT_REALISATIONS
from riskcore._errors import InputError, counted
from riskcore.fragility.curves import DAMAGE_STATES, Fragility
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import Report
from riskcore.inputs.ground.exposure import ground_words
from riskcore.inputs.load import Study
from riskcore.inputs.options import PlanArray
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import distinct, made_up_inputs
from riskcore.results.closure import simple_cost
from riskcore.scenario import event as events
from riskcore.scenario.chances import damage_chances, number_reaching
from riskcore.scenario.choice import AS_IT_STANDS, WITH_PLAN, default_scenario, solve_briefly
from riskcore.scenario.choice import ChosenEvent as ChosenEvent
from riskcore.scenario.consequences import (
    FIRST_LOOK,
    Consequences,
    Spread,
    closing_by_cause,
    consequence_caveats,
    in_step,
    liquefaction_probability,
    quantities,
    solve_day,
    solve_first_looks,
    solve_recovery,
)
from riskcore.scenario.event import Event as Event
from riskcore.scenario.known_damage import KNOWN_REALISATIONS, with_known_damage
from riskcore.scenario.realisations import Realisations, family_weights
from riskcore.scenario.shakemap import shakemap_event
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.measures import TRAFFIC
from riskcore.simulation.progress import Progress

_MOST_REALISATIONS = 10_000


@dataclass(frozen=True, eq=False)
class EventDamage:
    """An event, and the damage that it does to a study's assets. It needs no solve."""

    earthquakes: Earthquakes
    event: Event
    reports: Mapping[str, Report] | None = None  # of the bridges whose state is known
    own_cautions: tuple[str, ...] = ()

    @classmethod
    def on_fault(
        cls, earthquakes: Earthquakes, fault: str, magnitude: float | None, position: float
    ) -> "EventDamage":
        """Break a fault, at a position from 0 to 1 along it. Its largest, with no magnitude."""
        return cls(earthquakes, events.rupture(earthquakes, fault, magnitude, position))

    @classmethod
    def of_event_set(cls, earthquakes: Earthquakes, name: str) -> "EventDamage":
        return cls(earthquakes, events.outside_event(earthquakes, name))

    @classmethod
    def of_shakemap(
        cls, earthquakes: Earthquakes, path: Path, uncertain: bool, magnitude: float | None
    ) -> "EventDamage":
        assets, spec = earthquakes.study.assets, earthquakes.study.spec
        found = shakemap_event(assets, spec, path, uncertain=uncertain, magnitude=magnitude)
        return cls(earthquakes, found)

    @classmethod
    def of_curve(cls, earthquakes: Earthquakes, results: CaseResults) -> "EventDamage":
        """Take a sampled event that does about the harm of a case's threshold."""
        return cls(earthquakes, events.representative(results.estimate))

    @classmethod
    def of_reports(
        cls,
        earthquakes: Earthquakes,
        reports: Mapping[str, Report],
        shaken: "EventDamage | None",
        others: Assets | None = None,
    ) -> "EventDamage":
        """Fix some bridges' damage. The others' comes from `shaken` or, without it, is none."""
        event = with_known_damage(earthquakes, reports, shaken.event if shaken else None, others)
        return cls(earthquakes, event, reports)

    @property
    def study(self) -> Study:
        return self.earthquakes.study

    @property
    def cautions(self) -> list[str]:
        study = self.study
        return distinct(self.event.notes, study.cautions, made_up_inputs(study), self.own_cautions)

    @property
    def ground_failure(self) -> str:
        """Says which kinds of ground failure count."""
        return ground_words(self.study.assets, self.earthquakes.baseline.switches)

    @property
    def usual_realisations(self) -> int:
        return DEFAULT_REALISATIONS if self.event.shakes else KNOWN_REALISATIONS

    @cached_property
    def chances(self) -> Floats:
        """The (assets, 5) chances of each damage state; NaN where the event says nothing."""
        return damage_chances(self.earthquakes, self.event)

    def by_family(self, fragility: Fragility | None = None) -> dict[str, Floats]:
        """Return the (bridges, 5) chances under each family of curves alone."""
        is_bridge = self.study.assets.is_structure
        return {
            name: damage_chances(self.earthquakes, self.event, name, fragility)[is_bridge]
            for name in self.family_weights
        }

    @property
    def family_weights(self) -> Mapping[str, float]:
        findings = self.event.findings
        return findings.family_weights if findings else family_weights(self.earthquakes)

    @cached_property
    def by_cause(self) -> dict[str, Floats]:
        """The (assets,) chances that each cause alone closes them; empty with shaking alone."""
        return closing_by_cause(self.earthquakes, self.event, self.earthquakes.fragility)

    def frame(self) -> pd.DataFrame:
        """Return a row for each asset. What the event does not say is NaN."""
        assets, event = self.study.assets, self.event
        is_shaken = event.covered & event.shakes
        columns: dict[str, Any] = {
            "bridge_id": assets.ids,
            "name": assets.names,
            "kind": assets.kind,
            "intensity_g": np.where(is_shaken, np.exp(event.ln_median), np.nan),
            "sigma": np.where(is_shaken, event.sigma, np.nan),
            **dict(zip(DAMAGE_STATES, self.chances.T, strict=True)),
        }
        if event.known:
            columns["closed"] = event.known.closed
        if (liquefies := liquefaction_probability(self.earthquakes, event)) is not None:
            columns["liquefaction_probability"] = liquefies
        columns |= {f"closed_by_{cause}": chance for cause, chance in self.by_cause.items()}
        return pd.DataFrame({name: np.asarray(column) for name, column in columns.items()})

    def families_frame(self) -> pd.DataFrame:
        """Return the bridges that each family of curves expects in each state or a worse one."""
        return pd.DataFrame(
            {"name": name, "weight": self.family_weights[name]}
            | dict(zip(DAMAGE_STATES[1:], number_reaching(chances), strict=True))
            for name, chances in self.by_family().items()
        )

    def realise(
        self,
        count: int | None = None,
        *,
        crews: int | None = None,
        seed: int = 0,
        factor: Floats | float = 1.0,
    ) -> "EventOutcomes":
        """Draw realisations of the damage and its repair. `Realisations` has the arguments."""
        count = self.usual_realisations if count is None else count
        if not 1 <= count <= _MOST_REALISATIONS or seed < 0 or (crews is not None and crews < 1):
            raise InputError(
                f"Give 1 to {_MOST_REALISATIONS:,} realisations, at least one crew, and a seed of"
                " 0 or more."
            )
        drawn = Realisations(
            self.earthquakes, self.event, count, factor=factor, crews=crews, seed=seed
        )
        return EventOutcomes(self, Consequences(drawn))

    def on_day(self, day: float, crews: int | None) -> ChosenEvent:
        """Return the event as a report takes it."""
        return ChosenEvent(self.event, day, crews)


@dataclass(frozen=True, eq=False)
class EventOutcomes:
    """Realisations of an event, with their traffic, access and recovery as far as solved."""

    damage: EventDamage
    solved: Consequences

    @property
    def unsettled(self) -> str:
        """Says how many solves stopped short of the study's gaps, if any did."""
        count = self.solved.missed_gaps
        return f"In {counted(count, 'case')} the traffic had not quite settled." if count else ""

    @property
    def caveats(self) -> list[str]:
        """What its figures for access and money rest on."""
        return consequence_caveats(self.damage.study)

    @property
    def cautions(self) -> list[str]:
        return distinct(self.damage.cautions, self.caveats, [self.unsettled])

    @cached_property
    def by_family(self) -> dict[str, Floats]:
        """The (bridges, 5) chances under each family of curves alone, with any plan built."""
        return self.damage.by_family(self.solved.realisations.fragility)

    def frame(self, day: float) -> pd.DataFrame:
        """Return each outcome's `Spread` on a day that has been solved, indexed by its name."""
        spreads = {
            name: asdict(Spread.of(values)) | {"realisations": len(values)}
            for name, values in quantities(self.solved, day).items()
        }
        return pd.DataFrame.from_dict(spreads, orient="index")

    @cached_property
    def simple_cost_a_day(self) -> float | None:
        """The cost of the known closures, as their traffic times their detours; or None."""
        known, study = self.damage.event.known, self.damage.study
        if not known:
            return None
        drawn = self.solved.realisations
        left = drawn.fragility.service.capacity[np.arange(len(study.assets)), drawn.standing(0)]
        closed = np.flatnonzero(known.closed | ((left == 0).mean(axis=0) >= 0.5))
        return simple_cost(study, closed) if len(closed) else None

    def solve_standing(self, progress: Progress, day: float = 0) -> None:
        """Solve what `standing` first needs: who is cut off, and the first day's cost of a few."""
        rows, places = self.solved.rows(TRAFFIC), ["places"] * bool(self.damage.study.places)
        steps = [*((name, day, rows) for name in places), ("day", 0, rows[: 2 * FIRST_LOOK])]
        progress.begin("Solving the headline", 0, sum(len(own) for *_, own in steps))
        for step in steps:
            self.solved.solve(*step, progress)

    def standing(self, day: float = 0) -> dict[str, Floats]:
        """Return how things stand on a day, in each realisation that is solved so far."""
        study, solved = self.damage.study, self.solved
        found = {
            "closed": solved.closed_on(day)[:, study.assets.is_structure].sum(axis=1),
            "repair_cost": solved.summed("repair_cost"),
        }
        if (delay := solved.delay_through(day)) is not None:
            found["delay_so_far"] = delay
        if study.places and (cut_off := solved.so_far("places", day)):
            found["people_cut_off"] = cut_off["people_cut_off"][:, study.places.leading_kind]
        return found

    def people_cut_off(self, day: float) -> Floats:
        """Return the mean number who lose each kind of critical place, in the study's order."""
        drawn, analysis = self.solved.realisations, analysis_of(self.damage.study, "places")
        rows = drawn.traffic.inputs(drawn.standing(day))
        return np.asarray(np.mean([analysis.solve(row)["people_cut_off"] for row in rows], axis=0))

    def recovery_frame(self) -> pd.DataFrame | None:
        """Return the `Spread` of the travel time ratio by day, if the recovery has been solved."""
        if (ratio := self.solved.over_time("travel_time_ratio")) is None:
            return None
        days = zip(self.solved.realisations.days, ratio.T, strict=True)
        return pd.DataFrame({"day": day, **asdict(Spread.of(values))} for day, values in days)

    def cut_off_frame(self, day: float, realisation: int | None = None) -> pd.DataFrame:
        """Return the zones where most trips may have no route, the likeliest first."""
        solved, zones = self.solved.so_far(TRAFFIC, day, realisation), self.damage.study.zones
        chance = solved["cut_off"].mean(axis=0) if solved else np.zeros(len(zones.names))
        table = pd.DataFrame({"id": zones.ids, "name": zones.names, "chance": chance})[chance > 0]
        return table.sort_values("chance", ascending=False, kind="stable", ignore_index=True)


@dataclass(frozen=True)
class SideBySide:
    """An event's outcomes as things stand and with a plan, if there is one, solved in step."""

    as_it_stands: EventOutcomes
    with_plan: EventOutcomes | None = None

    @property
    def on_show(self) -> EventOutcomes:
        """The outcomes that the maps show: with the plan, if there is one."""
        return self.with_plan or self.as_it_stands

    @property
    def outcomes(self) -> list[EventOutcomes]:
        return [outcomes for outcomes in (self.as_it_stands, self.with_plan) if outcomes]

    @property
    def cases(self) -> dict[str, Consequences]:
        named = {AS_IT_STANDS: self.as_it_stands, WITH_PLAN: self.with_plan}
        return {name: outcomes.solved for name, outcomes in named.items() if outcomes}

    @property
    def unsettled(self) -> list[str]:
        return distinct([self.as_it_stands.unsettled, self.on_show.unsettled])

    def solve(self, day: float, realisation: int | None, progress: Progress) -> None:
        """Solve the day and the realisation on show first, and then all the rest."""
        in_turn = list(self.cases.values())[::-1]
        if realisation is not None:
            solve_day(in_turn, day, progress, realisation)
        if self.as_it_stands.damage.event.known:
            self.as_it_stands.solve_standing(progress, day)
        solve_day(in_turn, day, progress)
        solve_first_looks(in_turn, progress, realisation)
        solve_recovery(in_turn, progress)

    def delay_removed(self, day: float) -> tuple[float, float] | None:
        """Return the share of the extra travel time that the plan removes, and its 95% margin.

        The margin is infinite where the pairs of realisations cannot tell the share from zero.
        None if there is no plan, or next to no extra time.
        """
        before, *planned = (
            quantities(case, day)["travel_time_ratio"] - 1 for case in self.cases.values()
        )
        if not planned or before.mean() < 0.005:
            return None
        saved = Spread.of(before - planned[0])
        share = saved.mean / before.mean()
        if abs(saved.mean) <= Z_95 * saved.standard_error:
            return share, np.inf
        error = Spread.of(before - planned[0] - share * before).standard_error / before.mean()
        return share, Z_95 * error

    def has_first_look(self, day: float, realisation: int | None) -> bool:
        """Tell whether enough is solved to draw every map."""
        count = self.on_show.solved.count("accessibility", day, realisation)
        return count >= (FIRST_LOOK if realisation is None else 1)

    def still(self) -> "SideBySide":
        """Return a view of the realisations that both have solved, which no solve then changes."""
        views = in_step(self.cases)
        planned = self.with_plan and replace(self.with_plan, solved=views[WITH_PLAN])
        return SideBySide(replace(self.as_it_stands, solved=views[AS_IT_STANDS]), planned)


def riskiest_event(results: CaseResults) -> ChosenEvent | None:
    """Return the earthquake that brings the most risk, or None if no sample does any harm."""
    return default_scenario(results.estimate)


def side_by_side(
    results: CaseResults, chosen: ChosenEvent, plan: PlanArray | None, progress: Progress
) -> SideBySide:
    """Solve one day of an event as things stand and with a plan, in at most 200 solves."""
    damage = EventDamage(results.run.earthquakes, chosen.event)
    factor = None if plan is None else results.options.factors_of(plan)
    cases = solve_briefly(results.run, chosen, factor, progress)
    return SideBySide(*(EventOutcomes(damage, solved) for solved in cases.values()))
