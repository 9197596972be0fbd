"""Make a scenario of bridges that are known to be damaged or closed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskcore._errors import counted, listed
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.hazard.ground_motion.model import Motion
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import Report
from riskcore.scenario.chances import findings_of
from riskcore.scenario.event import NO_SHAKING, Event, KnownDamage
from riskcore.simulation.earthquakes import Earthquakes, Prediction

KNOWN_REALISATIONS = 20  # with no shaking to draw, only repair times vary


def with_known_damage(
    earthquakes: Earthquakes,
    reports: Mapping[str, Report],
    event: Event | None = None,
    others: Assets | None = None,
) -> Event:
    """Make an event in which some bridges' damage is known.

    Args:
        earthquakes: The study's sampler.
        reports: What is known, by bridge id.
        event: The shaking that decides the other bridges' damage. Without it they have none.
        others: Structures beyond the study's, whose reports tell of the shaking too.
    """
    bridges, notes = earthquakes.study.assets, []
    state, closed, days = zip(*(reports.get(name, Report()) for name in bridges.ids), strict=True)
    is_reported = np.array([event is None or name in reports for name in bridges.ids])
    is_ungraded, is_open_ended = (
        np.array(closed) & (np.array(state) == 0),
        np.isnan(np.array(days, float)),
    )
    is_known = is_reported & ~(is_ungraded & (event is not None))
    is_assumed = is_known & is_ungraded & is_open_ended
    states = np.where(is_assumed, CLOSING_STATE, state)
    known = KnownDamage(is_reported, is_known, states, np.array(closed), np.array(days, float))
    on_roads = set(bridges.ids)
    if idle := [
        name for name, r in reports.items() if name not in on_roads and (r.state or r.closed)
    ]:
        notes.append(f"The study's traffic and costs leave out {listed('bridge', idle)}.")
    if count := int(is_assumed.sum()):
        notes.append(
            f"With no state of damage given, {counted(count, 'closure')} will cost and last as"
            " extensive damage does. Mark the damage when it is known."
        )
    if count := int((is_known & is_ungraded & ~is_assumed).sum()):
        notes.append(
            f"With its days given and no damage, {counted(count, 'closure')} will be taken as"
            " planned, with no repair. Mark the damage, if there is any."
        )
    still_open = (known.state == 4) & ~known.closed & ~bridges.is_transit & ~bridges.is_off_network
    levels = earthquakes.fragility.first_level(4).clip(max=earthquakes.fragility.state.shape[1] - 1)
    still_open &= earthquakes.fragility.service.capacity[np.arange(len(bridges)), levels] > 0
    if still_open.any():
        notes.append(
            f"The study leaves some capacity to {bridges.counted(still_open)} with complete "
            "damage, which stands for local streets. Mark one as closed to leave it none."
        )
    if event is not None:
        return replace(
            event,
            name=f"{event.name}, with {counted(len(reports), 'finding')}"
            if reports
            else event.name,
            known=known,
            findings=findings_of(earthquakes, event, reports, others),
            notes=(*event.notes, *notes),
        )
    none = np.zeros((1, 1))
    still = Motion(np.full((1, len(bridges)), NO_SHAKING), none, none)
    prediction = Prediction(dict.fromkeys(earthquakes.demand_model.intensities, still), {})
    return Event(_name(known, bridges), prediction, known=known, shakes=False, notes=tuple(notes))


def _name(known: KnownDamage, assets: Assets) -> str:
    damaged = (known.state > 0) & ~known.closed
    if known.closed.any():
        more = f" and {damaged.sum():,} more damaged" if damaged.any() else ""
        return f"{assets.counted(known.closed)} closed{more}"
    return f"{assets.counted(damaged)} damaged" if damaged.any() else "No damage"
