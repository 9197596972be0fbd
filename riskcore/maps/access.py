"""Maps of who loses or gains access, and of critical places, connections and lifeline routes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pydeck
import shapely

from riskcore._arrays import Bools, Floats, Ints, Shapes
from riskcore._numbers import percent, rounded
from riskcore.charts import style
from riskcore.inputs.access.lifelines import Lifeline
from riskcore.inputs.access.zones import Zones
from riskcore.inputs.assets import Assets
from riskcore.inputs.load import Draft, Study
from riskcore.maps import basemap, layers
from riskcore.maps.layers import Map
from riskcore.maps.rivers import rivers_of
from riskcore.results.districts import DistrictGains
from riskcore.study.network import Network

MINUTE_EDGES = (0.5, 1, 2.5, 5)


@lru_cache(maxsize=4)
def _zone_rows(zones: Zones, bridges: Assets) -> layers.LayerData:
    """Return a row for each of the zones' polygons. Made-up cells stop at the water."""
    areas = zones.areas
    ashore, rivers = shapely.make_valid(areas), rivers_of(zones.network, bridges).buffer(0)
    land = basemap.land_around(layers.bounds_of(zones.network.lonlat)).buffer(0)
    land = land.intersection(shapely.box(*shapely.total_bounds(ashore)).buffer(0.01))
    land = land.difference(rivers)
    shapely.prepare(land)
    is_coastal = ~shapely.covers(land, ashore)  # cutting each cell by a whole coast takes seconds
    ashore[is_coastal] = shapely.intersection(ashore[is_coastal], land)
    cut = shapely.is_missing(zones.polygons) & (shapely.area(ashore) > 0.05 * shapely.area(areas))
    return _area_rows(np.where(cut, ashore, areas), zones.names)


def _area_rows(areas: Shapes, names: Sequence[str]) -> layers.LayerData:
    parts, zone = shapely.get_parts(shapely.simplify(areas, 3e-4), return_index=True)
    return layers.LayerData(
        {
            "zone": index,
            "rings": [np.round(ring.coords, 4).tolist() for ring in shapely.get_rings(part)],
            "tip": layers.tip(names[index]),
        }
        for index, part in zip(zone.tolist(), parts, strict=True)
        if part.geom_type == "Polygon"
    )


def zone_map(
    study: Study,
    values: Floats,
    tips: Sequence[str],
    scale: layers.Scale,
    *,
    marked: Sequence[int] = (),
    running: Bools | None = None,
    height: int = 330,
) -> Map:
    """Map a value for each zone. Zones whose value is NaN are left blank."""
    rows = _zone_rows(study.zones, study.assets.structures)
    return _area_map(study, rows, values, tips, scale, height, marked, running)


def _area_map(
    study: Study,
    rows: layers.LayerData,
    values: Floats,
    tips: Sequence[str],
    scale: layers.Scale,
    height: int,
    marked: Sequence[int] = (),
    running: Bools | None = None,
) -> Map:
    polygons = pydeck.Layer(
        "SolidPolygonLayer",
        rows,
        id="zones",
        get_polygon="rings",
        get_fill_color="colour",
        pickable=True,
    )
    known = ~np.isnan(values)
    notes = np.where(known, tips, "").tolist()
    areas = layers.Shaded(polygons, "zone", scale.colours_of(values, 185), 1 * known, notes)
    rail, legend = layers.transit_layers(study, running)
    ringed = layers.rings(
        "marked", study.network.lonlat[study.network.zones[list(marked)]], style.INK
    )
    drawn = [areas, layers.road_layer(study.network, faint=True), *rail, ringed]
    return layers.draw(
        drawn, layers.bounds_of(study.network.lonlat), [*scale.legend, *legend], height, study=study
    )


def loss_map(study: Study, minutes: Floats, **options: Any) -> Map:
    """Map the loss of access. `minutes` is (3, zones): each one's loss, and its interval."""
    tips = [
        f"{rounded(level)} minutes on every trip"
        + (f"\n95%: {rounded(low)} to {rounded(high)}" if high > low else "")
        for level, low, high in np.nan_to_num(minutes).T
    ]
    return zone_map(
        study, minutes[0], tips, layers.Scale(MINUTE_EDGES, style.ORANGES, " min"), **options
    )


def gain_map(study: Study, gains: DistrictGains, height: int = 420) -> Map:
    """Map the share of each district's lost hours that a plan removes."""
    districts, scale = gains.districts, layers.Scale((10, 25, 40, 60), style.GREENS, "%")
    table = gains.table.loc[range(len(districts.shapes))]
    removed, names = 100 * table["share_removed"].to_numpy(float), table["name"].tolist()
    tips = np.array(
        [
            f"{share:.0f}% of its loss goes: {rounded(hours)} hours a year"
            for share, hours in zip(removed, table["hours_saved"], strict=True)
        ]
    )
    if study.districts is not None:
        return _area_map(
            study, _area_rows(districts.shapes, names), removed, tips.tolist(), scale, height
        )
    own = districts.shares.argmax(axis=1)  # of each zone, whose cell stops at the water
    values, tips = (np.append(x, [blank] * 2)[own] for x, blank in ((removed, np.nan), (tips, "")))
    return zone_map(study, values, tips.tolist(), scale, height=height)


ROUTE, OVER = "#00795c", "#7b2d8e"
_SHARES_CUT_OFF = layers.Scale((1, 5, 20, 50), style.ORANGES, "% of the zone")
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
        f"{rounded(count)} {study.zones.noun} cut off, {percent(own)} of the zone"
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
    in_view = np.concatenate([network.lonlat[ends], study.assets.lonlat[bridges]])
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
    if every := [*routes, *(lifeline.rows for lifeline in lifelines)]:
        drawn.append(route_layer(network, np.unique(np.concatenate(every))))
        legend.append((ROUTE, "Route"))
    drawn.append(click_targets(network))
    for role, colour, words in (("on", style.ACCENT, "Bridge on it"), ("over", OVER, "Over it")):
        ids = list(
            dict.fromkeys(name for lifeline in lifelines for name in getattr(lifeline, role))
        )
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
