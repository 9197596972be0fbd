"""The held-out samples' damage and previewed losses under any plan. No slider changes either."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.inputs.options import Options, PlanArray
from riskcore.retrofit.paired_samples import PairedSamples, damage_by_option, damage_with
from riskcore.simulation.run import CHECK

_PLANS_KEPT = 200


class Changes(NamedTuple):
    """The (cells,) places where a plan changes an asset's damage in a held-out sample."""

    row: Ints
    asset: Ints
    before: Ints
    after: Ints

    def saved(self, per_bridge: Floats) -> Floats:
        """Return what each cell saves of a (bridges, levels) harm."""
        return per_bridge[self.asset, self.before] - per_bridge[self.asset, self.after]


class Replay:
    """Some rows of the held-out half, under any plan. Threads may share it."""

    def __init__(self, paired: PairedSamples, options: Options, rows: Ints) -> None:
        self._paired, self._options, self.rows = paired, options, rows
        self._previews = lru_cache(3 * _PLANS_KEPT)(self._preview)
        self._changes = lru_cache(_PLANS_KEPT)(self._find_changes)

    @cached_property
    def _by_option(self) -> Ints:
        return damage_by_option(self._paired.run.half(CHECK), self.rows, self._options)

    @cached_property
    def _by_school(self) -> dict[str, Ints]:
        """The same under each school's jackets. Only the options that they change are redone."""
        options, found = self._options, {}
        for school, factor in options.schools.items():
            found[school] = self._by_option.copy()
            for option in np.flatnonzero((factor != options.factor).any(axis=(0, 2))):
                factors = options.factors_of(np.full(len(factor), option), school)
                found[school][option] = damage_with(
                    self._paired.run.half(CHECK), self.rows, factors
                )
        return found

    @property
    def before(self) -> Ints:
        """The (rows, bridges) damage with no retrofit."""
        return self._by_option[0]

    def damage(self, plan: PlanArray, school: str | None = None) -> Ints:
        """Return the (rows, bridges) damage under a plan."""
        by_option, chosen = (
            self._by_school[school] if school else self._by_option,
            plan.nonzero()[0],
        )
        damage = self.before.copy()
        damage[:, chosen] = by_option[plan[chosen], :, chosen].T
        return damage

    def preview(self, plan: PlanArray, school: str | None = None) -> Floats:
        """Return the (rows,) losses under a plan, by the surrogate. Do not change them."""
        return self._previews(plan.astype(np.int64).tobytes(), school)

    def _preview(self, plan: bytes, school: str | None) -> Floats:
        damage = self.damage(np.frombuffer(plan, np.int64), school)
        return self._paired.preview(CHECK.in_run(self.rows), damage)

    def changes(self, plan: PlanArray) -> Changes:
        return self._changes(plan.astype(np.int64).tobytes())

    def _find_changes(self, plan: bytes) -> Changes:
        after = self.damage(np.frombuffer(plan, np.int64))
        cells = np.nonzero(after != self.before)
        return Changes(self.rows[cells[0]], cells[1], self.before[cells], after[cells])
