"""Rank bridges on paired samples: preview all, then verify the top by solves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from riskcore._arrays import Bools, Floats, Ints
from riskcore._caching import shared
from riskcore.retrofit.paired_samples import (
    PairedSamples,
    affordable_solves,
    choose,
    paired_samples_of,
)
from riskcore.retrofit.surrogate import is_continuous, soft_step
from riskcore.risk.curves import Branch
from riskcore.risk.estimate import Estimate, estimate_at
from riskcore.risk.ranking import Ranking, rank_terms
from riskcore.risk.weights import Weights, weigh
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.analyses.base import Outcome
from riskcore.simulation.progress import Progress
from riskcore.simulation.solver import pattern_keys, side_by_side, stacked

VERIFIED_BRIDGES = 20
_VERIFIED_SAMPLES = 600
_SHARPNESS = (3.0, 6.0)  # the soft thresholds to try, softest first
_PRECISE = 0.12  # the relative error under which the hard threshold needs no help
_NEGLIGIBLE = 1e-6  # of the rate: a sample that can add less is left out
_BLOCK = 2000


class _Pairs:
    """Every sample's value when each bridge alone is retrofitted."""

    def __init__(self, paired: PairedSamples, factor: float) -> None:
        self.paired = paired
        run = paired.run
        self._stronger = run.samples.under(run.earthquakes.fragility.retrofitted(factor)).damage
        self.after = np.repeat(paired.values[:, None], len(run.study.assets), axis=1)
        self.changed = np.zeros(self.after.shape, bool)
        for start in range(0, len(run), _BLOCK):
            self._preview(np.arange(start, min(start + _BLOCK, len(run))))
        cells = np.nonzero(self.after != paired.values[:, None])  # about a tenth of all
        self.moved = csr_array((self.after[cells], cells), self.after.shape)

    def _damage(self, rows: Ints, bridge: int) -> Ints:
        damage = self.paired.run.samples.damage[rows]
        damage[:, bridge] = self._stronger[rows, bridge]
        return damage

    def _preview(self, block: Ints) -> None:
        paired, parts = self.paired, self.paired.parts
        damage, stronger = paired.run.samples.damage[block], self._stronger[block]
        if paired.exact is None:
            direct, load = paired.surrogate.totals(parts.features[paired.grades[block]])
        for bridge, (loss, grade) in enumerate(zip(parts.loss, parts.grade, strict=True)):
            eased = np.flatnonzero(grade[stronger[:, bridge]] < grade[damage[:, bridge]])
            rows = block[eased]
            self.changed[rows, bridge] = True
            if paired.measure.is_additive:
                self.after[rows, bridge] -= (
                    loss[damage[eased, bridge]] - loss[stronger[eased, bridge]]
                )
            elif paired.exact:
                self.after[rows, bridge] = paired.exact(self._damage(rows, bridge))
            else:
                self._predict(rows, bridge, direct[eased], load[eased])
            if paired.repairs is not None:
                repairs = paired.repairs[bridge]
                self.after[block, bridge] -= (
                    repairs[damage[:, bridge]] - repairs[stronger[:, bridge]]
                )

    def _predict(self, rows: Ints, bridge: int, direct: Floats, load: Floats) -> None:
        parts, surrogate = self.paired.parts, self.paired.surrogate
        damage, moved = self._damage(rows, bridge), np.zeros(len(rows), bool)
        for part in parts.part[parts.bridge == bridge]:
            members = parts.bridge[parts.part == part]
            new = parts.grade[members, damage[:, members]].max(axis=1)
            old = self.paired.grades[rows, part]
            moved |= new != old
            gained, lost = (
                surrogate.terms(np.full(len(rows), part), parts.features[levels])
                for levels in (new, old)
            )
            direct, load = direct + gained[0] - lost[0], load + gained[1] - lost[1]
        self.changed[rows, bridge] = moved
        predicted = np.maximum(surrogate.harm(direct, load), 0)
        anchored = self.paired.anchored(rows[moved], predicted[moved])
        self.after[rows[moved], bridge] = anchored + self.paired.repairs_now[rows[moved]]

    def solve(self, rows: Ints, bridges: Ints, progress: Progress) -> Floats:
        """Return the (rows, bridges) true values.

        Each solve starts from its sample's equilibrium.
        """
        run, measure = self.paired.run, self.paired.measure
        model = analysis_of(run.study, run.analysis)
        shelf = run.shelf("ranking", run.outcome_shapes)
        known, new = shelf.rows(), dict[int, Outcome]()

        def solve_sample(row: int) -> Floats:
            values = self.after[row, bridges].astype(float)
            if not len(changed := bridges[self.changed[row, bridges]]):
                return values
            samples = run.samples.take(np.full(len(changed), row))
            damage = np.concatenate([self._damage(np.array([row]), bridge) for bridge in changed])
            before, after = model.inputs(samples), model.inputs(samples.with_damage(damage))
            keys = pattern_keys(np.stack([before, after], axis=1)).tolist()
            outcomes = {key: known[key] for key in keys if key in known}
            if missing := {key: at for at, key in enumerate(keys) if key not in outcomes}:
                progress.check()
                solved = model.solve_near(before[0], list(after[list(missing.values())]))
                for key, outcome in zip(missing, solved, strict=True):
                    outcomes[key] = new[key] = outcome
                    progress.check()  # a city's sample takes many seconds
            table = stacked([outcomes[key] for key in keys])
            values[self.changed[row, bridges]] = measure.values(table, damage)
            return values

        progress.begin("Verifying the ranking", 0, len(rows))
        try:
            found = list(side_by_side(solve_sample, rows.tolist(), progress.part(0, len(rows))))
        finally:
            shelf.add_rows(new.copy())
        return np.array(found).reshape(len(rows), len(bridges))


_pairs = shared(key=lambda *arguments: arguments, keep=6)(_Pairs)


class PairedRanking:
    """Ranks bridges by the annual rate of passing a threshold that each retrofit removes.

    Each bridge alone is strengthened by the sliders' retrofit factor. `preview` is the surrogate's
    `Ranking`, ready at once. `verify` corrects the top VERIFIED_BRIDGES by real solves, and
    `best_known` is the better of the two so far.

    Args:
        estimate: Gives the run, the sliders, the measure and the threshold.
        paired: If the estimate is of one half of a run, the whole run's paired samples.
        rows: That half's rows among them.
        on_average: Rank by the harm expected in a year, and ignore the threshold.
    """

    risk: float  # as things stand, in the unit of the reductions
    preview: Ranking
    sharpness: float  # of the soft threshold; infinite where the hard one is used

    def __init__(
        self,
        estimate: Estimate,
        paired: PairedSamples | None = None,
        rows: slice = slice(None),
        *,
        on_average: bool = False,
    ) -> None:
        self._estimate, self._weights = estimate, estimate.weights
        if paired is None:
            paired = paired_samples_of(estimate.weights.run, estimate.measure.name)
            if paired.run is not estimate.weights.run:
                self._weights = weigh(paired.run, estimate.weights.what_if.sliders)
        self._pairs = _pairs(paired, estimate.weights.what_if.retrofit_factor)
        self._samples = np.arange(len(paired.run))[rows]
        self._values = paired.values[rows]
        self._threshold_harm = estimate.threshold - estimate.measure.unharmed
        self._on_average = on_average
        self.risk = estimate.exceedance.expected[0] if on_average else estimate.annual_rate
        self._choose_sharpness()
        preview = rank_terms(self._weights, self._rows, self._terms)
        exact = paired.exact is not None
        self.preview = replace(preview, verified=np.full(len(preview.bridge), exact))
        self.best_known = self.preview  # until verify() has finished

    def _passes(self, values: Floats, sharpness: float) -> Floats:
        if self._on_average:
            return values - self._estimate.measure.unharmed
        if sharpness == np.inf:
            return (values > self._estimate.threshold).astype(np.float32)
        harm = (values - self._estimate.measure.unharmed).astype(np.float32)
        return soft_step(harm, self._threshold_harm, sharpness)

    def _use(self, sharpness: float) -> None:
        """Find the terms at this sharpness, rescaled so that the rate stays the estimate's."""
        self.sharpness, rate = sharpness, self._weights.rate
        self._before = {own: self._passes(self._values, own) for own in {sharpness, np.inf}}
        self._passing = {own: rate * passes for own, passes in self._before.items()}
        self._rows = np.flatnonzero(self._passing[sharpness] > _NEGLIGIBLE * self.risk)
        terms = self._terms = self._pairs.moved[self._samples[self._rows]]
        rows = np.repeat(self._rows, np.diff(terms.indptr))
        terms.data = self._removed(rows, terms.data, terms.indices).astype(float)
        terms.eliminate_zeros()

    def _removed(self, rows: Ints, after: Floats, bridges: Ints) -> Floats:
        """Return the rate that each sample gives up to a bridge, given its value after.

        The rows and the bridges broadcast to the shape of `after`.
        """

        def under(sharpness: float) -> Floats:
            rescale = self.risk / max(self._passing[sharpness].sum(), 1e-300)
            rate = (rescale * self._weights.rate).astype(np.float32)
            return rate[rows] * (self._before[sharpness][rows] - self._passes(after, sharpness))

        if not self._counted.any():
            return under(self.sharpness)
        return np.where(self._counted[bridges], under(np.inf), under(self.sharpness))

    def _choose_sharpness(self) -> None:
        """Use the softest threshold whose result is within the errors of the hard one's.

        A bridge keeps the hard threshold if many samples cross it.
        """
        self._counted = np.zeros(self._pairs.after.shape[1], bool)
        self._use(np.inf)
        rate = self._estimate.annual_rate
        harm = self._values - self._estimate.measure.unharmed
        if self._on_average or rate == 0 or not is_continuous(harm, self._threshold_harm):
            return
        reduction = self._terms.sum(axis=0)
        error = self._weights.standard_error(self._rows, self._terms)
        self._counted = error < _PRECISE * reduction
        for sharpness in _SHARPNESS:
            self._use(sharpness)
            # Were the soft result right, each sample would cross the hard threshold by chance.
            by_chance = np.sqrt(self._weights.rate[self._rows] @ abs(self._terms))
            softened = self._terms.sum(axis=0)
            misfit = (softened - reduction) / (np.maximum(error, by_chance) + 1e-3 * rate)
            top = np.argsort(-softened, kind="stable")
            if np.abs(misfit).max() < 4 and np.mean(misfit[top[:VERIFIED_BRIDGES]] ** 2) < 2:
                return
        self._use(np.inf)

    def verify(self, progress: Progress | None = None) -> Ranking:
        """Correct the top bridges' previews by real solves.

        Where samples are many, a random part is solved, and its corrections are divided by their
        chances of being chosen: the result is unbiased, and its error bar includes the choosing.
        """
        if self.best_known.verified.any() or len(self._rows) == 0:
            return self.best_known
        top, samples = self.preview.bridge[:VERIFIED_BRIDGES], self._samples[self._rows]
        paired, passing = self._pairs.paired, self._passing[self.sharpness][self._rows]
        terms = self._terms.toarray()
        score = np.linalg.norm(terms[:, top], axis=1) + 0.1 * passing
        count = min(_VERIFIED_SAMPLES, affordable_solves(paired) // 4)
        is_chosen, chance = choose(paired, samples, score.astype(float), count)
        chosen = np.flatnonzero(is_chosen)
        solved = self._pairs.solve(samples[chosen], top, progress or Progress())
        true = self._removed(self._rows[chosen, None], solved, top)
        cells = np.ix_(chosen, top)
        terms[cells] += (true - terms[cells]) / chance[chosen, None]
        ranking = rank_terms(self._weights, self._rows, terms)
        self.best_known = replace(ranking, verified=np.isin(ranking.bridge, top))
        return self.best_known


def expected_harm_removed(paired: PairedSamples, weights: Weights, rows: slice) -> Floats:
    """Preview the (bridges,) annual harm that each retrofit removes. `weights` are the rows'."""
    after = _pairs(paired, weights.what_if.retrofit_factor).after[rows]
    return weights.rate @ (paired.values[rows, None] - after)


LEADERS = 20  # or half of the bridges, if that is fewer


@dataclass(frozen=True, eq=False)
class Robustness:
    """Says what each bridge's retrofit does under each branch, as previewed."""

    branches: list[Branch]
    share_removed: Floats  # (branches, bridges) of that branch's own risk
    is_robust: Bools  # (bridges,) it helps, and is among the leaders, under every branch


def robustness_of(estimate: Estimate, *, on_average: bool = False) -> Robustness | None:
    """Rank under each branch alone, or return None where the study has no alternatives.

    Each branch is ranked at its own level of loss for the estimate's return period. At one shared
    level, a mild model would have too few samples to rank by. `on_average` is `PairedRanking`'s.
    """
    if not estimate.span or not estimate.annual_rate:
        return None
    count = len(estimate.weights.run.study.assets)
    share, leads = np.zeros((len(estimate.span.curves), count)), np.ones(count, bool)
    for row, curve in enumerate(estimate.span.curves):
        own = estimate_at(curve, None, 1 / estimate.quoted_rate)
        if own.annual_rate or on_average:
            paired = PairedRanking(own, on_average=on_average)
            ranking = paired.preview
            share[row, ranking.bridge] = ranking.reduction / max(paired.risk, 1e-300)
            leads[ranking.bridge[min(LEADERS, -(-count // 2)) :]] = False
    return Robustness(estimate.span.branches, share, leads & (share > 0).all(axis=0))
