"""Evaluate a plan on the half of the samples that the search never saw."""

import copy
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from cachetools import LRUCache

from riskcore._arrays import Bools, Floats, Ints
from riskcore._caching import shared
from riskcore._errors import InputError
from riskcore.inputs.options import Options, PlanArray, build_options
from riskcore.retrofit.assessment import Assessment, badness, checked_badness
from riskcore.retrofit.checks import Checked, blend
from riskcore.retrofit.held_out import Replay
from riskcore.retrofit.paired_samples import (
    PairedSamples,
    affordable_solves,
    choose,
    paired_samples_of,
)
from riskcore.retrofit.surrogate import soft_step
from riskcore.risk.curves import Exceedance, ModelSpan
from riskcore.risk.estimate import estimate_at
from riskcore.risk.weights import ValueWithError, Weights, weigh, weigh_under
from riskcore.simulation.fingerprints import digest
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import CHECK, Run
from riskcore.simulation.solver import Tick
from riskcore.study.schema import RetrofitSpec, Sliders

FEWEST_SAMPLES = 20
SPOT_SOLVES = 80
_LIKE_ENOUGH = 0.35  # of a plan, unexplained by those that have been checked
_UNCHECKED_MISS, _LEAST_MISS = 0.3, 0.05  # the surrogate's error, as a share of a plan's benefit
_PLANS_KEPT = 100
_NEGLIGIBLE = 1e-7  # of the rate of its own harm or worse: such a sample is not worth a solve
_UNSEEN = 1e-4  # of the same: such a sample changes no digit of a preview
_K = TypeVar("_K")
_V = TypeVar("_V")


def _own_threshold(mean: Exceedance, branch: Exceedance, threshold: float | None) -> float | None:
    if threshold is None or not (rate := float(mean.rate_above(np.array([threshold]))[0])):
        return threshold
    return estimate_at(branch, None, 1 / rate).threshold


def _matters(span: ModelSpan, rows: Ints | slice, share: float) -> Bools:
    """Mark the rows with over this share of the rate of their harm, under some model."""
    curves = span.mean, *span.curves
    return np.any([c.weights.rate[rows] > share * c.rate_from_own(rows) for c in curves], axis=0)


class PlanEvaluator:
    """Estimates the risk that a plan leaves, on the run's held-out half.

    `preview` answers at once by the surrogate, and `verify` by real solves. Both give an
    `Assessment`.

    Args:
        paired: The whole run's paired samples of one measure.
        options: The retrofits on offer, with their costs.
        sliders: What to change from the study's own settings; by default, nothing.
        threshold: In the measure's unit. Risk is the annual rate of passing it or, with None, the
            harm expected in a year.
        whole: The run, if it has more samples of the measure than were paired.
    """

    def __init__(
        self,
        paired: PairedSamples,
        options: Options,
        sliders: Sliders | None = None,
        threshold: float | None = None,
        whole: Run | None = None,
    ) -> None:
        if len(paired.run) < FEWEST_SAMPLES:
            raise InputError(f"A plan needs at least {FEWEST_SAMPLES} samples. Simulate more.")
        if threshold is not None and threshold < paired.measure.unharmed:
            raise InputError(
                f"Every earthquake passes {threshold:g}, even with no damage. "
                f"Give a threshold of {paired.measure.unharmed:g} or more."
            )
        self.paired, self.options, self.values = paired, options, paired.values[CHECK.rows]
        held_out = Exceedance(weigh(paired.run.half(CHECK), sliders), paired.measure, self.values)
        matters = _matters(self._weigh(held_out, threshold), slice(None), _NEGLIGIBLE)
        self._rows = np.flatnonzero(paired.is_damaged[CHECK.rows] & matters)
        others = np.flatnonzero(paired.is_damaged[CHECK.rows] & ~matters)
        self.replay, self._others = (Replay(paired, options, own) for own in (self._rows, others))
        self._whole, self.is_dragged = whole or paired.run, False
        values = paired.values if self._whole is paired.run else None
        self._sorted_whole = Exceedance(self._whole_weights, paired.measure, values)
        self._size = np.where(np.isfinite(options.cost), options.cost, 0).max(axis=1) + 1e-9
        self._lock = threading.Lock()  # over the caches
        # The evaluators that `under` makes share these, as no slider changes a sample's loss.
        self._misses = LRUCache[tuple[Checked, float | None], Floats](4 * _PLANS_KEPT)
        self._blends = LRUCache[tuple[object, ...], tuple[Floats, float]](2 * _PLANS_KEPT)
        self._needs_other_rows = False
        self._usual_miss: tuple[tuple[Checked, ...], float] = (), _UNCHECKED_MISS

    def _weigh(self, held_out: Exceedance, threshold: float | None) -> ModelSpan:
        self.held_out, self.weights, self.threshold = held_out, held_out.weights, threshold
        self._assessed = LRUCache[tuple[object, ...], Assessment](_PLANS_KEPT)
        self._names = LRUCache[tuple[bytes, str], int](_PLANS_KEPT)
        span = ModelSpan(self.held_out)
        self.branches = [
            (
                branch,
                threshold if branch.weight == 1 else _own_threshold(span.mean, curve, threshold),
            )
            for branch, curve in zip(span.branches if span else (), span.curves, strict=False)
        ]
        return span

    def under(self, sliders: Sliders, threshold: float | None) -> "PlanEvaluator":
        """Return an evaluator for other settings, quickly enough for a drag. It only previews."""
        other = copy.copy(self)
        for name in ("before", "today", "today_by_model", "_whole_weights", "exceedance_today"):
            vars(other).pop(name, None)
        span = other._weigh(self.held_out.under(weigh(self.weights.run, sliders)), threshold)
        other._needs_other_rows = bool(_matters(span, self._others.rows, _UNSEEN).any())
        other.is_dragged = True
        return other

    @cached_property
    def before(self) -> Assessment:
        """Return the assessment of no retrofit at all."""
        return Assessment(np.zeros(len(self.options.cost), int), 0.0, True, self, self.values)

    @cached_property
    def _whole_weights(self) -> Weights:
        return weigh_under(self._whole, self.weights.what_if)

    def _on_whole(self, weights: Weights, threshold: float | None) -> ValueWithError:
        unharmed = self.paired.measure.unharmed
        return weights.total(weights.rate * badness(self._sorted_whole.values, threshold, unharmed))

    @cached_property
    def today(self) -> ValueWithError:
        """The risk as things stand, from all of the run's samples."""
        return self._on_whole(self._whole_weights, self.threshold)

    @cached_property
    def today_by_model(self) -> list[ValueWithError]:
        """The same under each of `branches`."""
        return [
            self._on_whole(weigh_under(self._whole, branch.weights.what_if), threshold)
            for branch, threshold in self.branches
        ]

    @cached_property
    def exceedance_today(self) -> Exceedance:
        """The whole run's curve."""
        return self._sorted_whole.under(self._whole_weights)

    def terms(self, values: Floats) -> Floats:
        """Return what each held-out sample adds to the risk, if it has these values."""
        return self.weights.rate * badness(values, self.threshold, self.paired.measure.unharmed)

    def _cached(self, cache: LRUCache[_K, _V], key: _K, make: Callable[[], _V]) -> _V:
        with self._lock:
            if key in cache:
                return cache[key]
        made = make()
        with self._lock:
            return cache.setdefault(key, made)

    def miss(self, checked: Checked, threshold: float | None) -> Floats:
        """Return how much worse each sample is under a checked plan than was guessed."""
        aim = threshold, self.paired.measure.unharmed

        def find() -> Floats:
            return checked_badness(checked, *aim) - badness(checked.guessed, *aim)

        return self._cached(self._misses, (checked, threshold), find)

    @property
    def usual_miss(self) -> float:
        """The surrogate's error on the checked plans, as a share of what it said they remove."""
        near = self.paired.checks.near
        if self._usual_miss[0] is not near and near:
            missed = [self.weights.rate @ self.miss(checked, self.threshold) for checked in near]
            said = [(self.before.terms - self.terms(checked.guessed)).sum() for checked in near]
            share = float(np.linalg.norm(missed) / max(float(np.linalg.norm(said)), 1e-300))
            self._usual_miss = near, min(max(share, _LEAST_MISS), 1.0)
        return self._usual_miss[1]

    def guess(self, plan: PlanArray) -> Assessment:
        """Assess the plan by the surrogate alone, or exactly if the measure needs no solve.

        No check changes this, so it serves whatever must be the same every time.
        """
        values = self._previewed(plan)
        exact = self.paired.exact is not None or not plan.any()
        return Assessment(plan, self.options.cost_of(plan), exact, self, values)

    def preview(self, plan: PlanArray, *, by_others: bool = False) -> Assessment:
        """Assess the plan at once: its guess, corrected by the checked plans that it resembles.

        `by_others` leaves out its own check, to show what the preview would have said.
        """
        near = self.paired.checks.near
        if by_others:
            near = tuple(one for one in near if (one.strength != self._strength(plan)).any())

        def correct() -> Assessment:
            if (guess := self.guess(plan)).verified:
                return guess
            shares, unexplained = self._cached(
                self._blends, key, lambda: blend(near, self._strength(plan), self._size)
            )
            used = tuple((checked, x) for checked, x in zip(near, shares, strict=True) if x > 1e-3)
            return replace(guess, corrections=used, unexplained=unexplained)

        key = plan.tobytes(), near
        return self._cached(self._assessed, key, correct)

    def _strength(self, plan: PlanArray) -> Floats:
        return np.log(self.options.factors_of(plan)).reshape(len(plan), -1).mean(axis=1)

    @property
    def replays(self) -> list[Replay]:
        """The samples that matter and, if these settings need them, those that only others do."""
        return [self.replay, self._others] if self._needs_other_rows else [self.replay]

    def _previewed(self, plan: PlanArray) -> Floats:
        values = self.values.copy()
        for replay in self.replays:
            values[replay.rows] = replay.preview(plan)
        return values

    def school_ratios(self, plan: PlanArray) -> dict[str, float]:
        """Preview what the plan removes under each school's jackets, over what it does usually."""
        options, rows = self.options, self.replay.rows
        cells, unharmed = (np.arange(len(plan)), plan), self.paired.measure.unharmed
        if all((own[cells] == options.factor[cells]).all() for own in options.schools.values()):
            return {}

        def removed(school: str | None) -> float:
            after = badness(self.replay.preview(plan, school), self.threshold, unharmed)
            return float(self.before.terms[rows].sum() - self.weights.rate[rows] @ after)

        usual = removed(None)
        return {school: removed(school) / usual for school in options.schools} if usual > 0 else {}

    def _key(self, plan: PlanArray, kind: str) -> int:
        """Name a check by all that it depends on, which the options' names and costs are not."""

        def name() -> int:
            aim = kind, self.weights.what_if.sliders.given(), self.threshold
            return int(digest(aim, {"plan": self.options.factors_of(plan).tobytes()})[:16], 16)

        return self._cached(self._names, (plan.tobytes(), kind), name)

    def _as_checked(self, plan: PlanArray, checked: Checked) -> Assessment:
        cost = self.options.cost_of(plan)
        return Assessment(plan, cost, True, self, checked.guessed, ((checked, 1.0),))

    def best_known(self, plan: PlanArray) -> Assessment:
        """Return the plan's verified assessment if its whole curve was solved, or a preview."""
        if self.is_dragged or not (checked := self.paired.checks.get(self._key(plan, "whole"))):
            return self.preview(plan)
        make = partial(self._as_checked, plan, checked)
        return self._cached(self._assessed, (plan.tobytes(), checked), make)

    def verified(self, plan: PlanArray, progress: Progress, stage: str) -> Assessment:
        """Return the plan's verified assessment, and solve it only if that has not been done."""
        known = self.best_known(plan)
        return known if known.verified else self.verify(plan, progress, stage=stage)

    def verify(
        self,
        plan: PlanArray,
        progress: Progress,
        *,
        whole_curve: bool = True,
        stage: str = "Verifying the plan",
    ) -> Assessment:
        """Assess the plan by real solves.

        Without whole_curve, samples with under half the threshold's harm stay as they were. On a
        large network a random part is solved, which corrects the preview of the rest.
        """
        if (exact := self.guess(plan)).verified:
            return exact
        wanted = np.ones(len(self._rows), bool)
        if self.threshold is not None and not whole_curve:
            unharmed = self.paired.measure.unharmed
            harm = self.values[self._rows] - unharmed
            wanted = harm > (self.threshold - unharmed) / 2
            for branch, threshold in self.branches:
                is_drawn = branch.weights.rate[self._rows] > 0
                wanted |= is_drawn & (harm > ((threshold or unharmed) - unharmed) / 2)
        progress.begin(stage, 0, 1)
        checked = self._check(plan, wanted, affordable_solves(self.paired), progress.part(0, 1))
        progress.reach(1)
        if wanted.all():
            self.paired.checks.add(self._key(plan, "whole"), checked)
        return self._as_checked(plan, checked)

    def spot_check(self, plan: PlanArray, tick: Tick) -> None:
        """Solve a few samples under the plan, unless plans much like it have been checked."""
        if (preview := self.preview(plan)).verified or preview.unexplained < _LIKE_ENOUGH:
            return
        checked = self._check(plan, np.ones(len(self._rows), bool), SPOT_SOLVES, tick)
        self.paired.checks.add(self._key(plan, "spot"), checked)

    def _check(self, plan: PlanArray, wanted: Bools, most: int, tick: Tick) -> Checked:
        """Solve the wanted rows that the plan changes or, if they are too many, a random part."""
        damage, guessed = self.replay.damage(plan), self._previewed(plan)
        wanted = wanted & (damage != self.replay.before).any(axis=1)
        chance, filled = np.ones(len(guessed)), self.values
        if is_sampled := wanted.sum() > most:
            rows = self._rows[wanted]
            score = self._worth_solving(guessed)[rows]
            wanted[wanted], chance[rows] = choose(self.paired, CHECK.in_run(rows), score, most)
        rows = self._rows[wanted]
        solved, missed = self.paired.solve(CHECK.in_run(rows), damage[wanted], tick)
        if is_sampled:
            filled = self._rescaled(guessed, damage, rows, solved)
        values = filled.copy()
        values[rows] = solved
        return Checked(self._strength(plan), guessed, filled, values, chance, missed)

    def _rescaled(self, guessed: Floats, damage: Ints, rows: Ints, solved: Floats) -> Floats:
        """Scale the surrogate's savings, so that they agree with the rows that were solved.

        What is added up over the bridges is exact already, and stays as it is.
        """
        paired, exact = self.paired, self.values.copy()
        exact[self._rows] += paired.repairs_under(damage) - paired.repairs_under(self.replay.before)
        least = exact - np.maximum(paired.harm[CHECK.rows], 0)
        harm = np.abs(exact[rows] - least[rows]) + np.abs(solved - least[rows])
        harm += 1e-9 * np.abs(exact[rows]) + 1e-300
        true, said = (((exact[rows] - x) / harm).sum() for x in (solved, guessed[rows]))
        scale = np.clip(true / said, 0, 2) if said > 0 else 1.0
        return np.maximum(exact - scale * (exact - guessed), np.minimum(guessed, least))

    def _worth_solving(self, previewed: Floats) -> Floats:
        """Score each held-out sample by how far a wrong preview of it could move any result."""
        unharmed = self.paired.measure.unharmed
        score, harm = np.zeros(len(previewed)), np.maximum(self.paired.harm[CHECK.rows], 0)
        aims = [(branch.weights, level, 1 / len(self.branches)) for branch, level in self.branches]
        for weights, threshold, share in [(self.weights, self.threshold, 2.0), *aims]:
            if threshold is None:
                at_stake = weights.rate * (
                    0.3 * harm + np.minimum(self.values - previewed, harm).clip(0)
                )
            else:
                before, after = (
                    soft_step(
                        np.maximum(losses - unharmed, 0), max(threshold - unharmed, 1e-9), 3.0
                    )
                    for losses in (self.values, previewed)
                )
                at_stake = weights.rate * before * (0.1 + np.sqrt(after * (1 - after)))
            score += share * at_stake / max(at_stake.sum(), 1e-300)
        return score


def evaluator_for(
    run: Run, measure: str, sliders: Sliders, threshold: float | None, spec: RetrofitSpec
) -> PlanEvaluator:
    """Return the evaluator for these settings, which its callers share."""
    paired = paired_samples_of(run, measure)
    return _evaluator(paired, run.for_measure(measure), sliders, threshold, spec.offer)


@shared(key=lambda paired, whole, *settings: (paired, whole, repr(settings)), keep=16)
def _evaluator(
    paired: PairedSamples, whole: Run, sliders: Sliders, threshold: float | None, spec: RetrofitSpec
) -> PlanEvaluator:
    options = build_options(spec, paired.run.study.assets, paired.run.study.spec.money)
    return PlanEvaluator(paired, options, sliders, threshold, whole)
