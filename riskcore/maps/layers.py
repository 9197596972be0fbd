"""The pieces that maps are made of."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pydeck
import shapely

from riskcore._arrays import Bools, Floats, Ints
from riskcore.charts import style
from riskcore.charts.style import SOURCE_COLOURS
from riskcore.hazard.hazard_model import Hazard
from riskcore.hazard.sources.fault import Fault
from riskcore.hazard.sources.linked import LinkedSections
from riskcore.inputs.access.places import Places, kind_words
from riskcore.inputs.assets import Assets
from riskcore.inputs.hazard.official import source_type
from riskcore.inputs.load import Draft, Study
from riskcore.maps import basemap
from riskcore.maps.rivers import rivers_of
from riskcore.study.network import Network

Legend = Sequence[tuple[str, str]]  # (colour, meaning)
_KIND_COLOURS = {"hospital": "#cc3399", "fire_station": "#e69f00", "port": "#009e9e"}
_OTHER_COLOURS = ("#1d2733", "#56b4e9", "#8a7b00", "#00795c")
_FEW_ROADS = 5000  # more are drawn thinner, and have no tooltips


class LayerData(list[dict[str, Any]]):
    """A layer's rows. Rows that are kept between redraws are serialised only once."""

    @cached_property
    def json(self) -> bytes:
        return json.dumps(self, separators=(",", ":")).encode()


# A function puts off writing them until they are read, which no frame of a drag does.
Notes: TypeAlias = Sequence[str] | Callable[[], Sequence[str]]


@dataclass(frozen=True, eq=False)
class Shaded:
    """A shaded layer keeps its shapes, while its 'colour' and 'size' follow the results."""

    layer: pydeck.Layer
    index: str  # the key of each row's place in the three below
    colours: Sequence[Sequence[int]]  # with size, in at most a hundred combinations
    size: Floats  # in pixels; 0 is not drawn
    given_notes: Notes

    @cached_property
    def notes(self) -> Sequence[str]:
        """The text under each row's tip."""
        return self.given_notes() if callable(self.given_notes) else self.given_notes

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows that are drawn, with all their values, the largest last."""
        rows = [
            row
            | {
                "colour": self.colours[i],
                "size": self.size[i],
                "tip": tip(row["tip"], self.notes[i]),
            }
            for row in self.layer.data
            if self.size[i := row[self.index]]
        ]
        return sorted(rows, key=lambda row: row["size"])


MapLayer: TypeAlias = pydeck.Layer | Shaded


@dataclass(frozen=True)
class Map:
    """Layers, a view and a legend, ready to draw in the browser or as SVG."""

    layers: Sequence[MapLayer]
    view: pydeck.ViewState
    legend: Legend
    height: int
    bounds: basemap.Bounds
    rivers: shapely.Geometry | None = None


@dataclass(frozen=True)
class Scale:
    """Colours for values by band, with one more colour than edges. NaN gets no colour."""

    edges: Sequence[float]
    colours: Sequence[str]
    unit: str = ""

    def levels(self, values: Floats) -> Ints:
        return np.digitize(np.nan_to_num(values), self.edges)

    def colours_of(self, values: Floats, alpha: int = 255) -> list[list[int]]:
        palette = np.array([style.rgb(colour, alpha) for colour in self.colours])
        return (palette[self.levels(values)] * ~np.isnan(values)[:, None]).tolist()

    @property
    def legend(self) -> Legend:
        between = (f"{low:g}–{high:g}" for low, high in pairwise(self.edges))
        labels = [f"Under {self.edges[0]:g}", *between, f"Over {self.edges[-1]:g}{self.unit}"]
        return list(zip(self.colours, labels, strict=True))


def tip(*lines: str) -> str:
    """Join lines into a tooltip.

    Streamlit escapes it, but deck.gl would evaluate one that starts with @@, so that gets a space.
    """
    text = "\n".join(filter(None, lines))
    return " " + text if text.startswith("@@") else text


def bounds_of(lonlat: Floats) -> basemap.Bounds:
    west, south = np.nanmin(lonlat, axis=0).tolist()
    east, north = np.nanmax(lonlat, axis=0).tolist()
    return west, south, east, north


def draw(
    layers: Sequence[MapLayer],
    bounds: basemap.Bounds,
    legend: Legend,
    height: int,
    least_span_deg: float = 0.02,
    *,
    study: Study | Draft | None = None,
) -> Map:
    """Put the layers over the basemap, with the bounds in view on a map 1.25 times as wide.

    With a study, the basemap has the major rivers, fitted to its bridges.
    """
    west, south, east, north = bounds
    latitude = (south + north) / 2
    tall = (north - south) / math.cos(math.radians(latitude))
    degrees_per_pixel = max(tall, (east - west) / 1.25, least_span_deg) * 1.06 / height
    zoom = math.log2(360 / 512 / degrees_per_pixel)
    names = pydeck.Layer(
        "TextLayer",
        basemap.place_names(bounds),
        id="places",
        get_position="at",
        get_text="name",
        get_size=11,
        get_pixel_offset=[0, 9],
        font_settings={"fontSize": 24},
        get_color=style.rgb("#3d4854"),
        font_family="'sans-serif'",
        character_set="'auto'",
        background=True,
        get_background_color=[255, 255, 255, 170],
    )
    view = pydeck.ViewState((west + east) / 2, latitude, zoom)
    rivers = (
        rivers_of(study.network, study.assets and study.assets.structures)
        if study and study.network
        else None
    )
    return Map([*layers, names], view, legend, height, bounds, rivers)


def points(name: str, data: list[dict[str, Any]], **options: Any) -> pydeck.Layer:
    """Draw dots with a place 'at', a 'colour', a 'size' in pixels and a 'tip'."""
    defaults = {"pickable": True, "stroked": True, "get_line_color": [255, 255, 255, 230]}
    return pydeck.Layer(
        "ScatterplotLayer",
        data,
        id=name,
        get_position="at",
        get_fill_color="colour",
        get_radius="size",
        radius_units="'pixels'",
        line_width_units="'pixels'",
        **defaults | options,
    )


def rings(name: str, lonlat: Sequence[Sequence[float]] | Floats, colour: str) -> pydeck.Layer:
    """Draw open circles that draw the eye to these places."""
    data = [{"at": list(map(float, at)), "size": 10, "colour": [0, 0, 0, 0]} for at in lonlat]
    return points(name, data, pickable=False, get_line_color=style.rgb(colour), get_line_width=2)


def paths(name: str, data: list[dict[str, Any]], **options: Any) -> pydeck.Layer:
    """Draw lines with a 'path' and perhaps a 'tip'."""
    return pydeck.Layer(
        "PathLayer", data, id=name, get_path="path", width_units="'pixels'", **options
    )


@lru_cache(maxsize=4)
def road_paths(network: Network) -> list[list[list[float]]]:
    """Return each link's line, with no more detail than a screen shows."""
    xy, row = shapely.get_coordinates(shapely.simplify(network.lines, 5e-5), return_index=True)
    return [part.tolist() for part in np.split(xy.round(5), np.flatnonzero(np.diff(row)) + 1)]


@lru_cache(maxsize=4)
def _road_rows(network: Network) -> LayerData:
    lines, names = road_paths(network), network.road_names
    rows = np.flatnonzero(~network.links["connector"]).tolist()
    return LayerData({"road": row, "path": lines[row], "tip": tip(names[row])} for row in rows)


def road_layer(network: Network, *, faint: bool = False) -> pydeck.Layer:
    rows = _road_rows(network)
    few = len(rows) <= _FEW_ROADS
    return paths(
        "roads",
        rows,
        get_color=style.rgb(style.ROAD, 170 if faint else 255),
        get_width=(1.5 if few else 0.8) * (0.7 if faint else 1),
        pickable=few and not faint,
    )


def shaded_roads(
    network: Network,
    name: str,
    colours: Sequence[Sequence[int]],
    width: Floats,
    notes: Sequence[str],
) -> Shaded:
    """Draw the roads with a colour, a width and a note for each row of the links table."""
    layer = paths(name, _road_rows(network), get_color="colour", get_width="size", pickable=True)
    return Shaded(layer, "road", colours, width, notes)


@lru_cache(maxsize=4)
def _bridge_rows(bridges: Assets) -> LayerData:
    places = zip(bridges.lonlat.round(5).tolist(), bridges.labels, strict=True)
    return LayerData(
        {"bridge": i, "at": at, "tip": tip(name)} for i, (at, name) in enumerate(places)
    )


def bridge_dots(
    study: Study,
    colours: Sequence[Sequence[int]],
    size: Floats,
    notes: Notes,
    outline: str = "#ffffff",
) -> Shaded:
    """Draw the bridges with a colour, a size in pixels and a note for each."""
    layer = points("bridges", _bridge_rows(study.assets), get_line_color=style.rgb(outline, 160))
    return Shaded(layer, "bridge", colours, size, notes)


@lru_cache(maxsize=4)
def _node_rows(network: Network) -> LayerData:
    names = ("A junction" if name.startswith("Node ") else name for name in network.place_names)
    places = zip(network.lonlat.round(5).tolist(), names, strict=True)
    unseen = {"size": 6, "colour": [0, 0, 0, 0]}
    return LayerData(
        {"node": i, "at": at, "tip": tip(name), **unseen} for i, (at, name) in enumerate(places)
    )


def node_targets(network: Network) -> pydeck.Layer:
    """Make invisible dots, by which a click picks a node."""
    return points("nodes", _node_rows(network), stroked=False)


@lru_cache(maxsize=8)
def place_layer(places: Places | None, kind: str = "") -> tuple[list[pydeck.Layer], Legend]:
    """Draw the critical places, or those of one kind, with a colour for each kind."""
    if places is None:
        return [], []
    others = [name for name in places.kinds if name not in _KIND_COLOURS]
    colours = _KIND_COLOURS | dict(zip(others, np.resize(_OTHER_COLOURS, len(others)), strict=True))
    rows = places.table[["kind", "lon", "lat"]].to_numpy(object)
    dots = [
        {
            "id": " " + label,
            "at": [round(lon, 5), round(lat, 5)],
            "colour": style.rgb(colours[own]),
            "size": 7,
            "tip": tip(label, kind_words(own).capitalize()),
        }
        for label, (own, lon, lat) in zip(places.labels, rows, strict=True)
        if kind in ("", own)
    ]
    shown = [kind] if kind else places.kinds
    legend = [(str(colours[name]), kind_words(name).capitalize()) for name in shown]
    return [points("critical", dots, get_line_width=2)], legend


def transit_layers(
    study: Study | Draft, running: Bools | None = None
) -> tuple[list[pydeck.Layer], Legend]:
    """Draw the transit lines, with any section that is not running picked out."""
    if study.transit is None:
        return [], []
    table, shapes = study.transit.table, shapely.simplify(study.transit.shapes, 2e-4)
    running = np.ones(len(table), bool) if running is None else running
    data = [
        {
            "path": np.round(shapes[row].coords, 4).tolist(),
            "colour": style.rgb(style.RAIL if running[row] else style.INK),
            "width": 1.5 if running[row] else 4,
            "tip": tip(table["line"][row], f"{table['stop'][row - 1]} to {table['stop'][row]}"),
        }
        for row in np.flatnonzero(~shapely.is_missing(shapes))
    ]
    legend = [(style.RAIL, "Transit")]
    if not running.all():
        legend.append((style.INK, "Stopped"))
    return [paths("transit", data, get_color="colour", get_width="width", pickable=True)], legend


@lru_cache(maxsize=4)
def source_shapes(hazard: Hazard) -> list[dict[str, Any]]:
    """Return a row for each outline of a source or a fault section, with the widest kinds first."""
    rows = []
    for source in hazard.rupture_sources.values():
        group, kind, (_, largest) = source.group_name, source_type(source), source.span or (0, 0)
        for part in source.sections if isinstance(source, LinkedSections) else [source]:
            is_fault = isinstance(part, Fault)
            rows += [
                {
                    "name": " " + part.name,
                    "group": " " + group,
                    "type": kind,
                    "tip": tip(part.name if is_fault else group, f"Up to magnitude {largest:.1f}"),
                    "outline": outline,
                    # A fault shows by its top edge, which is the first half of its outline.
                    "path": outline[: len(outline) // 2] if is_fault else outline,
                }
                for outline in (ring.round(4).tolist() for ring in part.outlines())
            ]
    return sorted(rows, key=lambda row: row["type"] == "Faults")


def source_layers(hazard: Hazard, chosen: str = "", *, faint: bool = False) -> list[pydeck.Layer]:
    """Draw where each source's ruptures lie: as an outline and, unless faint, a shaded area."""
    data = []
    for row in source_shapes(hazard):
        is_chosen = " " + chosen in (row["name"], row["group"])
        colour = style.ACCENT if is_chosen else SOURCE_COLOURS[row["type"]]
        is_wide = row["type"] in ("Background", "Slab")  # which would tint the whole map
        look = {
            "colour": style.rgb(colour, 70 if faint else 255),
            "fill": style.rgb(colour, 60 if is_chosen else 8 if is_wide else 18),
            "width": 4 if is_chosen else 2,
        }
        data.append(row | look)
    edges = paths("faults", data, get_color="colour", get_width="width", pickable=True)
    planes = pydeck.Layer(
        "SolidPolygonLayer", data, id="planes", get_polygon="outline", get_fill_color="fill"
    )
    return [edges] if faint else [planes, edges]


def click_grid(cells: list[dict[str, Any]], radius_m: float) -> pydeck.Layer:
    """Make invisible dots that cover the map, by which a click picks a place."""
    return pydeck.Layer(
        "ScatterplotLayer",
        [cell | {"tip": "{}, {}".format(*cell["at"])} for cell in cells],
        id="grid",
        get_position="at",
        get_radius=radius_m,
        get_fill_color=[0, 0, 0, 0],
        pickable=True,
    )


def picked_text(value: str) -> str:
    """Return the name or id that a click gave, less the space that guards it (see `tip`)."""
    return value[1:]
