"""This module interpolates a ShakeMap between its nodes."""

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore._errors import InputError
from riskcore.readers.conform import Table

_DIGITS = 6  # of a degree, within which two nodes share a column or a row


class ShakeMapGrid:
    """A ShakeMap's nodes form a grid, which may lie across 180 degrees of longitude.

    Attributes:
        extent: Where the grid lies, in words, for a message.
    """

    def __init__(self, table: Table) -> None:
        lon, lat = table.frame[["lon", "lat"]].to_numpy(float).T
        self._west = _western_edge(lon)
        self._column, self._lon = pd.factorize(self._east_of_edge(lon), sort=True)
        self._row, self._lat = pd.factorize(lat.round(_DIGITS), sort=True)
        columns, rows = len(self._lon), len(self._lat)
        is_placed = np.isfinite([lon, lat]).all()
        if not is_placed or min(columns, rows) < 2 or columns * rows > 4 * len(lon):
            raise InputError(
                f"{table.source} is not a grid. Give a ShakeMap's grid.xml or rasters."
            )
        west, east = ((self._west + span + 180) % 360 - 180 for span in (0, self._lon[-1]))
        self.extent = (
            f"longitude {west:.2f} to {east:.2f}, "
            f"latitude {self._lat[0]:.2f} to {self._lat[-1]:.2f}"
        )

    def _east_of_edge(self, lon: Floats) -> Floats:
        return ((lon - self._west).round(_DIGITS) % 360).round(_DIGITS)

    def at(self, values: pd.Series | Floats, lonlat: Floats) -> Floats:
        """Interpolate bilinearly between the nodes.

        Args:
            values: One for each row of the table.
            lonlat: The places (n, 2), in degrees.

        Returns:
            A value (n,) for each place: NaN outside the grid, or beside a node with no value.
        """
        from scipy.ndimage import map_coordinates

        grid = np.full((len(self._lon), len(self._lat)), np.nan)
        grid[self._column, self._row] = values
        wanted = (self._east_of_edge(lonlat[:, 0]), lonlat[:, 1].round(_DIGITS))
        place = np.array(
            [
                np.interp(x, axis, np.arange(len(axis)), np.nan, np.nan)
                for x, axis in zip(wanted, (self._lon, self._lat), strict=True)
            ]
        )
        found, known = (
            map_coordinates(each, np.nan_to_num(place), order=1, mode="nearest")
            for each in (np.nan_to_num(grid), 1.0 * np.isfinite(grid))
        )
        return np.where((known > 1 - 1e-6) & np.isfinite(place).all(axis=0), found, np.nan)


def _western_edge(lon: Floats) -> float:
    """Return the longitude that follows the widest gap, going east round the Earth."""
    distinct = np.unique(lon[np.isfinite(lon)].round(_DIGITS) % 360)
    if not len(distinct):
        return 0.0
    return float(distinct[np.diff(distinct, prepend=distinct[-1] - 360).argmax()])
