"""Who loses access and who gains from a plan, and damage maps for an outside travel model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore._defaults import ACCESS
from riskcore._errors import InputError, suggest
from riskcore.inputs.options import PlanArray
from riskcore.readers.columns.access import DAMAGE_MAPS, ZONE_RESULTS
from riskcore.readers.conform import Table
from riskcore.readers.formats import read_table
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import cautions_of, distinct
from riskcore.results.curve import as_thresholds, loss_curve, measure_cautions
from riskcore.results.provenance import About, about
from riskcore.retrofit.gains import access_kept
from riskcore.risk.access import ZoneLosses, mode_shift
from riskcore.risk.estimate import Estimate, estimate
from riskcore.risk.outside_model import MapSet, choose_maps, read_back
from riskcore.risk.weights import weigh
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.analyses.accessibility import AccessibilityAnalysis
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import Run
from riskcore.study.schema import Sliders

_MOST_MAPS = 1000


def _positions(names: Sequence[str] | None, known: list[str], noun: str) -> list[int]:
    wanted = [names] if isinstance(names, str) else list(map(str, names or ()))
    for name in wanted:
        if name not in known:
            raise InputError(f"There is no {noun} '{name}'. {suggest(name, known)}")
    return [known.index(name) for name in wanted]


@dataclass(frozen=True, eq=False)
class AccessLost:
    """The loss of accessibility by zone and segment: a run's own, or an outside model's.

    Losses are in utils a person. Where zones or segments are not named, all of them count.
    """

    run: Run
    losses: ZoneLosses
    return_period: float  # years
    own_cautions: Sequence[str]
    sliders: Sliders = field(default_factory=Sliders)
    exported_for: str = ""  # the study, run and sliders that an outside model's maps came from

    def __post_init__(self) -> None:
        if not 1 <= self.return_period < np.inf:
            raise InputError(f"The return period is {self.return_period}. Give 1 year or more.")

    @property
    def cautions(self) -> list[str]:
        return cautions_of(self.run, self.own_cautions)

    @cached_property
    def region(self) -> Estimate | None:
        """The whole region's loss at the return period. An outside model gives no such estimate."""
        if self.losses.weights is None:
            return None
        return estimate(self.run, self.sliders, measure=ACCESS, return_period=self.return_period)

    def mode_shares(self) -> tuple[Floats, Floats, Floats]:
        """Return each mode's intact share, its shift in the region's bad events, and its error."""
        model, region = analysis_of(self.run.study, "accessibility"), self.region
        assert isinstance(model, AccessibilityAnalysis)
        assert region is not None
        return model.intact.mode_share, *mode_shift(region.weights, region.passing)

    def curve(
        self,
        at: Sequence[float],
        zones: Sequence[str] | None = None,
        segments: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Return the annual rate at which these people's mean loss passes each threshold."""
        losses = self.losses
        chosen = _positions(segments, losses.segments, "segment")
        mean = losses.mean(_positions(zones, self.run.study.zones.ids, "zone"), chosen)
        points = losses.curve(mean, as_thresholds(at))
        errors = ("standard_error", "reliable") if losses.weights else ()
        return pd.DataFrame({n: getattr(points, n) for n in ("threshold", "annual_rate", *errors)})

    def frame(self, segments: Sequence[str] | None = None) -> pd.DataFrame:
        """Return each zone's loss at the return period, the worst first, if it has such people."""
        losses, zones = self.losses, self.run.study.zones
        chosen = _positions(segments, losses.segments, "segment")
        level = losses.level(losses.by_zone(chosen), 1 / self.return_period)
        table = pd.DataFrame({"id": zones.ids, "name": zones.names, "loss": level})
        table = table[losses.counted(chosen).any(axis=1)]
        return table.sort_values("loss", ascending=False, kind="stable", ignore_index=True)


def access_lost(run: Run, sliders: Sliders, return_period: float) -> AccessLost:
    """Take the losses from the run's own samples of accessibility."""
    weights = weigh(run.for_measure(ACCESS), sliders)
    own = distinct(measure_cautions(weights, run.measures[ACCESS]))
    return AccessLost(run, ZoneLosses.of_run(weights), return_period, own, sliders)


def access_from_outside(run: Run, maps: Table, results: Table, return_period: float) -> AccessLost:
    """Take the losses from another model's results on the run's damage maps."""
    losses, warnings = read_back(run.study, maps, results)
    first = maps.frame.iloc[0]
    said = first["run"] and f"{first['study']}, run {first['run']}. Sliders: {first['sliders']}"
    if said and not first["run"].startswith(run.manifest.id[:8]):
        warnings.append(f"{maps.source} was exported from another run than this: {said}.")
    return AccessLost(run, losses, return_period, warnings, exported_for=said)


def ask_access(
    run: Run, sliders: Sliders, return_period: float, maps: Path | None, results: Path | None
) -> AccessLost:
    """Take the losses from another model's two files if they are given, or else from the run."""
    if maps is None and results is None:
        return access_lost(run, sliders, return_period)
    if maps is None or results is None or sliders.given():
        raise InputError("Give --maps and --results together, and without --set.")
    tables = read_table(maps, DAMAGE_MAPS), read_table(results, ZONE_RESULTS)
    return access_from_outside(run, *tables, return_period)


def gains_from(results: CaseResults, plan: PlanArray, progress: Progress) -> Floats:
    """Solve accessibility under a plan, to find what each segment keeps, and its error."""
    return access_kept(results.run, results.options, plan, results.case.sliders, progress)


@dataclass(frozen=True, eq=False)
class DamageMaps:
    """A few of a run's damage maps, with annual rates that reproduce its curve."""

    run: Run
    chosen: MapSet
    about: About

    @property
    def cautions(self) -> list[str]:
        fitted = self.chosen.fitted
        return cautions_of(self.run, measure_cautions(fitted.weights, fitted.measure))


def damage_maps(
    run: Run, count: int, measure: str, sliders: Sliders | None, name: str = ""
) -> DamageMaps:
    """Choose the maps. `name` is the study's, if it has been renamed since its run."""
    if not (isinstance(count, int) and 2 <= count <= _MOST_MAPS):
        raise InputError(f"The count of maps is {count}. Give 2 to {_MOST_MAPS:,}.")
    fitted = loss_curve(run.for_measure(measure).replayable, measure, sliders).exceedance
    said = about(name or run.study.spec.name, run, sliders or Sliders())
    return DamageMaps(run, choose_maps(fitted, count), said)
