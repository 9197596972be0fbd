"""The event that a command or a Python call names, solved as far as it asks."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from riskcore._errors import InputError
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import read_reports
from riskcore.inputs.load import Study
from riskcore.results.event import EventDamage, EventOutcomes
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.progress import Progress
from riskcore.study.document import find_study, read_spec
from riskcore.study.files import named_file


def own_shakemap(study: str | Path) -> Path | None:
    """Return the ShakeMap that a study's file names, if it names one."""
    name = read_spec(file := find_study(study)).shakemap.file
    return named_file(file.parent, name) if name else None


def choose_event(
    study: Study,
    *,
    shakemap: Path | None = None,
    fault: str | None = None,
    event: str | None = None,
    damage: Path | None = None,
    magnitude: float | None = None,
    position: float = 0.5,
    uncertainty: bool = True,
    otherwise: Path | None = None,
    others: Callable[[], Assets | None] = lambda: None,
) -> EventDamage:
    """Make the event that a caller names, or else the study's own ShakeMap.

    Args:
        study: With any sliders applied, and any plan built.
        shakemap: A grid.xml, or the rasters' folder or zip.
        fault: Or the name of a fault to break.
        event: Or the id of one of an event set.
        damage: A table of the bridges known to be damaged or closed; alone, or with any of those.
        magnitude: The fault's largest, or the ShakeMap's own, unless given.
        position: Along the fault, from 0 to 1.
        uncertainty: Use the ShakeMap's, where it gives one.
        otherwise: The ShakeMap to take if nothing is named, from `own_shakemap`.
        others: Gives the structures beyond the study's, if `damage` tells of any.
    """
    causes = sum(cause is not None for cause in (shakemap, fault, event))
    if causes > 1 or not (causes or damage or otherwise):
        raise InputError("Give one of --shakemap, --fault and --event, or --damage.")
    shakemap = shakemap if causes or damage else otherwise
    earthquakes, found = earthquakes_of(study), None
    own = []
    if magnitude is not None and shakemap is None and fault is None:
        own.append("--magnitude is not used: it applies only to --fault and --shakemap.")
    if shakemap is not None:
        found = EventDamage.of_shakemap(earthquakes, shakemap, uncertainty, magnitude)
    elif fault is not None:
        found = EventDamage.on_fault(earthquakes, fault, magnitude, position)
    elif event is not None:
        found = EventDamage.of_event_set(earthquakes, event)
    if damage is not None:
        reports, on_reading = read_reports(damage, study.assets.inventory.index.tolist())
        is_wider = found and reports.keys() - set(study.assets.ids)
        found = EventDamage.of_reports(earthquakes, reports, found, others() if is_wider else None)
        own += on_reading
    assert found is not None
    return replace(found, own_cautions=tuple(own))


def solve_if_asked(
    damage: EventDamage,
    progress: Progress,
    *,
    realisations: int | None = None,
    day: float | None = None,
    recovery: bool = False,
    crews: int | None = None,
    seed: int = 0,
) -> tuple[EventOutcomes, float] | None:
    """Solve a day's traffic and access, and the whole recovery if asked or if nothing shakes.

    Returns:
        The outcomes and their day, which is the study's unless given. None if nothing asks for any.
    """
    recovery = recovery or not damage.event.shakes
    if not recovery and all(word is None for word in (realisations, day, crews)):
        return None
    day = damage.study.spec.recovery.day if day is None else day
    if not 0 <= day < np.inf:
        raise InputError(f"The day is {day}. Give 0 or more.")
    outcomes = damage.realise(realisations, crews=crews, seed=seed)
    outcomes.solved.solve_day(day, progress)
    outcomes.solved.solve("day", 0, outcomes.solved.rows("day"), progress)
    if recovery:
        outcomes.solved.solve_recovery(progress)
    return outcomes, day
