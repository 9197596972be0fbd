"""A study, and what can be done with it before any run."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from riskcore._api.answers import (
    Plan,
    Scenario,
    plan_file,
)
from riskcore._api.conversions import Settings, as_path, as_sliders, plain, warned
from riskcore._api.run import Run
from riskcore._defaults import (
    DEFAULT_RETURN_PERIOD,
)
from riskcore.inputs import load
from riskcore.report.inspections import write_inspections
from riskcore.results.asked_event import choose_event, own_shakemap, solve_if_asked
from riskcore.results.asking import (
    Amount,
    study_as_asked,
)
from riskcore.results.inspections import Inventory, inspections_of, load_inventory
from riskcore.results.repairs import repair_order
from riskcore.results.sampling import simulate_until, stopping_for
from riskcore.simulation.progress import Progress
from riskcore.study.document import find_study, read_notices


class Study:
    """Roads, bridges and hazard that have been checked. Get one from `load_study`."""

    def __init__(self, study: str | Path) -> None:
        self._study, self._shakemap = load.load_study(study), own_shakemap(study)
        self._file = find_study(study)
        self._notices = read_notices(self._file)

    @property
    def name(self) -> str:
        """The name that study.toml gives it."""
        return self._study.spec.name

    @property
    def warnings(self) -> list[str]:
        """What is odd in its files, though not wrong enough to stop a run."""
        return list(plain(self._study.warnings))

    @property
    def notices(self) -> list[str]:
        """How it is read differently from the earlier release that wrote it, if one did."""
        return list(plain(self._notices))

    def _as_asked(self, sliders: Settings, plan: Plan | str | Path | None) -> load.Study:
        with plan_file(plan) as file:
            return study_as_asked(self._study, as_sliders(sliders), file)

    def simulate(
        self,
        out: str | Path,
        *,
        samples: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        sliders: Settings = None,
        plan: Plan | str | Path | None = None,
        direct: bool = False,
        reuse: str | Path | None = None,
        until: float | str | None = None,
        until_stable: Amount | None = None,
        goal: str | None = None,
        measure: str | None = None,
        return_period: float = DEFAULT_RETURN_PERIOD,
    ) -> Run:
        """Simulate earthquakes, and store them. The same call again resumes an unfinished run.

        Args:
            out: The run's folder: a new one, an empty one, or this study's own earlier run.
            samples: How many earthquakes the run should hold in all; the study's setting unless
                given. More than it already holds adds to it.
            seed: The seed of the random draws; the study's setting unless given.
            workers: The number of threads; one for each core unless given.
            scheduler: The address of a Dask scheduler, to solve on its workers instead.
            sliders: Changes to the study, as `Run` takes them.
            plan: Retrofits to take as built: a `Plan`, or its file.
            direct: Use plain Monte Carlo.
            reuse: The folder of a run from before a fragility edit, whose solves may still serve.
            until: Then add samples until the rate's standard error is this share of it, as in '5%'.
            until_stable: Then add samples until the plan for this budget is stable.
            goal: That plan's goal; see `Run`.
            measure: The loss that `until`, and the goal 'severe', are about.
            return_period: Theirs, in years.

        Returns:
            The finished run. If it stopped short of `until` or `until_stable`, its warnings say so.

        Raises:
            InputError: The folder holds something else, or the run would not fit in memory.
        """
        study = self._as_asked(sliders, plan)
        aim: dict[str, Any] = {"goal": goal, "measure": measure, "return_period": return_period}
        done = simulate_until(
            study,
            out,
            stopping_for(study, until=until, until_stable=until_stable, **aim),
            Progress(),
            workers=workers,
            scheduler=scheduler,
            samples=samples,
            seed=seed,
            direct=direct,
            reuse=reuse,
        )
        run = Run(out)
        run._shortfalls = done.shortfalls
        return run

    def scenario(
        self,
        *,
        fault: str | None = None,
        magnitude: float | None = None,
        position: float = 0.5,
        shakemap: str | Path | None = None,
        uncertainty: bool = True,
        event: str | None = None,
        damage: str | Path | None = None,
        plan: Plan | str | Path | None = None,
        sliders: Settings = None,
        realisations: int | None = None,
        day: float | None = None,
        recovery: bool = False,
        crews: int | None = None,
        seed: int = 0,
    ) -> Scenario:
        """Take one event through shaking and damage and, if asked, traffic and recovery.

        Give one of `fault`, `shakemap` and `event`, or `damage`; with none, it is the study's own
        ShakeMap. Any of `realisations`, `day`, `recovery` and `crews` also solves the traffic and
        access, as `damage` alone does.

        Args:
            fault: The name of a fault to break.
            magnitude: The fault's largest, or the ShakeMap's own, unless given.
            position: Along the fault, from 0 to 1.
            shakemap: A grid.xml, or the rasters' folder or zip.
            uncertainty: Use the ShakeMap's, where it gives one.
            event: The id of one of the study's event set.
            damage: A table of the bridges known to be damaged or closed; alone, or with an event.
            plan: Retrofits to take as built: a `Plan`, or its file.
            sliders: Changes to the study, as `Run` takes them.
            realisations: How many to solve: 200 unless given, or 20 for `damage` alone.
            day: The day of the recovery to solve; the study's unless given.
            recovery: Also solve every day, and the cost of delay.
            crews: How many repairs go on at a time; no limit unless given.
            seed: The seed of the random draws.
        """
        found = choose_event(
            self._as_asked(sliders, plan),
            shakemap=as_path(shakemap),
            fault=fault,
            event=event,
            damage=as_path(damage),
            magnitude=magnitude,
            position=position,
            uncertainty=uncertainty,
            otherwise=self._shakemap,
            others=lambda: self._inventory.others,
        )
        asked: dict[str, Any] = {"realisations": realisations, "day": day, "crews": crews}
        solved = solve_if_asked(found, Progress(), recovery=recovery, seed=seed, **asked)
        cautions = plain(solved[0].cautions if solved else found.cautions)
        bridges = warned(found.frame(), cautions)
        first = found.event.name, bridges, warned(found.families_frame(), cautions), cautions
        if solved is None:
            return Scenario(*first)
        outcomes, day = solved
        frames = outcomes.frame(day), outcomes.cut_off_frame(day), outcomes.recovery_frame()
        tables = (None if frame is None else warned(frame, cautions) for frame in frames)
        repairs = repair_order(found, crews, Progress()).jobs if crews and damage else None
        spreads, cut_off, course = tables
        return Scenario(*first, day, spreads, cut_off, course, repairs)

    @cached_property
    def _inventory(self) -> Inventory:
        return load_inventory(self._file)[0]

    def inspections(
        self,
        shakemap: str | Path | None = None,
        *,
        damage: str | Path | None = None,
        crews: int = 1,
        out: str | Path | None = None,
    ) -> pd.DataFrame:
        """List every structure of the inventory on a ShakeMap, in the order to inspect them.

        Args:
            shakemap: A grid.xml, or the rasters' folder or zip; the study's own unless given.
            damage: A table of the findings so far, such as the list filled in.
            crews: Split the list into this many areas.
            out: Also write it, as .csv, .gpkg, or .html to print.

        Returns:
            A row for each: its `rank`, `crew`, `bridge_id`, place and stakes, and its chance of
            each state, from `chance_none` to `chance_complete`.
        """
        shakemap = as_path(shakemap) or self._shakemap
        found = inspections_of(self._inventory, shakemap, as_path(damage), crews)
        if out is not None:
            write_inspections(found, Path(out))
        return warned(found.table.drop(columns="stake"), plain(found.cautions))


def load_study(study: str | Path) -> Study:
    """Read a study and all its files, and check them.

    Args:
        study: Its folder, its study.toml, or the word 'example'.

    Raises:
        InputError: With every problem found, each naming its file, its row and the remedy.
    """
    return Study(study)
