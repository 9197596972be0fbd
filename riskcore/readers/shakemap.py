"""USGS ShakeMaps, as grid.xml and uncertainty.xml or as rasters, interpolated between nodes."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, cast
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore._errors import InputError
from riskcore.readers.conform import Table
from riskcore.readers.containers import base_name, unzip
from riskcore.readers.limits import check_limit
from riskcore.readers.parsing import xml_text
from riskcore.readers.raw import RawTable
from riskcore.readers.text import decode, xml_as_utf8

RASTER_SUFFIXES = (".flt", ".hdr")
_IN_GRID = {"PGA": "pga", "PSA03": "sa03", "PSA10": "sa10"}
_IN_CM_S = {"": 1, "cms": 1, "cm/s": 1, "cm/sec": 1, "m/s": 100}
_IN_RASTER = {"pga": "pga_g", "psa0p3": "sa03_g", "psa1p0": "sa10_g", "pgv": "pgv_cm_s"}
_PER_G = {"": 100, "pctg": 100, "%g": 100, "g": 1}  # a blank unit is ShakeMap's usual one

_Columns = dict[str, Floats]


def is_grid(content: bytes) -> bool:
    """Tell whether an XML file is one of a ShakeMap's grids."""
    return re.search(rb"<(\w+:)?shakemap_grid", content[:4000]) is not None


def identity(members: Mapping[str, bytes]) -> tuple[str, str, str]:
    """Return a map's earthquake by name and by id, and its version. Only a grid gives them."""
    for content in filter(is_grid, members.values()):
        parser: ElementTree.XMLPullParser[Any] = ElementTree.XMLPullParser(["start"])
        parser.feed(content[:4000])
        said = dict[str, str]()
        with suppress(ElementTree.ParseError):
            for _, element in cast(
                "Iterator[tuple[str, ElementTree.Element]]", parser.read_events()
            ):
                said |= element.attrib
        name, size = said.get("event_description", "").strip(), said.get("magnitude")
        title = f"M {size}, {name}" if size and name else name
        return title, said.get("event_id", ""), said.get("shakemap_version", "")
    return "", "", ""


def is_product(members: Mapping[str, bytes]) -> bool:
    """Tell whether the files of a zip or a folder are those of a ShakeMap."""
    return any(
        name.lower().endswith(RASTER_SUFFIXES) or is_grid(xml_as_utf8(content[:4000]))
        for name, content in members.items()
    )


def read_files(source: str, members: Mapping[str, bytes]) -> RawTable:
    """Read a ShakeMap as one row for each node of its grid that has shaking, in g."""
    files = {base_name(name): content for name, content in members.items()}
    for name in [name for name in files if name.lower().endswith(".xml.zip")]:
        files |= unzip(name, files.pop(name))
    grids = [_grid(name, xml) for name, c in files.items() if is_grid(xml := xml_as_utf8(c))]
    parts = [part for part in grids or _rasters(source, files) if len(part[1]) > 2]
    parts.sort(key=lambda part: not any(name.endswith("_g") for name in part[1]))
    if not parts or not any(name.endswith("_g") for name in parts[0][1]):
        raise InputError(
            f"{source} holds no PGA or spectral acceleration. Give a ShakeMap's grid.xml, or its "
            "raster product with files such as psa1p0_mean.flt and psa1p0_mean.hdr."
        )
    (first, columns), notes = parts[0], []
    for name, other in parts[1:]:
        if len(other["lon"]) == len(columns["lon"]) and all(
            np.allclose(other[axis], columns[axis], rtol=0, atol=1e-3) for axis in ("lon", "lat")
        ):
            columns = other | columns
        else:
            notes.append(f"{name} is on another grid than {first}, and was left out.")
    shaken = np.any([np.isfinite(v) for name, v in columns.items() if name.endswith("_g")], axis=0)
    cells = [values[shaken].tolist() for values in columns.values()]
    numbers = np.flatnonzero(shaken) + 1
    return RawTable(
        source,
        "ShakeMap",
        list(columns),
        cells.__getitem__,
        numbers,
        "node",
        "shakemap",
        notes=notes,
    )


def _grid(name: str, content: bytes) -> tuple[str, _Columns]:
    try:
        root = ElementTree.fromstring(xml_text(content, name))
        fields = sorted(root.findall("{*}grid_field"), key=lambda field: int(field.attrib["index"]))
        words = root.findtext("{*}grid_data", "").split()
        check_limit(name, len(words), "cells")
        values = np.array(words, float).reshape(-1, len(fields)).T
        found = {f.attrib["name"].upper(): (f, v) for f, v in zip(fields, values, strict=True)}
        columns = {"lon": (found["LON"][1] + 180) % 360 - 180, "lat": found["LAT"][1]}
    except InputError:
        raise
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{name} is cut short or damaged. Download it again.") from error
    columns["lon"] = columns["lon"].round(8)
    for theirs, ours in _IN_GRID.items():
        if theirs in found:
            field, shaking = found[theirs]
            if (unit := field.get("units", "").strip().lower()) not in _PER_G:
                raise InputError(f"{name}: {theirs} is in '{unit}'. Give it in pctg or g.")
            columns[f"{ours}_g"] = (shaking / _PER_G[unit]).round(10)
        if f"STD{theirs}" in found:
            columns[f"{ours}_sigma"] = _log_sigma(*found[f"STD{theirs}"])
    if "PGV" in found:
        field, speed = found["PGV"]
        if (unit := field.get("units", "").strip().lower()) not in _IN_CM_S:
            raise InputError(f"{name}: PGV is in '{unit}'. Give it in cm/s.")
        columns["pgv_cm_s"] = speed * _IN_CM_S[unit]
    if "STDPGV" in found:
        columns["pgv_sigma"] = _log_sigma(*found["STDPGV"])
    if (event := root.find("{*}event")) is not None:
        with suppress(ValueError):
            magnitude = float(event.get("magnitude", ""))
            columns["event_magnitude"] = np.full(len(columns["lon"]), magnitude)
    return name, columns


def _log_sigma(field: ElementTree.Element, values: Floats) -> Floats:
    """Return the standard deviation of the logarithm, which some grids give exponentiated."""
    unit = field.get("units", "").strip().lower()
    if unit and not unit.startswith(("ln", "log")):
        factor = values / _PER_G.get(unit, 1)
        if (factor[np.isfinite(factor)] >= 1).all():
            return np.log(factor)
    return values


def _rasters(source: str, files: Mapping[str, bytes]) -> list[tuple[str, _Columns]]:
    """Read each raster of shaking or of its sigma. The files' means are of ln(g), or ln(cm/s)."""
    lower, parts = {name.lower(): content for name, content in files.items()}, []
    for theirs, ours in _IN_RASTER.items():
        sigma = ours.partition("_")[0] + "_sigma"
        for stem, column in ((f"{theirs}_mean", ours), (f"{theirs}_std", sigma)):
            if sum(stem + suffix in lower for suffix in RASTER_SUFFIXES) == 1:
                raise InputError(f"{source}: {stem} needs its .flt and its .hdr. Give both.")
            if f"{stem}.flt" in lower:
                lon, lat, values = _raster(stem, lower[f"{stem}.hdr"], lower[f"{stem}.flt"])
                if column.endswith("_g") and (values > 3).any():
                    raise InputError(f"{stem}.flt is not in ln(g). Give ShakeMap's own raster.")
                values = np.exp(values) if column == ours else values
                parts.append((f"{stem}.flt", {"lon": lon, "lat": lat, column: values}))
    return parts


def _raster(stem: str, header: bytes, content: bytes) -> tuple[Floats, Floats, Floats]:
    lines = (line.upper().split() for line in decode(header, f"{stem}.hdr")[0].splitlines())
    said = {words[0]: words[1] for words in lines if len(words) > 1}
    try:
        rows, columns = int(said["NROWS"]), int(said["NCOLS"])
        order = ">" if said.get("BYTEORDER", "I").startswith("M") else "<"
        values = np.frombuffer(content, f"{order}f4").reshape(rows, columns).astype(float)
        lon = float(said["ULXMAP"]) + float(said["XDIM"]) * np.arange(columns)  # of cells' centres
        lat = float(said["ULYMAP"]) - float(said["YDIM"]) * np.arange(rows)
        values[values == np.float32(said.get("NODATA", "nan"))] = np.nan
    except (KeyError, ValueError) as error:
        raise InputError(f"{stem}.flt does not fit {stem}.hdr. Download both again.") from error
    return (
        np.tile(((lon + 180) % 360 - 180).round(8), rows),
        np.repeat(lat.round(8), columns),
        values.ravel(),
    )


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
            map_coordinates(layer, np.nan_to_num(place), order=1, mode="nearest")
            for layer in (np.nan_to_num(grid), 1.0 * np.isfinite(grid))
        )
        return np.where((known > 1 - 1e-6) & np.isfinite(place).all(axis=0), found, np.nan)


def _western_edge(lon: Floats) -> float:
    """Return the longitude that follows the widest gap, going east round the Earth."""
    distinct = np.unique(lon[np.isfinite(lon)].round(_DIGITS) % 360)
    if not len(distinct):
        return 0.0
    return float(distinct[np.diff(distinct, prepend=distinct[-1] - 360).argmax()])
