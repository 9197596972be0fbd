"""The chances of each damage state in one event, by every cause."""

from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr

from riskcore._arrays import Floats
from riskcore.fragility.curves import Fragility
from riskcore.fragility.mechanism import CHOSEN, Demands
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import Report
from riskcore.scenario.event import Event
from riskcore.scenario.findings import Findings
from riskcore.scenario.realisations import family_weights, many_demands
from riskcore.scenario.stock import Stock
from riskcore.simulation.earthquakes import Earthquakes

_BLOCK = 250


def _share_beyond_shaking(fragility: Fragility, demands: Demands) -> Floats:
    """Return the (assets, 4) chances of each state or worse, given that shaking alone does less."""
    spared, added = np.zeros((2, len(fragility.no_detour), 4))
    for start in range(0, len(demands[fragility.shaking.demand]), _BLOCK):
        rows = slice(start, start + _BLOCK)
        felt = {
            name: demand[rows] if len(demand) > 1 else demand for name, demand in demands.items()
        }
        escapes = 1 - fragility.shaking_alone.exceedance(felt)
        spared += escapes.sum(axis=0)
        for other in fragility.mechanisms[1:]:
            margins = np.stack(other.margins(felt), axis=-1)
            reaches = np.zeros(margins.shape)
            reaches[margins > -9] = ndtr(margins[margins > -9])
            added[other.columns] += (escapes[:, other.columns] * reaches).sum(axis=0)
            escapes[:, other.columns] *= 1 - reaches
    return added / np.maximum(spared, 1e-300)


@lru_cache(maxsize=8)
def beyond_shaking(
    earthquakes: Earthquakes, event: Event, fragility: Fragility, family: str
) -> Floats | None:
    """Return what ground failure adds under a family of curves, by draws; or None without it."""
    if len(fragility.mechanisms) == 1:
        return None
    chosen = {CHOSEN["fragility"]: np.full((1, 1), list(family_weights(earthquakes)).index(family))}
    return _share_beyond_shaking(fragility, {**many_demands(earthquakes, event), **chosen})


@lru_cache(maxsize=4)
def stock_elsewhere(event: Event, others: Assets | None, scale: float) -> Stock | None:
    """Return structures beyond the study's under the event, if it tells of their shaking."""
    if others is None or event.elsewhere is None:
        return None
    return Stock(others, others.fragility.scaled(scale), event.elsewhere(others))


def findings_of(
    earthquakes: Earthquakes,
    event: Event,
    reports: Mapping[str, Report],
    others: Assets | None = None,
) -> Findings:
    """Weigh reports on a study's assets and on any other structures, in an event that shakes."""
    own = Stock(earthquakes.study.assets, earthquakes.fragility, event.prediction)
    rest = stock_elsewhere(event, others, earthquakes.baseline.fragility_scale)
    return Findings(
        [own, rest] if rest else [own],
        event.weights,
        earthquakes.baseline.correlation,
        reports,
        partial(beyond_shaking, earthquakes, event),
    )


def damage_chances(
    earthquakes: Earthquakes,
    event: Event,
    family: str | None = None,
    fragility: Fragility | None = None,
) -> Floats:
    """Return the (assets, 5) chances of each state, which are NaN where the event says nothing.

    Args:
        earthquakes: The study's sampler.
        event: With anything that is known of its damage.
        family: Take only these curves.
        fragility: The study's curves with a plan built.
    """
    if event.known and not event.shakes:
        return np.eye(5)[event.known.state]
    findings = findings_of(earthquakes, event, {}) if event.findings is None else event.findings
    return findings.chances(0, family, fragility)


def number_reaching(chances: Floats) -> Floats:
    """Return the (4,) expected numbers of bridges in each state or worse, slight to complete."""
    return np.nansum(chances, axis=0)[:0:-1].cumsum()[::-1]
