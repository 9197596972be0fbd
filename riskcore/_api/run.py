"""A stored run, and the questions that it answers."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from riskcore._api.answers import (
    Access,
    Appraisal,
    Comparison,
    Plan,
    appraisal_of,
    plan_file,
    plan_of,
)
from riskcore._api.conversions import Settings, as_list, as_path, as_sliders, plain, warned
from riskcore._defaults import (
    ACCESS_THRESHOLDS,
    DEFAULT_MAPS,
    DEFAULT_MEASURE,
    DEFAULT_RETURN_PERIOD,
)
from riskcore.report.document import write_report
from riskcore.results import comparison, exports
from riskcore.results.access import ask_access, damage_maps
from riskcore.results.asking import (
    Amount,
    ask,
    ask_for_plan,
    ask_to_hand_on,
    with_options,
)
from riskcore.results.benefit_cost import appraise
from riskcore.results.cautions import cautions_of
from riskcore.results.curve import loss_curve
from riskcore.results.decision import decide
from riskcore.results.gis_layers import gis_layers
from riskcore.results.given_plan import decision_to_appraise
from riskcore.results.ranking import Method, preview_ranking, rank
from riskcore.simulation import store
from riskcore.simulation.progress import Progress

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class Run:
    """A stored simulation. Get one from `Study.simulate` or `load_run`.

    Its methods share their arguments, which mean what the commands' flags do. `measure` names a
    loss, and is one of `measures`; the default is total travel time, damaged over intact. `at` is a
    threshold in that measure's unit. `sliders` changes the study with no new simulation, and takes
    the keys of --set, as in `{"fragility_scale": 1.25, "activity.San Andreas": 0}`.

    `goal` is 'loss' for the least expected loss, 'severe' to make a severe disruption rarer, or a
    measure whose expected value to lower. Unless given, it is the study's; but `at` or `measure`
    alone means 'severe'. `budget` is money in the study's currency, or a share such as '10%' of the
    cost of the dearest option on every bridge; unless given, it is the study's, with its years.
    `years` spreads it evenly.

    Each data frame has its warnings in `attrs["warnings"]`. Bad values raise `InputError`. An
    output replaces nothing but an earlier one that has not changed.
    """

    def __init__(self, folder: str | Path) -> None:
        self._run = store.load_run(folder)
        self._shortfalls: list[str] = []

    @property
    def samples(self) -> int:
        """The number of earthquakes that have been solved."""
        return len(self._run)

    @property
    def measures(self) -> list[str]:
        """The names of the losses that it holds."""
        return list(self._run.measures)

    @property
    def warnings(self) -> list[str]:
        """What a reader of any of its results should know."""
        return list(plain(cautions_of(self._run, self._shortfalls)))

    def curve(
        self,
        at: float | Iterable[float] | None = None,
        *,
        measure: str = DEFAULT_MEASURE,
        sliders: Settings = None,
    ) -> pd.DataFrame:
        """Estimate the annual rate at which the loss passes each threshold.

        Args:
            at: One threshold or several. Without it, twenty are spread over the loss's range.
            measure: The loss.
            sliders: Changes to the study; see the class.

        Returns:
            A row for each `threshold`: its `annual_rate` and that rate's `standard_error`, both per
            year; the `effective_samples` behind it; and whether those are enough to be `reliable`.
            `model_low` and `model_high` are the least and greatest rates under any one alternative.
        """
        thresholds = None if at is None else as_list(at)
        found = loss_curve(self._run, measure, as_sliders(sliders), thresholds)
        return warned(found.frame(), found.cautions)

    def rank(
        self,
        at: float | None = None,
        *,
        measure: str = DEFAULT_MEASURE,
        sliders: Settings = None,
        method: Method = "verified",
    ) -> pd.DataFrame:
        """Rank the bridges by the annual rate that retrofitting each one alone removes.

        Args:
            at: The threshold. Without it, the level that is reached once in 475 years.
            measure: The loss.
            sliders: Changes to the study. `retrofit_factor`, the gain in strength, starts at 1.5.
            method: 'verified' solves the leaders' networks again, which may take minutes.
                'preview' solves nothing, and 'reweighted' is Wang and Jia's Eq. 5.

        Returns:
            A row for each bridge, road section and tunnel, the best first: `bridge_id`, `name`, the
            `reduction` and its `standard_error`, both per year, and whether it was `verified` or is
            a preview.
        """
        results = ask(self._run, at=at, measure=measure, sliders=as_sliders(sliders))
        found = rank(results, Progress(), method)
        return warned(found.frame(), found.cautions)

    def plan(
        self,
        budget: Amount | None = None,
        at: float | None = None,
        *,
        measure: str | None = None,
        sliders: Settings = None,
        goal: str | None = None,
        years: int | None = None,
        per_year: Amount | None = None,
        target: Amount | None = None,
        options: str | Path | None = None,
        force_in: Sequence[str] | None = None,
        force_out: Sequence[str] | None = None,
    ) -> Plan:
        """Find the retrofits within a budget that do the most for a goal, and put them in order.

        Args:
            budget: All the money; see the class.
            at: The threshold of 'severe'. Without it, the level that is reached once in 475 years.
            measure: The loss of 'severe'.
            sliders: Changes to the study; see the class.
            goal: What to aim at; see the class.
            years: Make it a programme, in which money that a year does not spend carries over.
            per_year: In place of a budget, the money that each of the years brings.
            target: In place of a budget, find the least that leaves this risk, or a share of
                today's such as '40%'.
            options: A table of retrofit options, in place of the study's.
            force_in: The ids of the bridges already committed, in place of the study's.
            force_out: Those never to retrofit, likewise.

        Returns:
            The plan, with its effect verified by solving the networks again.
        """
        results = ask_for_plan(
            self._run,
            progress := Progress(),
            spec=with_options(self._run.study, options, force_in, force_out),
            at=at,
            measure=measure,
            sliders=as_sliders(sliders),
            goal=goal,
            budget=budget,
            years=years,
            per_year=per_year,
            target=target,
        )
        return plan_of(decide(results, progress, appraise=False))

    def appraise(
        self,
        plan: Plan | str | Path | None = None,
        budget: Amount | None = None,
        *,
        years: int | None = None,
        goal: str | None = None,
        sliders: Settings = None,
    ) -> Appraisal:
        """Weigh a plan's benefits against its costs, in all and project by project.

        Args:
            plan: A `Plan`, or its file. Without it, the plan for the goal and the budget.
            budget: All the money; see the class. If the study has none, up to 10%.
            years: Spread the plan over this many, unless it has its own.
            goal: What the plan aims at; see the class.
            sliders: Changes to the study; see the class.

        Raises:
            InputError: The study is not in dollars, and lacks prices of its own.
        """
        words = {"goal": goal, "budget": budget, "years": years, "sliders": as_sliders(sliders)}
        with plan_file(plan) as file:
            decision = decision_to_appraise(self._run, file, progress := Progress(), **words)
        return appraisal_of(appraise(decision, progress))

    def access(
        self,
        at: float | Iterable[float] = ACCESS_THRESHOLDS,
        *,
        zones: Sequence[str] | None = None,
        segments: Sequence[str] | None = None,
        return_period: float = DEFAULT_RETURN_PERIOD,
        sliders: Settings = None,
        maps: str | Path | None = None,
        results: str | Path | None = None,
    ) -> Access:
        """Estimate who loses accessibility, and how often.

        Args:
            at: The curve's thresholds, in utils a person.
            zones: The ids of the zones whose people the curve is for; all unless given.
            segments: The names of the segments of people that count; all unless given.
            return_period: That of each zone's loss, in years.
            sliders: Changes to the study; see the class.
            maps: With `results`, the damage_maps.csv that `Run.maps` wrote.
            results: Another model's results on those maps, in place of the run's own.
        """
        lost = ask_access(
            self._run, as_sliders(sliders), return_period, as_path(maps), as_path(results)
        )
        cautions = plain(lost.cautions)
        curve = warned(lost.curve(as_list(at), zones, segments), cautions)
        return Access(curve, warned(lost.frame(segments), cautions), cautions)

    def maps(
        self,
        out: str | Path,
        *,
        count: int = DEFAULT_MAPS,
        measure: str = DEFAULT_MEASURE,
        sliders: Settings = None,
    ) -> list[Path]:
        """Write a few damage maps with annual rates that fit the run, for another travel model.

        Args:
            out: A folder, or a name that ends in .zip.
            count: How many maps.
            measure: The loss whose curve they reproduce.
            sliders: Changes to the study; see the class.

        Returns:
            The files written. Among them, warnings.txt holds the warnings.
        """
        found = damage_maps(self._run, count, measure, as_sliders(sliders))
        return exports.write_damage_maps(found, Path(out))

    def layers(
        self, *, measure: str = DEFAULT_MEASURE, sliders: Settings = None
    ) -> dict[str, "GeoDataFrame"]:
        """Give the results as GIS layers, without solving anything.

        Args:
            measure: The loss by which the bridges are ranked, at its 475-year level.
            sliders: Changes to the study; see the class.

        Returns:
            GeoDataFrames in EPSG:4326. `bridges` has the chance of each damage state or worse in
            50 years, and a previewed rank. `roads` has the intact flow in vehicles an hour, and
            the chances of being impaired or closed in 50 years. `zones` has people and jobs, and
            the loss of accessibility if the run holds it.
        """
        results = ask(self._run, measure=measure, sliders=as_sliders(sliders))
        return gis_layers(results, preview_ranking(results).order)

    def export(
        self,
        out: str | Path,
        *,
        at: float | None = None,
        measure: str | None = None,
        sliders: Settings = None,
        goal: str | None = None,
        budget: Amount | None = None,
        years: int | None = None,
    ) -> list[Path]:
        """Write the layers as GeoJSON and a GeoPackage, and the verified plan for Excel.

        Args:
            out: A folder, or a name that ends in .zip.
            at: As for `plan`. The bridges are also ranked at it.
            measure: Likewise.
            sliders: Changes to the study; see the class.
            goal: What the plan aims at; see the class.
            budget: Its money; see the class. If the study has none, up to 10%.
            years: Also write the programme over this many years.

        Returns:
            The files written. Among them, warnings.txt holds the warnings.
        """
        words = {"at": at, "measure": measure, "goal": goal, "budget": budget, "years": years}
        results = ask_to_hand_on(self._run, sliders=as_sliders(sliders), **words)
        return exports.export(results, Path(out), Progress())[0]

    def report(
        self,
        out: str | Path,
        *,
        at: float | None = None,
        measure: str | None = None,
        sliders: Settings = None,
        goal: str | None = None,
        budget: Amount | None = None,
        years: int | None = None,
    ) -> None:
        """Write the report for stakeholders, as one HTML file that needs no internet.

        Args:
            out: The file.
            at: As for `plan`.
            measure: Likewise.
            sliders: Changes to the study; see the class.
            goal: What its plan aims at; see the class.
            budget: The plan's money; see the class. If the study has none, up to 10%.
            years: Spread the plan over this many years.
        """
        words = {"at": at, "measure": measure, "goal": goal, "budget": budget, "years": years}
        results = ask_to_hand_on(self._run, sliders=as_sliders(sliders), **words)
        write_report(results, Path(out), Progress())


def load_run(folder: str | Path) -> Run:
    """Open a stored run, finished or not. It needs none of its study's files.

    Args:
        folder: The `out` of `Study.simulate`, or the --out of `riskcore run`.

    Raises:
        InputError: The folder holds no run, a damaged one, or one of a later format.
    """
    return Run(folder)


def compare(first: Run | str | Path, second: Run | str | Path) -> Comparison:
    """Compare two runs, and the plans for their studies' own goals and budgets.

    Args:
        first: The earlier run, or its folder.
        second: The later one.
    """
    one, other = ((run if isinstance(run, Run) else Run(run))._run for run in (first, second))
    found = comparison.compare(one, other, Progress())
    (old, new), (before, after), cautions = found.losses, found.curve_frames(), found.cautions
    return Comparison(
        changes=found.changes,
        expected_annual_loss=(old.value, new.value),
        standard_error=(old.standard_error, new.standard_error),
        beyond_sampling_error=found.is_clear,
        verdict=f"{found.headline}. {found.verdict}",
        plan_added=found.projects("added"),
        plan_dropped=found.projects("dropped"),
        projects=warned(found.frame(), cautions),
        curves=(warned(before, cautions), warned(after, cautions)),
        warnings=plain(cautions),
    )
