"""Exceedance curves: how often a measure passes a threshold, and the span of the models."""

import copy
from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from operator import neg
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Z_95, Bools, Floats, Ints
from riskcore.risk.weights import Weights, weigh_under
from riskcore.simulation.measures import Measure, find_measure
from riskcore.simulation.run import Run
from riskcore.study.alternatives import Question, model_title


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve gives the annual rate of passing each threshold. All arrays are (thresholds,)."""

    measure: Measure
    threshold: Floats
    annual_rate: Floats
    standard_error: Floats
    effective_samples: Floats
    doubts: tuple[str, ...]  # why each estimate is unreliable, or ""

    @property
    def reliable(self) -> Bools:
        return np.array([not doubt for doubt in self.doubts], bool)

    @property
    def variation(self) -> Floats:
        """Return the coefficient of variation (Wang and Jia's Eq. 3); NaN where the rate is 0."""
        blank = np.full(len(self.threshold), np.nan)
        return np.divide(self.standard_error, self.annual_rate, blank, where=self.annual_rate > 0)

    @property
    def band(self) -> tuple[Floats, Floats]:
        """Return the 95% interval, taken on the logarithm of the rate."""
        spread = np.exp(Z_95 * np.nan_to_num(self.variation))
        return self.annual_rate / spread, self.annual_rate * spread


class Exceedance:
    """Sorts one measure's weighted samples once, to answer any threshold or return period."""

    def __init__(
        self, weights: Weights, measure: str | Measure, values: Floats | None = None
    ) -> None:
        """Sort the run's values of the measure or, if given, these (samples,) values."""
        self.measure = (
            find_measure(measure, weights.run.study) if isinstance(measure, str) else measure
        )
        ordered = _of_run(weights.run, self.measure.name) if values is None else _sorted(values)
        self.values, self._order, self._values = ordered
        self._first_alike = cache(partial(_first_places, self._values, self.values))
        self._weigh(weights)

    def _weigh(self, weights: Weights) -> None:
        self.weights, self._rate = weights, _sums_from(weights.rate[self._order])
        vars(self).pop("_squares_and_variance", None)

    @cached_property
    def _squares_and_variance(self) -> tuple[Floats, Floats]:
        """The sums that give the errors, which the curves of a span never need."""
        rate = self.weights.rate[self._order]
        squares, fixed = _sums_from(rate**2), self.weights.run.fixed_totals[:, self._order]
        return squares, squares - sum(_sums_from(rate * totals) ** 2 for totals in fixed)

    def under(self, weights: Weights) -> "Exceedance":
        """Return the curve of the same values, with other weights."""
        other = copy.copy(self)
        other._weigh(weights)
        return other

    def rate_above(self, thresholds: Floats) -> Floats:
        """Return the annual rate of passing each threshold, without its error."""
        return self._rate[np.searchsorted(self._values, thresholds, side="right")]

    def at(self, thresholds: Floats) -> Curve:
        """Estimate the annual rate of passing each threshold (Wang and Jia's Eq. 2)."""
        first = np.searchsorted(self._values, thresholds, side="right")
        rate, squares, variance = (
            sums[first] for sums in (self._rate, *self._squares_and_variance)
        )
        effective = np.divide(rate**2, squares, np.zeros(len(rate)), where=squares > 0)
        return Curve(
            measure=self.measure,
            threshold=thresholds,
            annual_rate=rate,
            standard_error=np.sqrt(np.maximum(variance, 0)),
            effective_samples=effective,
            doubts=tuple(map(self.weights.doubt, rate, effective)),
        )

    @property
    def expected(self) -> tuple[float, float]:
        """Return the harm expected in a year, and its standard error."""
        total = self.weights.total(self.weights.rate * (self.values - self.measure.unharmed))
        return total.value, total.standard_error

    def rate_from(self, values: Floats) -> Floats:
        """Return the annual rate of each of these values or more."""
        return self._rate[np.searchsorted(self._values, values)]

    def rate_from_own(self, rows: Ints | slice) -> Floats:
        """Return `rate_from` for these samples' own values."""
        return self._rate[self._first_alike()[rows]]

    def level(self, annual_rate: float) -> float:
        """Return the lowest threshold that is passed no more often than this."""
        first = bisect_left(self._rate, -annual_rate, key=neg)
        unharmed = self.measure.unharmed
        return max(float(self._values[first - 1]), unharmed) if first else unharmed

    def round_level(self, annual_rate: float) -> float:
        """Return `level`, rounded down to the digits shown, and past any cluster of close values.

        A threshold inside a cluster, such as all the ways of cutting one town off, would tell
        apart outcomes that are as bad as each other.
        """
        level, unharmed = self.level(annual_rate), self.measure.unharmed
        step = self.measure.step_at(level)
        level = round(np.floor(level / step + 1e-9) * step, 9)
        for _ in range(3):
            here, below = self.rate_from(np.array([level, level - 0.004 * (level - unharmed)]))
            if level > unharmed and below > 1.15 * here:
                level = round(level - step, 9)
        return max(level, unharmed)

    def span(self, rarest_rate: float = 1e-5) -> tuple[float, float, float]:
        """Return the value with no harm, the level at the rarest rate, and a slider's step."""
        unharmed, step = self.measure.unharmed, 10.0**-self.measure.decimals
        top = round(self.level(rarest_rate), self.measure.decimals)
        if top > 10_000 * step:
            step = self.measure.step_at(top / 10)
            top = round(top / step) * step
        return unharmed, max(top, unharmed + step * (10 if self.measure.decimals else 1)), step

    def thresholds(self, count: int, rarest_rate: float = 1e-5) -> Floats:
        """Return up to `count` thresholds across the span, closer together at the low end."""
        unharmed, top, _ = self.span(rarest_rate)
        steps = unharmed + (top - unharmed) * np.linspace(0, 1, count + 1)[1:] ** 2
        decimals = self.measure.decimals + (self.measure.decimals > 0)
        return np.unique(steps.round(decimals))


def _sorted(values: Floats) -> tuple[Floats, Ints, Floats]:
    order = np.argsort(values)
    return values, order, values[order]


@lru_cache(maxsize=8)
def _of_run(run: Run, measure: str) -> tuple[Floats, Ints, Floats]:
    return _sorted(run.values(measure))


def _first_places(ordered: Floats, values: Floats) -> Ints:
    return np.searchsorted(ordered, values)


def _sums_from(terms: Floats) -> Floats:
    """Return the (n + 1,) sums of terms[i:], for each i."""
    sums = np.zeros(len(terms) + 1)
    np.cumsum(terms[::-1], out=sums[-2::-1])
    return sums


class Branch(NamedTuple):
    """A branch takes one model for one question. The other questions keep their weights."""

    question: Question
    name: str
    weight: float  # in the mean
    weights: Weights

    @property
    def title(self) -> str:
        """The question and its answer, since two questions may share an answer's name."""
        return f"{self.question.title}: {model_title(self.name)}"


def branches_of(weights: Weights, measure: Measure) -> list[Branch]:
    """Return a branch for each sampled model of each open question that bears on the measure."""
    every = (
        Branch(question, name, weight, weigh_under(weights.run, what_if))
        for question, name, weight, what_if in weights.what_if.branches
        if measure.follows_travellers or question.choice != "elasticity"
    )
    return [branch for branch in every if not branch.weights.out_of_reach]


class ModelSpan:
    """A curve under each branch. The span runs from their least to their greatest.

    It always holds the mean. Two choices that both lean one way would reach beyond it.
    """

    def __init__(self, mean: Exceedance) -> None:
        self.mean, self.branches = mean, branches_of(mean.weights, mean.measure)

    def __bool__(self) -> bool:
        return len(self.branches) > 1

    @cached_property
    def curves(self) -> list[Exceedance]:
        """A curve for each branch, in the order of the branches."""
        return [self.mean.under(branch.weights) for branch in self.branches]

    def rates(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """Return the lowest and the highest annual rate of passing each threshold."""
        rates = np.array([curve.rate_above(thresholds) for curve in (self.mean, *self.curves)])
        return rates.min(axis=0), rates.max(axis=0)

    def levels(self, annual_rate: float) -> tuple[float, float]:
        """Return the lowest and the highest loss that is passed this often."""
        levels = [curve.level(annual_rate) for curve in (self.mean, *self.curves)]
        return min(levels), max(levels)

    @property
    def expected(self) -> tuple[float, float]:
        """The lowest and the highest harm expected in a year."""
        harm = self.mean.values - self.mean.measure.unharmed
        harms = [float((curve.weights.rate * harm).sum()) for curve in (self.mean, *self.curves)]
        return min(harms), max(harms)
