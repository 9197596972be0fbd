"""Maps of a plan's retrofits, by option or by year."""

from collections.abc import Sequence

import numpy as np
import shapely

from riskcore._arrays import Bools, Ints
from riskcore.charts import style
from riskcore.charts.plans import AFTER
from riskcore.inputs.load import Study
from riskcore.inputs.options import Options, PlanArray
from riskcore.maps import layers
from riskcore.maps.ground import zone_layers
from riskcore.maps.layers import Map
from riskcore.retrofit.programme import Year

_AROUND_DEG = 0.008
_OPTION_COLOURS = ("#e69f00", "#0b6aa2", "#7b2d8e", "#00795c", "#c8321e", "#56b4e9", "#1d2733")


def plan_map(
    study: Study,
    options: Options,
    plan: PlanArray,
    *,
    route: Bools | None = None,
    ends: Sequence[int] = (),
    height: int = 300,
) -> Map:
    """Map bridges by their retrofit.

    With ends, nodes can be clicked, and route's links stand out.
    """
    network = study.network
    colours = [style.STATE_COLOURS[0], *np.resize(_OPTION_COLOURS, len(options.names) - 1).tolist()]
    tips = np.array(["", *options.names[1:]])[plan].tolist()
    by_bridge = np.array([style.rgb(colour) for colour in colours])[plan].tolist()
    dots = layers.bridge_dots(study, by_bridge, np.where(plan, 5.5, 2.5), tips)
    dots.layer.pickable = not ends
    zones, of_zones = zone_layers(study.assets)
    drawn: list[layers.MapLayer] = [*zones, layers.road_layer(network)]
    if route is not None:
        on_route, count = network.by_worse_direction(1.0 * route), len(network.links)
        green = np.tile(style.rgb(AFTER, 170), (count, 1)).tolist()
        drawn.append(layers.shaded_roads(network, "route", green, 4 * on_route, [""] * count))
    places, kinds = ([], []) if ends else layers.place_layer(study.places)
    drawn += [*places, dots]
    if ends:
        drawn.append(layers.node_targets(network))
        drawn.append(layers.rings("ends", network.lonlat[list(ends)], style.ALERT))
    used = [(colours[option], options.names[option]) for option in np.unique(plan[plan > 0])]
    legend = [*used, *kinds, *of_zones]
    if ends:
        legend += [(AFTER, "Routes"), (style.ALERT, "Ends")]
    in_view = (
        network.lonlat if route is None else network.lonlat[[*network.roads.tail[route], *ends]]
    )
    return layers.draw(drawn, layers.bounds_of(in_view), legend, height, study=study)


# From the first years to the last. They differ in lightness, so colour-blind readers tell them too.
_YEAR_COLOURS = ("#08264f", "#1f6fb2", "#2aa198", "#8cc63f", "#f2d13d")


def decision_map(study: Study, options: Options, years: Sequence[Year], height: int) -> Map:
    """Map a programme's bridges by their year, or a single plan's by their retrofit."""
    plan = years[-1].so_far.plan
    if len(years) == 1:
        return plan_map(study, options, plan, height=height)
    year = sum(number * (one_year.built > 0) for number, one_year in enumerate(years, 1))
    spans = np.array_split(np.arange(1, len(years) + 1), min(len(years), len(_YEAR_COLOURS)))
    colours = [
        style.STATE_COLOURS[0],
        *(c for c, s in zip(_YEAR_COLOURS, spans, strict=False) for _ in s),
    ]
    pairs = zip(np.ravel(year).tolist(), plan.tolist(), strict=True)
    dots = layers.bridge_dots(
        study,
        np.array([style.rgb(colour) for colour in colours])[year].tolist(),
        np.where(plan, 5.5, 2.5),
        [f"Year {when}: {options.names[option]}" if option else "" for when, option in pairs],
    )
    legend = [
        (colour, f"Year {span[0]}" if len(span) == 1 else f"Years {span[0]}–{span[-1]}")
        for colour, span in zip(_YEAR_COLOURS, spans, strict=False)
    ]
    places, kinds = layers.place_layer(study.places)
    drawn = [layers.road_layer(study.network), *places, dots]
    bounds = layers.bounds_of(study.network.lonlat)
    return layers.draw(drawn, bounds, [*legend, *kinds], height, study=study)


def project_map(study: Study, assets: Ints, height: int) -> Map:
    """Map where one project's assets stand, with the roads around them alone."""
    network, lonlat = study.network, study.assets.lonlat[assets]
    bounds = layers.bounds_of(np.vstack([lonlat - _AROUND_DEG, lonlat + _AROUND_DEG]))
    view = shapely.box(*bounds).buffer(max(np.ptp(lonlat, axis=0).max(), 2 * _AROUND_DEG))
    paths, is_own = layers.road_paths(network), np.isin(np.arange(len(study.assets)), assets)
    near = np.flatnonzero(shapely.intersects(network.lines, view) & network.is_road)
    rows = [{"path": paths[row]} for row in near.tolist()]
    roads = layers.paths("roads", rows, get_color=style.rgb(style.ROAD, 190), get_width=1)
    dots = layers.bridge_dots(
        study, [style.rgb(style.ALERT)] * len(is_own), 7.0 * is_own, [""] * len(is_own)
    )
    return layers.draw([roads, dots], bounds, [], height, 0.05, study=study)
