"""Maps of one bridge: the roads that it might carry, and the way round it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pydeck
import shapely

from riskcore._arrays import Floats, Ints
from riskcore.charts import style
from riskcore.inputs.load import Study
from riskcore.maps import layers
from riskcore.maps.layers import Map
from riskcore.matching.match import Candidate
from riskcore.results.closure import Closure
from riskcore.study.network import Network

LETTERS = "ABCD"
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # Okabe and Ito's
_CARRIED = "#f0e442"
_CLICKS_ACROSS = 35  # from the middle of a map to its edge
_LEAST_RADIUS_M, _METRES_PER_DEGREE = 180.0, 111_200.0


def match_map(
    network: Network, place: tuple[float, float], roads: Sequence[Candidate], now: Sequence[int]
) -> Map:
    """Draw the roads about a bridge: its candidates by letter, and the directed links `now` its."""
    radius = max(_LEAST_RADIUS_M, *(1.3 * road.distance_m for road in roads)) / _METRES_PER_DEGREE
    lon, lat = place
    across = radius / math.cos(math.radians(lat))
    bounds = (lon - across, lat - radius, lon + across, lat + radius)

    def lines(links: Sequence[int], colour: str, width: float) -> list[dict[str, object]]:
        return [
            {
                "path": shapely.get_coordinates(network.lines[row]).round(6).tolist(),
                "colour": style.rgb(colour),
                "width": width,
                "tip": layers.tip(network.road_names[row]),
            }
            for row in dict.fromkeys(network.row_of_link[list(links)].tolist())
        ]

    marks: list[dict[str, Any]] = []
    data, legend = lines(now, _CARRIED, 11), [(style.INK, "Bridge")]
    legend += [(_CARRIED, "Its road now")] if now else []
    for letter, colour, road in zip(LETTERS, _COLOURS, roads, strict=False):
        data += lines(road.links, colour, 4)
        seen = shapely.clip_by_rect(network.lines[road.links[0]], *bounds)
        if not seen.is_empty:
            at = _clear_place(seen, [place, *(mark["at"] for mark in marks)])
            marks.append({"at": at, "letter": letter, "colour": style.rgb(colour)})
        legend.append((colour, letter))
    letters = pydeck.Layer(
        "TextLayer",
        marks,
        id="letters",
        get_position="at",
        get_text="letter",
        get_size=14,
        get_color=[255, 255, 255],
        font_family="'sans-serif'",
        background=True,
        background_padding=[4, 2],
        get_background_color="colour",
    )
    bridge = {"at": list(place), "colour": style.rgb(style.INK), "size": 6, "tip": "The bridge"}
    drawn = [
        layers.road_layer(network),
        layers.paths("candidates", data, get_color="colour", get_width="width", pickable=True),
        letters,
        layers.points("bridge", [bridge]),
    ]
    return layers.draw(drawn, bounds, legend, 340, least_span_deg=0)


def trace_map(
    network: Network,
    place: tuple[float, float],
    length_km: float,
    links: Sequence[int],
    ends: Sequence[Sequence[float]],
) -> Map:
    """Draw the roads within a structure's length of it, where any click has a place."""
    radius_m = max(2 * _LEAST_RADIUS_M, 1100 * length_km)
    radius = np.array([1 / math.cos(math.radians(place[1])), 1]) * radius_m / _METRES_PER_DEGREE
    steps = np.mgrid[-1.5 : 1.5 : 1 / _CLICKS_ACROSS, -1 : 1 : 1 / _CLICKS_ACROSS].reshape(2, -1).T
    cells = [{"at": at} for at in (place + steps * radius).round(6).tolist()]
    look = {"colour": style.rgb(_CARRIED), "width": 8}
    rows = dict.fromkeys(network.row_of_link[list(links)].tolist())
    carried = [look | {"path": layers.road_paths(network)[row]} for row in rows]
    dots = [{"at": list(at), "colour": style.rgb(style.ALERT), "size": 6} for at in ends]
    dots.append({"at": list(place), "colour": style.rgb(style.INK), "size": 5})
    drawn = [
        layers.paths("candidates", carried, get_color="colour", get_width="width"),
        layers.road_layer(network),
        layers.points("ends", dots, pickable=False),
        layers.click_grid(cells, radius_m=0.75 * radius_m / _CLICKS_ACROSS),
    ]
    west, south, east, north = np.r_[place - radius, place + radius].tolist()
    legend = [(style.INK, "Bridge"), (_CARRIED, "Its road"), (style.ALERT, "An end")]
    return layers.draw(drawn, (west, south, east, north), legend, 340, least_span_deg=0)


def _clear_place(line: shapely.Geometry, taken: list[Sequence[float]]) -> list[float]:
    """Return the place along the line, short of its ends, that is furthest from those taken."""
    places = shapely.line_interpolate_point(line, np.linspace(0.1, 0.9, 9), normalized=True)
    clearest = shapely.distance(places, shapely.multipoints(taken)).argmax()
    return shapely.get_coordinates(places[clearest])[0].tolist()


def detour_map(study: Study, bridge: int, closure: Closure, height: int) -> Map:
    """Map the bridge, a journey's usual route over it, and that journey's way round."""
    network, detour, at = study.network, closure.detour, study.assets.lonlat[bridge]
    data: list[dict[str, Any]] = []
    legend, seen = [(style.INK, f"The {study.assets.noun(bridge)}")], [at[None]]

    def draw(links: Ints, colour: str, width: float, meaning: str) -> Floats:
        rows = network.row_of_link[links]
        rows = rows[~network.links["connector"].to_numpy(bool)[rows]]
        look = {"colour": style.rgb(colour), "width": width, "tip": meaning}
        data.extend(look | {"path": layers.road_paths(network)[row]} for row in rows)
        return shapely.get_coordinates(network.lines[rows])

    if detour:
        seen.append(draw(detour.usual, style.ACCENT, 6, "Usual route"))
        legend.append((style.ACCENT, "Usual route"))
        if detour.instead is not None:
            seen.append(draw(detour.instead, style.ORANGES[2], 3.5, "Detour"))
            legend.append((style.ORANGES[2], "Detour"))
    seen.append(draw(closure.links, style.INK, 6, "Closed"))
    dot = {"at": at.tolist(), "colour": style.rgb(style.INK), "size": 7}
    drawn = [
        layers.road_layer(network, faint=True),
        layers.paths("detour", data, get_color="colour", get_width="width", pickable=True),
        layers.points("bridge", [dot | {"tip": layers.tip(study.assets.labels[bridge])}]),
    ]
    span_deg = 0.02 if len(closure.links) else 0.06  # a bridge on no road needs its surroundings
    return layers.draw(
        drawn, layers.bounds_of(np.vstack(seen)), legend, height, span_deg, study=study
    )
