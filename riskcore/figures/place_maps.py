"""This module maps critical places, the people cut off from them, connections and lifelines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pydeck

from riskcore._arrays import Floats, Ints
from riskcore.figures import layers, style
from riskcore.figures.access import zone_map
from riskcore.figures.layers import Map
from riskcore.figures.wording import percent, rounded
from riskcore.study.access.lifelines import Lifeline
from riskcore.study.load import Draft, Study
from riskcore.study.network.tables import Network

ROUTE, OVER = "#00795c", "#7b2d8e"
_SHARES_CUT_OFF = layers.Scale((1, 5, 20, 50), style.ORANGES, "% of its people")
_CLICK_CELLS = 70


def route_layer(network: Network, rows: Ints) -> pydeck.Layer:
    """Draw these rows of the links table as a route."""
    lines = layers.road_paths(network)
    rows = rows[~network.links["connector"].to_numpy(bool)[rows]]
    data = [{"path": lines[row]} for row in rows.tolist()]
    return layers.paths("route", data, get_color=style.rgb(ROUTE, 220), get_width=3.5)


def cut_off_map(study: Study, kind: str, people: Floats, height: int) -> Map:
    """Map the (zones,) people cut off as a share of each zone's, with the places of this kind."""
    share = people / np.maximum(study.zones.people.sum(axis=1), 1e-300)
    tips = [
        f"{rounded(count)} people cut off, {percent(own)} of the zone"
        for count, own in zip(people.tolist(), share.tolist(), strict=True)
    ]
    values = np.where(people > 0, 100 * share, np.nan)
    drawn = zone_map(study, values, tips, _SHARES_CUT_OFF, height=height)
    dots, legend = layers.place_layer(study.places, kind)
    return replace(drawn, layers=[*drawn.layers, *dots], legend=[*drawn.legend, *legend])


def route_map(study: Study, rows: Ints, bridges: Ints, chance: Floats, height: int) -> Map:
    """Map a route, with these of the study's bridges coloured by their (bridges,) chances.

    The colours spread up to the largest chance, so that the weakest stand out on any route.
    """
    network, top = study.network, max(100 * float(chance[bridges].max(initial=0)), 0.1)
    edges = sorted({float(f"{top * part:.1g}") for part in (0.08, 0.2, 0.4, 0.7)})
    scale = layers.Scale(edges, style.PURPLES[-len(edges) - 1 :], "%")
    size = np.isin(np.arange(len(chance)), bridges) * (3.5 + 0.8 * scale.levels(100 * chance))
    notes = list(map(percent, chance))
    dots = layers.bridge_dots(study, scale.colours_of(100 * chance), size, notes, style.PURPLES[3])
    ends = np.r_[network.roads.tail[rows], network.roads.head[rows]]
    in_view = np.concatenate([network.lonlat[ends], study.bridges.lonlat[bridges]])
    return layers.draw(
        [layers.road_layer(network, faint=True), route_layer(network, rows), dots],
        layers.bounds_of(in_view if len(in_view) else network.lonlat),
        [(ROUTE, "The route"), *scale.legend],
        height,
        study=study,
    )


def picking_map(
    draft: Draft,
    *,
    routes: Sequence[Ints] = (),
    lifelines: Sequence[Lifeline] = (),
    marked: Floats | Sequence[Sequence[float]] = (),
    height: int = 330,
) -> Map:
    """Map the places, these routes and lifelines, and some marked points, for clicks anywhere."""
    network = draft.network
    assert network is not None
    drawn, legend = [layers.road_layer(network, faint=True)], []
    if every := [*routes, *(each.rows for each in lifelines)]:
        drawn.append(route_layer(network, np.unique(np.concatenate(every))))
        legend.append((ROUTE, "Route"))
    drawn.append(click_targets(network))
    for role, colour, words in (("on", style.ACCENT, "Bridge on it"), ("over", OVER, "Over it")):
        ids = list(dict.fromkeys(name for each in lifelines for name in getattr(each, role)))
        if ids and draft.bridges:
            rows = draft.bridges.matches.loc[ids, ["name", "lon", "lat"]].itertuples()
            look = {"colour": style.rgb(colour), "size": 3.5}
            dots = [{"at": at, "tip": layers.tip(name or own), **look} for own, name, *at in rows]
            drawn.append(layers.points(role, dots))
            legend.append((colour, words))
    places, kinds = layers.place_layer(draft.places)
    drawn += [*places, layers.rings("marked", marked, style.ALERT)]
    return layers.draw(
        drawn, layers.bounds_of(network.lonlat), [*kinds, *legend], height, study=draft
    )


@lru_cache(maxsize=2)
def click_targets(network: Network) -> pydeck.Layer:
    """Make invisible dots by which a click anywhere has a place: the nearest junction's if near."""
    west, south, east, north = layers.bounds_of(network.lonlat)
    step = max(east - west, north - south, 0.01) / _CLICK_CELLS
    grid = np.mgrid[
        west - 5 * step : east + 5 * step : step, south - 5 * step : north + 5 * step : step
    ]
    cells = [(at, 80_000 * step) for at in grid.reshape(2, -1).T.round(5).tolist()]
    junctions = network.lonlat[network.roads.through].round(5).tolist()
    cells += [(at, 25_000 * step) for at in junctions]
    return pydeck.Layer(
        "ScatterplotLayer",
        layers.LayerData({"at": at, "m": round(m), "tip": "Click to choose"} for at, m in cells),
        id="anywhere",
        get_position="at",
        get_radius="m",
        get_fill_color=[0, 0, 0, 0],
        pickable=True,
    )
