"""This module defines the [bridges] table of study.toml."""

from typing import Literal

from riskcore.study.schema.fields import (
    Columns,
    Name,
    Positive,
    Section,
)


class BridgesSpec(Section):
    """This table names the inventory, and says how its bridges are tied to the roads."""

    file: str | None = None
    classes: str | None = None  # a table of fragility classes, joined by id
    layer: str | None = None
    crs: str | None = None
    length_unit: Literal["m", "ft"] | None = None
    state: str | None = None
    snap_m: Positive = 50.0
    close_crossed_roads: bool = False
    include_culverts: bool = False
    one_per_link: bool = False
    columns: Columns = {}
    names: dict[str, Name] = {}  # bridge id -> what to call it
    # Bridge id -> its link, or a list of all its links, or "" to leave the bridge out.
    links: dict[str, str | tuple[str, ...]] = {}
