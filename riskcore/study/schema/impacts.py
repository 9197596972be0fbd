"""The tables of study.toml on access, critical places, districts, lifelines and recovery."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskcore.fragility.restoration import HAZUS_MEAN_DAYS, HAZUS_SD_DAYS
from riskcore.study.schema.fields import (
    Columns,
    Name,
    NotNegative,
    Positive,
    Section,
    named_apart,
    never_falls,
)
from riskcore.study.schema.inputs import names_files, table_of

_ByState = Annotated[tuple[NotNegative, ...], Field(min_length=4, max_length=4)]
_Rising = Annotated[_ByState, AfterValidator(never_falls)]
_Constant = Annotated[float, Field(ge=-50, le=50)]


class Connection(Section):
    """A connection joins two places, each a name, a node's id or 'lon, lat'."""

    name: Name
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")

    @model_validator(mode="after")
    def _apart(self) -> Self:
        if self.source == self.target:
            raise ValueError("it starts where it ends. Give two different places.")
        return self


_TransitFile = Annotated[str, table_of("transit")]


@names_files("transit")
class TransitSpec(Section):
    """The transit lines, and how damage stops them."""

    lines: str | None = None
    structures: str | None = None
    snap_m: NotNegative = 30.0  # a road bridge this near a line is shared with it
    not_shared: tuple[str, ...] = ()
    closes: Literal["section", "line"] = "section"
    access_km: Positive = 5.0
    access_kph: Positive = 15.0
    crs: str | None = None
    columns: dict[_TransitFile, Columns] = {}
    layers: dict[_TransitFile, str] = {}


class Segment(Section):
    """A segment is a share of the people, with a constant in the utility of each mode."""

    name: Name
    share: Positive
    value_of_time: Positive  # per hour
    car: _Constant = 0.0
    transit: _Constant = 0.0
    walk: _Constant = 0.0
    home: _Constant = -4.0


# Made up and uncalibrated. Income: share, value of time. Cars: shares by income, then constants.
_INCOMES = {"Low": (0.27, 7), "Medium": (0.26, 12), "High": (0.24, 18), "Very high": (0.23, 30)}
_CARS = {
    "no car": ((0.2, 0.06, 0.03, 0.02), {"car": -2.5, "transit": 0.5, "walk": 0.0}),
    "few cars": ((0.2, 0.18, 0.14, 0.1), {"car": -0.6, "transit": -0.2, "walk": -0.4}),
    "enough cars": ((0.6, 0.76, 0.83, 0.88), {"car": 0.0, "transit": -1.0, "walk": -0.8}),
}
DEFAULT_SEGMENTS = tuple(
    Segment(
        name=f"{income} income, {cars}",
        share=round(share * shares[index], 4),
        value_of_time=value_of_time,
        **constants,
    )
    for index, (income, (share, value_of_time)) in enumerate(_INCOMES.items())
    for cars, (shares, constants) in _CARS.items()
)
_AccessFile = Annotated[str, table_of("accessibility")]


@names_files("accessibility")
class AccessibilitySpec(Section):
    """The model of who can reach what, and by which mode."""

    zones: str | None = None
    decay_per_min: Annotated[float, Field(gt=0, le=1)] = 0.06
    car_cost_per_km: NotNegative = 0.15
    transit_fare: NotNegative = 2.0
    segment: Annotated[tuple[Segment, ...], Field(min_length=1), AfterValidator(named_apart)] = (
        DEFAULT_SEGMENTS
    )
    calibrated: bool = False  # the user's word; until then every result says uncalibrated
    damage_maps: str | None = None  # as exported for an outside model ...
    zone_results: str | None = None  # ... and what that model found
    crs: str | None = None
    columns: dict[_AccessFile, Columns] = {}
    layers: dict[_AccessFile, str] = {}


class RecoverySpec(Section):
    """The [recovery] table: how long repairs take, and the day that is evaluated."""

    day: NotNegative = 0.0  # on which the study is evaluated
    mean_days: _Rising = HAZUS_MEAN_DAYS
    sd_days: _ByState = HAZUS_SD_DAYS
    solves: Annotated[int, Field(ge=1, le=10_000)] | None = None  # by the network unless given
    by_length: bool | None = None

    @property
    def scales_by_length(self) -> bool:
        """Whether a longer bridge takes longer to rebuild: by default, with Hazus's times alone."""
        return self.mean_days == HAZUS_MEAN_DAYS if self.by_length is None else self.by_length


@names_files("places")
class PlacesSpec(Section):
    """The critical places, and how soon people must be able to reach one."""

    file: str | None = None
    kind: Name | None = None  # of those whose rows give none
    within_min: Positive = 30.0
    crs: str | None = None
    columns: Columns = {}
    layer: str | None = None


@names_files("districts")
class DistrictsSpec(Section):
    """The areas by which losses and gains are totalled."""

    file: str | None = None
    crs: str | None = None
    columns: Columns = {}
    layer: str | None = None


class LifelineSpec(Section):
    """A route that must stay whole: by its places, road, links or bridges."""

    name: Name
    source: Name | None = Field(None, alias="from")
    target: Name | None = Field(None, alias="to")
    via: tuple[Name, ...] = ()
    road: Name | None = None  # all of it or, between two places, the one to keep to
    links: tuple[Name, ...] = ()
    on: tuple[Name, ...] = ()  # bridges' ids, beside those that are found
    over: tuple[Name, ...] = ()
    leave_out: tuple[Name, ...] = ()
    find_bridges: bool = True
    fails_at: Literal["slight", "moderate", "extensive", "complete"] = "extensive"

    @property
    def stops(self) -> tuple[str, ...]:
        """The places that it passes, in order, if it is given by places."""
        return (self.source, *self.via, self.target) if self.source and self.target else ()

    @model_validator(mode="after")
    def _has_route(self) -> Self:
        if (self.source or self.target or self.via) and not self.stops:
            raise ValueError("give both from and to.")
        if not (self.stops or self.road or self.links or self.on or self.over):
            raise ValueError("it has no route. Give from and to, or a road's name.")
        return self
