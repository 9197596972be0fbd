"""The densities of fixed samples, in nature and under a batch's proposal."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import logsumexp

from riskcore._arrays import Floats, Ints
from riskcore._caching import shared
from riskcore.fragility.mechanism import CHOSEN
from riskcore.hazard.correlation import Correlation
from riskcore.hazard.hazard_model import rows_by_value
from riskcore.simulation import strength, switches
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.samples import Batch, Samples
from riskcore.study.sliders import WhatIf

_CORRELATIONS_KEPT, _RATES_KEPT, _BRANCHES_KEPT = 16, 4, 32


class Densities:
    """The (samples,) log densities, less the factors that every setting shares."""

    def __init__(self, earthquakes: Earthquakes, samples: Samples, neighbours: int) -> None:
        self._earthquakes, self._samples = earthquakes, samples
        self.of_source = shared(lambda what_if: what_if.rate_key, _RATES_KEPT)(self._of_source)
        self._of_shares = lru_cache(_BRANCHES_KEPT)(self._of_models)
        self.of_field: Callable[[Correlation], Floats] = lru_cache(_CORRELATIONS_KEPT)(
            lambda model: earthquakes.demand_model.log_density(model, samples.residual, neighbours)
        )

    @cached_property
    def _rows(self) -> dict[int, Ints]:
        return dict(rows_by_value(self._samples.source))

    def _by_source(self, density: Callable[[int, Floats], Floats]) -> Floats:
        values = np.zeros(len(self._samples))
        for source, rows in self._rows.items():
            values[rows] = density(source, self._samples.key[rows])
        return np.log(values, out=np.full(len(values), -np.inf), where=values > 0)

    def _of_source(self, what_if: WhatIf) -> Floats:
        """Return the density of the annual rate of each sample's earthquake on its source."""
        return self._by_source(lambda source, key: what_if.rates[source].density(key))

    def of_strength(
        self, what_if: WhatIf, mean: float = 0.0, sd: float = 1.0, scale_sd: float = 0.0
    ) -> Floats:
        """Return the density of the variables that the strength slider shifts."""
        samples, ln_scale = self._samples, self._earthquakes.ln_strength(what_if)
        return strength.log_density(
            samples.eta[:, 0], samples.strength_terms, ln_scale, mean, sd, scale_sd
        )

    @cached_property
    def _chosen(self) -> dict[str, tuple[Ints | slice, Ints]]:
        """For each question with several models, these are its rows and the model of each."""
        samples, sources = self._samples, self._earthquakes.hazard.sources
        region = np.array([source.tectonic_region or "" for source in sources])[samples.source]
        found: dict[str, tuple[Ints | slice, Ints]] = {}
        for question, weights in self._earthquakes.baseline.alternatives.items():
            if len(weights) > 1 and question.region:
                rows = np.flatnonzero(region == question.region)
                found[question.key] = rows, samples.ground_motion[rows]
            elif len(weights) > 1:
                found[question.key] = slice(None), samples.demands[CHOSEN[question.choice]][:, 0]
        return found

    def of_models(self, shares: Mapping[str, Mapping[str, float]]) -> Floats:
        """Return the probability of each sample's alternatives, given each question's shares."""
        return self._of_shares(*(tuple(shares[key].values()) for key in self._chosen))

    def _of_models(self, *shares: tuple[float, ...]) -> Floats:
        total = np.zeros(len(self._samples))
        with np.errstate(divide="ignore"):
            for (rows, model), own in zip(self._chosen.values(), shares, strict=True):
                total[rows] += np.log(own)[model]
        return total

    def of_choices(self, what_if: WhatIf) -> Floats:
        """Return the probability of each sample's alternatives and switches, under the sliders."""
        of_switches = switches.log_probability(self._samples.demands, what_if.switches)
        return self.of_models(what_if.model_shares) + of_switches

    def of_target(self, what_if: WhatIf) -> Floats:
        """Return the annual rate density under the sliders: Wang and Jia's Eq. 4, the numerator."""
        return self.of_all_but_choices(what_if) + self.of_choices(what_if)

    def of_all_but_choices(self, what_if: WhatIf) -> Floats:
        """Return the part of `of_target` that every model of a span shares."""
        field = self.of_field(what_if.correlation)
        return self.of_source(what_if) + self.of_strength(what_if) + field

    def of_mixed_field(self, batch: Batch) -> Floats:
        by_model = [np.log(share) + self.of_field(model) for model, share in batch.correlations]
        return logsumexp(by_model, axis=0)

    def of_proposed_source(self, batch: Batch) -> Floats:
        if batch.direct:
            what_if = self._earthquakes.study.what_if(batch.sliders)
            return self.of_source(what_if) - np.log(what_if.annual_rate)
        sources = self._earthquakes.hazard.sources
        return self._by_source(
            lambda i, key: (
                batch.source_shares[i] * sources[i].proposal_density(batch.magnitudes[i], key)
            )
        )

    def of_proposal(self, batch: Batch) -> Floats:
        """Return the probability density of one of the batch's candidates: Eq. 4's denominator."""
        what_if = self._earthquakes.study.what_if(batch.sliders)
        shifted = self.of_strength(what_if, batch.eta_mean, batch.eta_sd, batch.strength_sd)
        models = self.of_models(batch.alternatives) + switches.log_probability(
            self._samples.demands, batch.switches, batch.all_off_share
        )
        return self.of_proposed_source(batch) + shifted + self.of_mixed_field(batch) + models
