"""This module defines the [shakemap] table of study.toml."""

from typing import Literal

from riskcore.study.schema.fields import Section


class ShakeMapSpec(Section):
    """This says how a scenario reads a ShakeMap, and may name one."""

    file: str | None = None  # the one that a scenario takes unless it is given another
    component: Literal["larger", "average"] = "larger"  # of the map; the average needs no change
    split_sigma: bool = True  # false: its whole uncertainty is taken as within-event
