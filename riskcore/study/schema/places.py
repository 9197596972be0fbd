"""This module defines the [places] and [[lifeline]] tables of study.toml."""

from typing import Literal, Self

from pydantic import Field, model_validator

from riskcore.study.schema.fields import Columns, Name, Positive, Section


class PlacesSpec(Section):
    """This names the critical places, and how soon people must be able to reach one."""

    file: str | None = None
    within_min: Positive = 30.0
    crs: str | None = None
    columns: Columns = {}
    layer: str | None = None


class LifelineSpec(Section):
    """This names a route that must stay whole: by its places, road, links or bridges."""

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
        """These are the places that it passes, in order, if it is given by places."""
        return (self.source, *self.via, self.target) if self.source and self.target else ()

    @model_validator(mode="after")
    def _has_route(self) -> Self:
        if (self.source or self.target or self.via) and not self.stops:
            raise ValueError("give both from and to.")
        if not (self.stops or self.road or self.links or self.on or self.over):
            raise ValueError("it has no route. Give from and to, or a road's name.")
        return self
