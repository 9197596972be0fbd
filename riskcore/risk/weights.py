"""Each sample's annual rate under the sliders, and the error of their sums."""

import math
import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from cachetools import LRUCache, cachedmethod
from scipy.sparse import csr_array
from scipy.special import logsumexp

from riskcore._arrays import Floats, Ints
from riskcore._caching import shared
from riskcore._errors import listed
from riskcore.hazard.correlation import describe_correlation
from riskcore.hazard.sources.base import Rates
from riskcore.simulation import strength, switches
from riskcore.simulation.densities import Densities
from riskcore.simulation.run import Run
from riskcore.simulation.samples import Batch
from riskcore.study.schema import Sliders
from riskcore.study.sliders import WhatIf

Terms: TypeAlias = Floats | csr_array  # (samples, columns): what each sample adds to some sums

MIN_EFFECTIVE_SAMPLES = 30
_BRANCHES_KEPT = 40
_MIN_OVERLAP = 0.05  # effective share of the samples, for a correlation that was not drawn from
_MAX_SHIFT = 2.0  # of the strength slider, in standard deviations of a batch's proposal
_MAX_UNSAMPLED_SHARE = 0.01  # of an estimate: the rate of earthquakes that no batch could draw


@dataclass(frozen=True)
class ValueWithError:
    """An estimated number, such as a risk or a saving, and its standard error."""

    value: float
    standard_error: float


@dataclass(frozen=True, eq=False)
class Weights:
    """Weights give each of a run's samples its annual rate under one setting of the sliders."""

    run: Run
    what_if: WhatIf
    rate: Floats  # (samples,) per year
    unsampled_rate: float  # per year: earthquakes under these settings that no batch could draw
    unsampled_groups: tuple[str, ...]
    out_of_reach: str  # why no estimate can be trusted at these settings, or ""

    def covariance(self, rows: Ints, left: Floats, right: Terms) -> Floats:
        """Return the (a, b) covariances of the column sums of left (rows, a) and right (rows, b).

        Samples outside rows count as zero.
        """
        fixed = self.run.fixed_totals[:, rows].astype(left.dtype)
        return (left.T @ right - (fixed @ left).T @ (fixed @ right)).astype(float)

    def total(self, terms: Floats) -> ValueWithError:
        """Return the sum of the (samples,) terms, with its standard error."""
        fixed = self.run.fixed_totals @ terms
        return ValueWithError(float(terms.sum()), math.sqrt(max(terms @ terms - fixed @ fixed, 0)))

    def standard_error(self, rows: Ints, terms: Terms) -> Floats:
        """Return the standard error of each column sum of the (rows, columns) terms."""
        fixed = self.run.fixed_totals[:, rows].astype(terms.dtype) @ terms
        if isinstance(terms, np.ndarray):
            squares = np.einsum("ij,ij->j", terms, terms)
        else:
            squares = np.bincount(terms.indices, terms.data**2, terms.shape[1])
        return np.sqrt(np.maximum(squares - (fixed**2).sum(axis=0), 0), dtype=float)

    def doubt(
        self, annual_rate: float, effective_samples: float, what: str = "get this bad"
    ) -> str:
        """Return why an estimate is unreliable, in words, or "" if it is reliable."""
        if self.out_of_reach:
            return self.out_of_reach
        if self.unsampled_rate > _MAX_UNSAMPLED_SHARE * annual_rate:
            groups = listed("source", self.unsampled_groups)
            return f"These settings bring in earthquakes that were never sampled, on {groups}."
        if effective_samples < MIN_EFFECTIVE_SAMPLES and self.what_if.annual_rate > 0:
            return (
                f"Too few samples {what}: {np.floor(effective_samples):.0f} effective, "
                f"where {MIN_EFFECTIVE_SAMPLES} are needed."
            )
        return ""


def effective_count(rate: Floats) -> float:
    """Return Kish's effective sample size."""
    squares = float(rate @ rate)
    return float(rate.sum() ** 2 / squares) if squares > 0 else 0.0


class _Sampled:
    """The densities that a run's batches drew from, which no slider changes."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.densities = Densities(run.earthquakes, run.samples, run.batches[0].neighbours)
        self.batches = [batch for batch, kept in zip(run.batches, run.kept, strict=True) if kept]
        self._candidates = run.kept[run.kept > 0] * [b.candidates_per_sample for b in self.batches]
        self._serves_scale = lru_cache(maxsize=64)(self._has_scale)
        self._but_for_choices = shared(
            lambda own: (own.rate_key, own.correlation, own.fragility_scale)
        )(self._rate_but_for_choices)
        self._of_choices = shared(lambda own: own.models_key, _BRANCHES_KEPT)(
            lambda own: np.exp(self.densities.of_choices(own))
        )
        self._modelled = shared(lambda own: (own.correlation, own.models_key), _BRANCHES_KEPT)(
            self._with_models
        )
        self._missed, self._lock = LRUCache[object, Floats](4), threading.Lock()

    @cached_property
    def log_density(self) -> Floats:
        """Return the log of the batches' summed densities, times candidates and keep chance."""
        by_batch = [self.densities.of_proposal(batch) for batch in self.batches]
        total = logsumexp(by_batch, axis=0, b=self._candidates[:, None])
        return total + np.log(self.run.samples.keep_probability)

    def rate(self, what_if: WhatIf) -> Floats:
        """Return each sample's annual rate, as a product of parts that a span's models share."""
        return self._but_for_choices(what_if) * self._of_choices(what_if)

    def _rate_but_for_choices(self, what_if: WhatIf) -> Floats:
        return np.exp(self.densities.of_all_but_choices(what_if) - self.log_density)

    def reach(self, what_if: WhatIf) -> tuple[list[int], str]:
        """Return the batches whose correlation and strength serve here, or why none do."""
        modelled, why = self._modelled(what_if)
        serving = [i for i in modelled if self._serves_scale(i, what_if.fragility_scale)]
        if why or serving:
            return serving, why
        return [], f"No samples were drawn near a bridge strength of × {what_if.fragility_scale:g}."

    def _with_models(self, what_if: WhatIf) -> tuple[list[int], str]:
        correlated = [i for i in range(len(self.batches)) if self._has_correlation(i, what_if)]
        if not correlated:
            name = describe_correlation(what_if.correlation)
            return [], f"No samples were drawn with the correlation '{name}'."
        shares = what_if.model_shares
        modelled = [i for i in correlated if self._has_models(i, shares)]
        if not modelled:
            return [], "No samples were drawn under these models, at this correlation."
        modelled = [
            i for i in modelled if switches.serves(self.batches[i].switches, what_if.switches)
        ]
        if not modelled:
            return [], "No samples were drawn with these kinds of ground failure on and off."
        return modelled, ""

    def _has_correlation(self, index: int, what_if: WhatIf) -> bool:
        batch = self.batches[index]
        if any(model == what_if.correlation for model, _ in batch.correlations):
            return True
        rows = self.run.batch_of_sample == np.flatnonzero(self.run.kept)[index]
        ratio = self.densities.of_field(what_if.correlation) - self.densities.of_mixed_field(batch)
        overlap = effective_count(np.exp(ratio[rows] - ratio[rows].max()))
        return overlap >= max(_MIN_OVERLAP * rows.sum(), MIN_EFFECTIVE_SAMPLES)

    def _has_models(self, index: int, wanted: dict[str, dict[str, float]]) -> bool:
        drawn = self.batches[index].alternatives
        return all(drawn[key][name] or not x for key in wanted for name, x in wanted[key].items())

    def _has_scale(self, index: int, scale: float) -> bool:
        batch = self.batches[index]
        drawn_at = batch.sliders.fragility_scale or 1.0
        ln_scale = np.log(scale / drawn_at)
        shift = strength.shift_size(
            self.run.samples.strength_terms, ln_scale, batch.eta_sd, batch.strength_sd
        )
        return shift <= _MAX_SHIFT

    @cachedmethod(
        lambda self: self._missed,
        key=lambda self, what_if, serving: (what_if.rate_key, *serving),
        lock=lambda self: self._lock,
    )
    def unsampled_rates(self, what_if: WhatIf, serving: list[int]) -> Floats:
        """Return each source's rate of the earthquakes that none of the serving batches covers."""
        batches = [self.batches[i] for i in serving]
        return np.array([_missed(batches, *source) for source in enumerate(what_if.rates)])


def _missed(batches: list[Batch], source: int, rates: Rates) -> float:
    drawn = [batch.magnitudes[source] for batch in batches if batch.source_shares[source] > 0]
    if not drawn or rates.span is None:
        return 0.0 if drawn else rates.annual_rate
    (start, end), missed = rates.span, 0.0
    for low, high in sorted(filter(None, drawn)):
        if start < low - 1e-9:
            missed += rates.rate_between(start, low - 1e-9)
        start = max(start, high + 1e-9)
    return missed + (rates.rate_between(start, end) if start <= end else 0.0)


_sampled = lru_cache(maxsize=12)(_Sampled)


def weigh(run: Run, sliders: Sliders | None = None) -> Weights:
    """Give each sample its annual rate under the sliders, by importance sampling.

    The weight is the sample's rate density under the sliders, over the density that it was drawn
    at.

    Args:
        run: The samples.
        sliders: What to change from the study's own settings; by default, nothing.

    Returns:
        The (samples,) rates per year, and what these settings need that was never sampled.
    """
    return weigh_under(run, run.study.what_if(sliders))


def weigh_under(run: Run, what_if: WhatIf) -> Weights:
    """Give each sample its annual rate, under sliders that have been applied to the study."""
    sampled = _sampled(run)
    serving, out_of_reach = sampled.reach(what_if)
    missed = sampled.unsampled_rates(what_if, serving)
    return Weights(
        run=run,
        what_if=what_if,
        rate=sampled.rate(what_if),
        unsampled_rate=float(missed.sum()),
        unsampled_groups=tuple(
            dict.fromkeys(run.study.hazard.sources[i].group_name for i in np.flatnonzero(missed))
        ),
        out_of_reach=out_of_reach,
    )
