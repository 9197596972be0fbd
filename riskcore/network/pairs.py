"""The pairs of zones that a solve follows, and the layout of their values."""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints


class Pairs(NamedTuple):
    """Some or all of the cells of an (origins, zones) table, origin by origin.

    Values for all of them keep the table's shape, and values for some are (pairs,).
    """

    origins: Ints  # the zone of each row
    zones: int
    cells: Ints | None = None  # in the flattened table; all, unless given

    @property
    def starts(self) -> Ints:
        """Return the (pairs,) zones where they start."""
        if self.cells is None:
            return np.repeat(self.origins, self.zones)
        return self.origins[self.cells // self.zones]

    @property
    def ends(self) -> Ints:
        """Return the (pairs,) zones where they end."""
        if self.cells is None:
            return np.tile(np.arange(self.zones), len(self.origins))
        return self.cells % self.zones

    def first_of(self, row: int) -> int:
        """Count the pairs in the rows before this one."""
        first = row * self.zones
        return first if self.cells is None else int(np.searchsorted(self.cells, first))

    def of(self, table: Floats) -> Floats:
        """Return the pairs' values in an (origins, zones) table."""
        return table if self.cells is None else table.ravel()[self.cells]

    def table(self, values: Floats) -> Floats:
        """Lay the pairs' values out as (origins, zones), with 0 for any other pair."""
        if self.cells is None:
            return values
        table = np.zeros((len(self.origins), self.zones))
        table.ravel()[self.cells] = values
        return table

    def at_both_ends(self, values: Floats) -> Floats:
        """Return the (zones,) sums of the values of the pairs that start or end in each."""
        sent, received = (
            np.bincount(end, values.ravel(), self.zones) for end in (self.starts, self.ends)
        )
        return np.add(sent, received, dtype=float)
