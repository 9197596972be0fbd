"""This module gives what the ground does in one event, and what that closes."""

import numpy as np
from scipy.special import ndtr

from riskcore._arrays import Floats
from riskcore.fragility.curves import CLOSING_STATE, Fragility
from riskcore.fragility.mechanism import LIQUEFACTION
from riskcore.hazard.ground_failure.offset import NO_DISPLACEMENT
from riskcore.scenario.event import Event
from riskcore.scenario.realisations import many_demands
from riskcore.simulation.earthquakes import Earthquakes


def liquefaction_probability(earthquakes: Earthquakes, event: Event) -> Floats | None:
    """Return the (assets,) chances that the ground liquefies, or None if the study cannot say.

    They are the mean over the event's shaking, and NaN where it gives none.
    """
    ground = earthquakes.study.bridges.ground
    if ground is None or ground.liquefiable is None or not event.shakes:
        return None
    demands, found = many_demands(earthquakes, event), np.zeros(len(event.covered))
    if LIQUEFACTION in event.prediction.exact:  # the event is one sample, whose ground is known
        chance = 1.0 * (demands[LIQUEFACTION] > NO_DISPLACEMENT)
    else:
        chance = ground.liquefiable.probability(demands, np.array([event.magnitude]))
        chance = chance * earthquakes.baseline.switches[LIQUEFACTION]
    found[ground.exposed[LIQUEFACTION]] = chance.mean(axis=0, dtype=float)
    return np.where(event.covered, found, np.nan)


def closing_by_cause(
    earthquakes: Earthquakes, event: Event, fragility: Fragility
) -> dict[str, Floats]:
    """Return, by cause, the (assets,) chances that it alone would do extensive damage or worse.

    Two causes may both close an asset, so their sum can pass its chance of closing. With no ground
    failure or no shaking, there is nothing to split.
    """
    if earthquakes.study.bridges.ground is None or not event.shakes:
        return {}
    demands, first = many_demands(earthquakes, event), fragility.shaking_alone
    found = {first.shaking.cause: first.exceedance(demands)[..., CLOSING_STATE - 1].mean(axis=0)}
    for each in fragility.mechanisms[1:]:
        chance = found.setdefault(each.cause, np.zeros(len(event.covered)))
        chance[each.columns] += ndtr(each.margins(demands)[CLOSING_STATE - 1]).mean(axis=0)
    return {cause: chance * event.covered for cause, chance in found.items()}
