"""Two runs side by side: the inputs that differ, and what that did to the loss and the plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95, Floats
from riskcore._errors import InputError, joined
from riskcore._numbers import money
from riskcore.results.case_results import CaseResults, results_of
from riskcore.results.cautions import cautions_of, distinct
from riskcore.results.curve import LossCurve, loss_curve
from riskcore.results.decision import draft_of
from riskcore.results.differences import differences
from riskcore.risk.weights import ValueWithError, Weights, weigh
from riskcore.simulation.aspects import PEOPLE, PRICES, aspects
from riskcore.simulation.measures import DIRECT_COST, TOTAL_COST, find_measure
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import Run
from riskcore.study.decision import decided
from riskcore.study.schema import StudySpec

_MODELS = "the models"
_SIDES = "The earlier", "The later"


class Cause(NamedTuple):
    """The part of a difference in the expected annual loss that comes from some changes."""

    changes: tuple[str, ...]
    amount: ValueWithError


def _is_clear(amount: ValueWithError) -> bool:
    return abs(amount.value) > Z_95 * amount.standard_error


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each side is a run with its study's own decision, and no slider moved."""

    sides: tuple[CaseResults, CaseResults]
    plans: tuple[dict[str, str], dict[str, str]] | None  # options by bridge id, if both have one
    own_cautions: tuple[str, ...]
    problems: tuple[str, ...]  # of the plans

    @cached_property
    def measure(self) -> str:
        """The loss in money that both runs hold."""
        return TOTAL_COST if all(side.counts_delay for side in self.sides) else DIRECT_COST

    @property
    def currency(self) -> str:
        return self.sides[1].spec.retrofit.currency

    @cached_property
    def changes(self) -> list[str]:
        """The inputs that differ, in sentences."""
        first, second = self.sides
        said = differences(first.run.study, second.run.study, first.spec, second.spec)
        models = "The runs were made with other models, or other versions of them."
        return [*said, *[models] * (_MODELS in self._changed)]

    @cached_property
    def _changed(self) -> list[str]:
        """The aspects that differ, of those that bear on the loss."""
        first, second = (side.run for side in self.sides)
        old, new = aspects(first.study), aspects(second.study)
        then, now = first.manifest, second.manifest
        is_revised = then.earlier_models != now.earlier_models or any(
            version != now.models.get(name, version) for name, version in then.models.items()
        )
        changed = [name for name in new if old[name] != new[name] and name != PEOPLE]
        return [*changed, *[_MODELS] * is_revised]

    def curves(self, measure: str | None = None) -> list[LossCurve]:
        return [loss_curve(side.run, measure or self.measure) for side in self.sides]

    def curve_frames(self) -> list[pd.DataFrame]:
        """Tabulate both curves of the loss, across the second's range."""
        levels = self.curves()[1].frame()["threshold"].tolist()
        return [loss_curve(side.run, self.measure, None, levels).frame() for side in self.sides]

    @cached_property
    def _weights(self) -> list[Weights]:
        return [weigh(side.run.for_measure(self.measure)) for side in self.sides]

    @cached_property
    def _terms(self) -> list[Floats]:
        return [weights.rate * weights.run.values(self.measure) for weights in self._weights]

    @property
    def losses(self) -> list[ValueWithError]:
        """Each one's expected annual loss."""
        return list(map(Weights.total, self._weights, self._terms))

    @cached_property
    def is_paired(self) -> bool:
        """Whether the runs have the same earthquakes, as after an edit of prices or curves."""
        first, second = (weights.run.samples for weights in self._weights)
        names = "source", "key", "eta", "keep_probability"
        return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)

    def _from(self, terms: Floats) -> ValueWithError:
        """Return the second's loss, less that which these terms of the first's samples give."""
        if self.is_paired:
            return self._weights[1].total(self._terms[1] - terms)
        old, new = self._weights[0].total(terms), self.losses[1]
        error = float(np.hypot(old.standard_error, new.standard_error))
        return ValueWithError(new.value - old.value, error)

    @property
    def difference(self) -> ValueWithError:
        return self._from(self._terms[0])

    @property
    def is_clear(self) -> bool:
        """Whether the difference is more than sampling error, at 95%."""
        return _is_clear(self.difference)

    @cached_property
    def causes(self) -> list[Cause]:
        """Split the difference. Prices are put on the first's samples, and the rest remains."""
        weights, terms, found = self._weights[0], self._terms[0], []
        if PRICES in self._changed:
            study = weights.run.study
            prices = {"money": self.sides[1].run.study.spec.money}
            measure = find_measure(
                self.measure, replace(study, spec=study.spec.model_copy(update=prices))
            )
            repriced = weights.rate * measure.values(
                weights.run.outcomes, weights.run.samples.damage
            )
            found.append(Cause((PRICES,), weights.total(repriced - terms)))
            terms = repriced
        if others := tuple(name for name in self._changed if name != PRICES):
            found.append(Cause(others, self._from(terms)))
        return found

    @property
    def headline(self) -> str:
        old, new = (loss.value for loss in self.losses)
        first, second = (
            money(loss, side.spec.retrofit.currency, 2)
            for loss, side in zip((old, new), self.sides, strict=True)
        )
        if not self.is_clear:
            return f"The expected annual loss is much the same: {first}, and {second}"
        return (
            f"The expected annual loss {'rises' if new > old else 'falls'} from {first} to {second}"
        )

    def _amount(self, amount: ValueWithError) -> str:
        size = money(abs(amount.value), self.currency, 2)
        margin = money(Z_95 * amount.standard_error, self.currency, 1)
        return f"{size} {'more' if amount.value > 0 else 'less'} (± {margin})"

    @property
    def verdict(self) -> str:
        """Says whether the difference is more than sampling error, and what caused it."""
        if not (self.difference.value or self.difference.standard_error):
            return "The runs give the very same loss."
        how = "more than" if self.is_clear else "within"
        paired = ", as the runs share their earthquakes" if self.is_paired and self.is_clear else ""
        old, new = (float(f"{loss.value:.2g}") for loss in self.losses)  # as the headline has them
        is_large = abs(new - old) >= 0.1 * max(old, new)
        shown = replace(self.difference, value=new - old) if is_large else self.difference
        said = [f"That is {self._amount(shown)} a year: {how} sampling error{paired}."]
        if not self.causes:
            said.append("No input that bears on it differs, so it comes from the samples alone.")
        for names, amount in self.causes:
            what = joined(names)
            if not _is_clear(amount):
                said.append(f"These samples show no effect of the change in {what}.")
            elif len(self.causes) == len(names) == 1:
                said.append(f"It comes from the change in {what}.")
            else:
                apart = " These samples cannot tell those apart." if len(names) > 1 else ""
                said.append(f"The change in {what} makes it {self._amount(amount)}.{apart}")
        return " ".join(said)

    def frame(self) -> pd.DataFrame:
        """Return a row for each project that came in, went out, or takes another option."""
        old, new = self.plans or ({}, {})
        names = {
            own: name
            for assets in (side.run.study.assets for side in self.sides)
            for own, name in zip(assets.ids, assets.names, strict=True)
        }
        rows = [
            (own, names[own], change, old.get(own, ""), new.get(own, ""))
            for change, ids in (
                ("added", [own for own in new if own not in old]),
                ("dropped", [own for own in old if own not in new]),
                ("changed", [own for own in new if old.get(own, new[own]) != new[own]]),
            )
            for own in ids
        ]
        return pd.DataFrame(rows, columns=["bridge_id", "name", "change", "first", "second"])

    def projects(self, change: str) -> list[str]:
        """Return the ids that were 'added', 'dropped' or 'changed'."""
        table = self.frame()
        return table["bridge_id"][table["change"] == change].tolist()

    @property
    def cautions(self) -> list[str]:
        own = [cautions_of(side.run) for side in self.sides]
        said = [
            line if all(line in lines for lines in own) else f"{name} run: {line}"
            for name, lines in zip(_SIDES, own, strict=True)
            for line in lines
        ]
        if self.measure == DIRECT_COST:
            said.append("Delay is not compared: a run has no samples of its cost.")
        if self.sides[0].spec.retrofit.currency != self.currency:
            said.insert(0, "The studies name different currencies, which are not converted.")
        if self.plans and not self._changed and self.plans[0].keys() != self.plans[1].keys():
            said.append("Other samples give other plans, which may buy just as much.")
        return distinct(self.problems, self.own_cautions, said)


def compare(
    first: Run,
    second: Run,
    progress: Progress,
    specs: tuple[StudySpec, StudySpec] | None = None,
) -> Comparison:
    """Compare two runs, and the plans of their studies' own decisions.

    Args:
        first: The earlier run, or the one to measure from.
        second: The other.
        progress: Follows the searches for any plan that is not kept, and may cancel them.
        specs: The studies as they now stand, whose decisions may be newer than their runs'.
    """
    one, other = (
        results_of(run, spec, decided(spec.retrofit))
        for run, spec in zip(
            (first, second), specs or (first.study.spec, second.study.spec), strict=True
        )
    )
    plans, said, problems = [], [], []
    for name, side in zip(_SIDES, (one, other), strict=True):
        try:
            if side.kept is None or side.staleness:
                found = draft_of(side, progress).problems
            else:
                found = side.plan_problems
            problems += [f"{name} run: {problem}" for problem in found]
            plans.append(side.options.by_name(side.plan))
        except InputError as error:
            said.append(f"{name} run: it has no plan to compare. {error.problems[0]}")
    both = None if said else (plans[0], plans[1])
    return Comparison((one, other), both, tuple(said), tuple(problems))
