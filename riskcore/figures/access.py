"""This module draws who loses access, and who gains from a plan, by zone, segment and mode."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import plotly.graph_objects as go
import pydeck
import shapely

from riskcore._arrays import Bools, Floats
from riskcore._intervals import Z_95, with_margin
from riskcore.figures import basemap, layers, style
from riskcore.figures.layers import Map
from riskcore.figures.risk_charts import RAREST_RATE, add_curve
from riskcore.figures.rivers import rivers_of
from riskcore.figures.wording import rounded
from riskcore.risk.access import ZoneLosses
from riskcore.study.access.zones import Zones
from riskcore.study.bridges.assets import Assets
from riskcore.study.load import Study

MINUTE_EDGES = (0.5, 1, 2.5, 5)
_MODE_NAMES = ("Car", "Transit", "Walk", "Stay home")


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
    parts, zone = shapely.get_parts(
        shapely.simplify(np.where(cut, ashore, areas), 3e-4), return_index=True
    )
    return layers.LayerData(
        {
            "zone": index,
            "rings": [np.round(ring.coords, 4).tolist() for ring in shapely.get_rings(part)],
            "tip": layers.tip(zones.names[index]),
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
    polygons = pydeck.Layer(
        "SolidPolygonLayer",
        _zone_rows(study.zones, study.bridges.structures),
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


def gain_map(study: Study, by_zone: Floats, height: int = 420) -> Map:
    """Map the share of each zone's expected loss that a plan removes, from `Gains.by_zone`."""
    now, gain, error = 100 * by_zone / np.maximum(by_zone[0], 1e-300)
    tips = [
        f"{share:.0f}% ± {Z_95 * e:.0f}% of its expected loss goes"
        for share, e in zip(gain, error, strict=True)
    ]
    scale = layers.Scale((20, 40, 60, 80), style.GREENS, "%")
    return zone_map(study, np.where(now > 99, gain, np.nan), tips, scale, height=height)


def zone_curves_chart(
    losses: ZoneLosses, chosen: Mapping[str, Floats], height: int = 330
) -> go.Figure:
    """Draw each chosen group's curve against the region's, as in Miller et al.'s Figure 5."""
    decay = losses.study.spec.accessibility.decay_per_min
    curves = {name: x / decay for name, x in {"The whole region": losses.mean(), **chosen}.items()}
    top = losses.level(np.column_stack(list(curves.values())), RAREST_RATE * 5).max()
    x, figure = 1.1 * max(top, 0.01) * np.linspace(0, 1, 121)[1:] ** 1.5, go.Figure()
    colours = [style.MUTED, *np.resize(style.CATEGORIES, len(chosen)).tolist()]
    for (name, values), colour in zip(curves.items(), colours, strict=True):
        add_curve(figure, losses.curve(values, x), style.plain(name, 44), colour)
    figure.update_traces(showlegend=False, selector={"name": "Unreliable"})
    return style.finish(
        figure,
        height,
        legend=style.INSIDE_LEGEND,
        xaxis={"title": "Accessibility lost, in minutes on every trip", "range": [0, x[-1]]},
        yaxis=style.return_period_axis(RAREST_RATE * 2.5, 0.1),
    )


def ranged_bars(
    names: Sequence[str], values: Floats, title: str, colour: str, height: int, most_bars: int = 12
) -> go.Figure:
    """Draw bars, the largest first. `values` is (3, names): each one's value, and its interval."""
    order = np.argsort(-np.nan_to_num(values[0], nan=-np.inf), kind="stable")[:most_bars]
    return _bars([names[row] for row in order], values[:, order], {"title": title}, colour, height)


def _bars(
    names: Sequence[str], values: Floats, axis: dict[str, str], colour: str, height: int
) -> go.Figure:
    value, low, high = values
    figure = go.Figure()
    figure.add_bar(
        y=np.arange(len(names)),
        x=value,
        orientation="h",
        marker_color=colour,
        error_x={
            "array": high - value,
            "arrayminus": value - low,
            **style.ERROR_BAR,
            "visible": bool((high > low).any()),
        },
        hovertemplate="%{x:.3r}<extra></extra>",
    )
    return style.finish(figure, height, xaxis=axis, **style.bar_rows(names, fewest=4))


def mode_chart(
    before: Floats, shift: Floats, standard_error: Floats, height: int = 200
) -> go.Figure:
    """Draw each mode's change, as a share of those who used it."""
    used = np.flatnonzero(before > 1e-6)
    names = [f"{_MODE_NAMES[mode]} ({before[mode]:.1%} of people)" for mode in used]
    values = 100 * with_margin(shift, standard_error)[:, used] / before[used]
    return _bars(
        names, values, {"title": "Change in each mode's users (%)"}, style.ACCENT_PALE, height
    )
