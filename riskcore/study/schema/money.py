"""The [money] table of study.toml, and the published prices that fill in what it leaves out."""

from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from riskcore.fragility.restoration import HAZUS_REPAIR_RATIOS
from riskcore.study.schema.fields import NotNegative, Positive, Section, Share, never_falls

DOLLAR_YEAR = 2023
DOLLARS = ("$", "US$", "USD")
_GDP_DEFLATOR = {2019: 103.979, 2023: 122.273}  # Bureau of Economic Analysis; 2017 is 100
_KM_A_MILE, _M2_A_FT2 = 1.609344, 0.09290304
PEOPLE_A_VEHICLE = 1.52  # USDOT's, for cars
USDOT = "USDOT, Benefit-Cost Analysis Guidance (May 2025)"


def in_dollar_year(amount: float, year: int) -> float:
    """Bring dollars of one year to DOLLAR_YEAR, by the GDP deflator as USDOT asks."""
    return amount * _GDP_DEFLATOR[DOLLAR_YEAR] / _GDP_DEFLATOR[year]


class Price(NamedTuple):
    """A default, and where it is published."""

    label: str
    default: float
    source: str
    is_money: bool = True  # in dollars of DOLLAR_YEAR
    is_confirmed: bool = True  # read in its source, or in a tool or a paper that quotes it


# fmt: off
PRICES = {
    "value_of_time": Price(
        "An hour of a car's time", round(21.10 * PEOPLE_A_VEHICLE, 2),
        f"{USDOT}: $21.10 a person, and {PEOPLE_A_VEHICLE} people",
    ),
    "truck_value_of_time": Price(
        "An hour of a truck's time", 35.70, f"{USDOT}: its driver", is_confirmed=False
    ),
    "car_cost_per_km": Price(
        "Running a car for a km", round(0.56 / _KM_A_MILE, 3), f"{USDOT}: $0.56 a mile"
    ),
    "truck_cost_per_km": Price(
        "Running a truck for a km", round(1.27 / _KM_A_MILE, 3), f"{USDOT}: $1.27 a mile",
        is_confirmed=False,
    ),
    "value_of_life": Price("A statistical life", 13.2e6, USDOT),
    "value_of_serious_injury": Price("A serious injury", 1_254_700, f"{USDOT}: incapacitating"),
    "value_of_other_injury": Price("A lesser injury", 118_000, f"{USDOT}: possible injury"),
    "replacement_cost_per_m2": Price(
        "Replacing a m² of deck", round(398 / _M2_A_FT2),
        "Hazus's cost for the bridge's class (California, 2019, raised by the GDP deflator). With"
        " no class, FHWA's $398 a square foot, as here",
    ),
    "discount_rate": Price("Discount rate", 0.07, USDOT, is_money=False),
    "horizon_years": Price(
        "Years of benefits, from opening", 30, f"{USDOT}: the longest period",
        is_money=False, is_confirmed=False,
    ),
    "service_years": Price(
        "Years that a retrofit lasts", 50, "FEMA's useful life for major infrastructure",
        is_money=False, is_confirmed=False,
    ),
    "upkeep_share": Price(
        "Upkeep a year, as a share of the cost", 0.0,
        "Riskcore's assumption: a retrofit adds none", is_money=False,
    ),
}
# fmt: on

# A price that is left out keeps its ratio to this one, if the study gives that.
_FOLLOWS = {
    "value_of_serious_injury": "value_of_life",
    "value_of_other_injury": "value_of_life",
    "truck_cost_per_km": "car_cost_per_km",
}


class MoneySpec(Section):
    """The [money] table. A price that is None takes the preset's."""

    preset: Literal["usdot"] = "usdot"
    value_of_time: NotNegative | None = None
    truck_value_of_time: NotNegative | None = None
    car_cost_per_km: NotNegative | None = None
    truck_cost_per_km: NotNegative | None = None
    value_of_life: NotNegative | None = None
    value_of_serious_injury: NotNegative | None = None
    value_of_other_injury: NotNegative | None = None
    replacement_cost_per_m2: NotNegative | None = None
    discount_rate: Annotated[float, Field(ge=0, le=0.5)] | None = None
    horizon_years: Positive | None = None
    service_years: Positive | None = None
    upkeep_share: Share | None = None
    repair_ratios: Annotated[
        tuple[NotNegative, ...], Field(min_length=4, max_length=4), AfterValidator(never_falls)
    ] = HAZUS_REPAIR_RATIOS

    def leader(self, key: str) -> str | None:
        """Name the study's own price that sets this one, or return None if the preset does."""
        follows = _FOLLOWS | {"truck_value_of_time": "value_of_time"}
        return next(
            (k for k in (key, follows.get(key)) if k and getattr(self, k) is not None), None
        )

    def value(self, key: str) -> float:
        """Return a price. With no price for trucks' time, `value_of_time` is any vehicle's."""
        if (leader := self.leader(key)) is None:
            return PRICES[key].default
        ratio = PRICES[key].default / PRICES[leader].default if _FOLLOWS.get(key) == leader else 1
        return float(getattr(self, leader) * ratio)

    def source(self, key: str) -> str:
        """Say where a price comes from and, if it is published money, of which year."""
        price, leader = PRICES[key], self.leader(key)
        if leader is None:
            year = f". {DOLLAR_YEAR} dollars" * price.is_money
            return f"{price.source}{year}{'' if price.is_confirmed else ' (unconfirmed)'}"
        return "The study's own" + f", by {PRICES[leader].label.lower()}" * (leader != key)
