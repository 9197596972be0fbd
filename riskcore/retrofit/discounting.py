"""When a project's money flows, and what each flow is worth in the programme's first year."""

import math
from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.study.schema import MoneySpec


@dataclass(frozen=True)
class Timing:
    """A project's cost is spread evenly over its lead time, and its savings start the year after.

    They run for the horizon, with its upkeep. In their last year it is left with the share of its
    cost that its remaining life is of its whole life. Year 1 is not discounted.
    """

    discount_rate: float
    horizon_years: float
    service_years: float
    upkeep_share: float
    lead_years: int

    @classmethod
    def of(cls, money: MoneySpec, lead_years: int) -> "Timing":
        keys = "discount_rate", "horizon_years", "service_years", "upkeep_share"
        return cls(**{key: money.value(key) for key in keys}, lead_years=lead_years)

    @property
    def share_left(self) -> float:
        return max(1 - self.horizon_years / self.service_years, 0.0)

    def discount(self, year: Floats | float) -> Floats:
        return np.asarray((1 + self.discount_rate) ** (1.0 - np.asarray(year)))

    def _annuity(self, years: float) -> float:
        """Return what 1 a year is worth in its first year. A last part of a year counts in part."""
        whole, rate = math.floor(years), self.discount_rate
        last = (1 + rate) ** -whole
        return ((1 - last) * (1 + rate) / rate if rate > 1e-12 else whole) + last * (years - whole)

    def of_cost(self, start: Ints) -> Floats:
        """Return the present value of 1 of capital, for projects that start in these years."""
        return self.discount(start) * self._annuity(self.lead_years) / self.lead_years

    def of_saving(self, start: Ints) -> Floats:
        """Return the present value of their saving 1 a year."""
        return self.discount(start + self.lead_years) * self._annuity(self.horizon_years)

    def of_upkeep(self, start: Ints) -> Floats:
        """Return that of the upkeep of 1 of capital, as a benefit below zero."""
        return -self.upkeep_share * self.of_saving(start)

    def of_residual(self, start: Ints) -> Floats:
        """Return that of what is left of 1 of capital."""
        return self.share_left * self.discount(self.last_year(start))

    def last_year(self, start: Ints) -> Ints:
        return start + self.lead_years + math.ceil(self.horizon_years) - 1

    def shares(self, start: Ints, year: Ints) -> tuple[Floats, Floats, Floats]:
        """Return the (years, projects) shares of the cost, of a year's savings, and of the end."""
        open_for = year[:, None] - start - self.lead_years
        return (
            ((open_for < 0) & (year[:, None] >= start)) / self.lead_years,
            (open_for >= 0) * np.clip(self.horizon_years - open_for, 0, 1),
            1.0 * (year[:, None] == self.last_year(start)),
        )
