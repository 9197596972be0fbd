"""The distribution that a new batch is drawn from."""

import math

import numpy as np

from riskcore._arrays import Floats
from riskcore._errors import InputError
from riskcore.hazard.correlation import Correlation
from riskcore.hazard.sources.base import Source
from riskcore.hazard.sources.tabulated import TabulatedRuptures, TabulatedSource
from riskcore.inputs.load import Study
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.samples import Batch
from riskcore.simulation.switches import ALL_OFF_SHARE, serving_shares
from riskcore.study.alternatives import normalised
from riskcore.study.schema import COSTLY_MEASURES, Sliders
from riskcore.study.sliders import WhatIf

SAMPLED_CORRELATIONS: tuple[Correlation, ...] = ("none", 10.0, "jayaram-baker", "loth-baker")
MAGNITUDE_HEADROOM = 0.2  # sampled above the largest magnitude, so that its slider can rise

_OWN_CORRELATION_SHARE = 0.4
_ETA_MEAN, _ETA_SD = 0.3, 1.5
_ETA_SD_WITH_GROUND, _STRENGTH_SD = 1.25, 0.25  # together, about as wide
_CANDIDATES_PER_SAMPLE = 30
_CHUNK_SAMPLES, _DIRECT_CHUNK_SAMPLES = 250, 2000
_PILOT_STEPS, _PILOT_ROWS = 5, 16
_BRIDGES_PER_CHUNK = 800
_RAREST_SHARE = 3e-4  # of the rate of all earthquakes
# A source model's rate of all earthquakes says little, as it may start from magnitude 4.
_RAREST_WITH_MODELS = 1e-4
_PILOT_RUPTURES = 128
_MEAN_SHARE, _FOCUSED_MEAN_SHARE = 0.3, 0.5


def direct_batch(earthquakes: Earthquakes, samples: int) -> Batch:
    """Plan plain Monte Carlo: every earthquake is drawn as nature would, and kept."""
    what_if = _active(earthquakes.baseline)
    return Batch(
        samples=samples,
        chunk_samples=_chunk_samples(earthquakes, _DIRECT_CHUNK_SAMPLES),
        candidates_per_sample=1,
        sliders=what_if.sliders,
        direct=True,
        focused=True,
        rarest_rate=0.0,
        source_shares=tuple(rates.annual_rate / what_if.annual_rate for rates in what_if.rates),
        magnitudes=tuple(rates.span for rates in what_if.rates),
        correlations=((what_if.correlation, 1.0),),
        eta_mean=0.0,
        eta_sd=1.0,
        alternatives=what_if.model_shares,
        switches=dict(what_if.switches),
        neighbours=earthquakes.demand_model.neighbours,
    )


def mixture_batch(
    earthquakes: Earthquakes,
    samples: int,
    *,
    focus: Sliders | None = None,
    rarest_rate: float = np.inf,
) -> Batch:
    """Plan a batch that serves all the sliders or, given a focus, those settings alone."""
    study = earthquakes.study
    what_if = reach = _active(study.what_if(focus))
    scatters, models = bool(study.hazard.rupture_sources), what_if.model_shares
    if focus is None:
        models = {key: _with_floor(weights) for key, weights in models.items()}
    focus = focus if scatters else what_if.sliders  # exact intensities leave no sliders to serve
    correlations = [(what_if.correlation, 1.0)]
    if focus is None:
        others = [model for model in SAMPLED_CORRELATIONS if model != what_if.correlation]
        correlations = [(model, (1 - _OWN_CORRELATION_SHARE) / len(others)) for model in others]
        correlations.append((what_if.correlation, _OWN_CORRELATION_SHARE))
        reach = with_headroom(earthquakes)
    if any(isinstance(source, TabulatedRuptures) for source in study.hazard.sources):
        rarest_rate = min(rarest_rate, _RAREST_WITH_MODELS)
    held = earthquakes.demand_model.for_ground if focus is None else ()
    return Batch(
        samples=samples,
        chunk_samples=_chunk_samples(earthquakes, _CHUNK_SAMPLES),
        candidates_per_sample=_CANDIDATES_PER_SAMPLE,
        sliders=what_if.sliders,
        direct=False,
        focused=focus is not None,
        rarest_rate=min(rarest_rate, _RAREST_SHARE * what_if.annual_rate),
        source_shares=tuple(source_shares(earthquakes, what_if)),
        magnitudes=tuple(rates.span for rates in reach.rates),
        correlations=tuple(correlations),
        eta_mean=_ETA_MEAN if scatters else 0.0,
        eta_sd=_ETA_SD_WITH_GROUND if held else _ETA_SD if scatters else 1.0,
        alternatives=models,
        mean_share=_mean_share(study, focused=focus is not None),
        strength_sd=_STRENGTH_SD if held else 0.0,
        switches=dict(what_if.switches) if focus else serving_shares(what_if.switches),
        all_off_share=ALL_OFF_SHARE if what_if.switches and not focus else 0.0,
        neighbours=earthquakes.demand_model.neighbours,
    )


def _mean_share(study: Study, *, focused: bool) -> float:
    """Return the share of the solves that serve the expected annual cost, if that is measured.

    A smaller network's first batch is large enough without, and needs its solves for each model.
    """
    if "recovery" not in map(COSTLY_MEASURES.get, study.spec.simulation.measures):
        return 0.0
    if focused:
        return _FOCUSED_MEAN_SHARE
    return _MEAN_SHARE if study.is_city else 0.0


def _with_floor(weights: dict[str, float]) -> dict[str, float]:
    """Return shares in which even a model of no weight has half of an even share, or nearly."""
    return normalised({name: max(weight, 0.5 / len(weights)) for name, weight in weights.items()})


def _chunk_samples(earthquakes: Earthquakes, usual: int) -> int:
    """Return fewer where bridges are many, so that a chunk's candidates take the same memory."""
    return max(usual // math.ceil(len(earthquakes.study.assets) / _BRIDGES_PER_CHUNK), 25)


def with_headroom(earthquakes: Earthquakes) -> WhatIf:
    """Return the study with a somewhat larger maximum magnitude, where that can be moved."""
    study, span = earthquakes.study, earthquakes.hazard.span(slider="max_magnitude")
    if span is None:
        return earthquakes.baseline
    largest = study.spec.sliders.max_magnitude or span[1]
    return study.what_if(Sliders(max_magnitude=min(round(largest + MAGNITUDE_HEADROOM, 6), 9.5)))


def _active(what_if: WhatIf) -> WhatIf:
    if what_if.annual_rate == 0:
        raise InputError(
            "No fault has any earthquakes at these settings. "
            "Turn a fault on, or widen the magnitude range."
        )
    return what_if


def _pilot_fractions(source: Source) -> tuple[Floats, Floats]:
    """Return the fractions that give the keys and positions of a source's trial earthquakes."""
    if isinstance(source, TabulatedRuptures):
        steps = np.arange(_PILOT_RUPTURES) + 0.5
        return steps / _PILOT_RUPTURES, steps * (5**0.5 - 1) / 2 % 1
    # A list's neighbouring rows need not be alike, as neighbouring magnitudes are.
    keys = _PILOT_ROWS if isinstance(source, TabulatedSource) else _PILOT_STEPS
    fractions = ((np.arange(count) + 0.5) / count for count in (keys, _PILOT_STEPS))
    level, along = np.meshgrid(*fractions)
    return level.ravel(), along.ravel()


def source_shares(earthquakes: Earthquakes, what_if: WhatIf) -> Floats:
    """Return each source's share of the draws: mostly by its rate of damage, partly even."""
    active = np.array([rates.annual_rate > 0 for rates in what_if.rates])
    harm = np.zeros(len(active))
    for index in np.flatnonzero(active).tolist():
        source, rates = earthquakes.hazard.sources[index], what_if.rates[index]
        level, along = _pilot_fractions(source)
        key = source.propose(rates.span, level)
        position = np.column_stack([along, along])
        motions, exact = earthquakes.predict(index, 0, key, position)
        strong = earthquakes.demand_model.realise(
            {
                name: motion._replace(ln_median=motion.ln_median + motion.phi)
                for name, motion in motions.items()
            },
            np.zeros((len(key), len(motions))),
            np.zeros((len(key), 0)),
            source.magnitude_of(key),
            np.random.default_rng(0),
            exact | earthquakes.offsets(np.full(len(key), index), key, position),
        )
        damaged = earthquakes.fragility.exceedance(strong).mean(axis=(1, 2))
        weight = rates.density(key) / source.proposal_density(rates.span, key)
        harm[index] = np.sqrt(np.mean(weight**2 * damaged))
    even = active / max(active.sum(), 1)
    return 0.85 * harm / harm.sum() + 0.15 * even if harm.sum() > 0 else even
