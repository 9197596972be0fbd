"""This module draws and words ground failure: susceptible ground, and what closes each asset."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pydeck
import shapely

from riskcore._arrays import Floats
from riskcore._intervals import Z_95
from riskcore.figures import layers, style
from riskcore.figures.sketch import new_figure
from riskcore.figures.wording import expected_count, percent
from riskcore.fragility.ground import BORED_TUNNEL, COVERED_TUNNEL, MAJOR_ROAD, URBAN_ROAD
from riskcore.fragility.mechanism import (
    CAUSE_TITLES,
    FAULT_OFFSET,
    LANDSLIDE,
    LIQUEFACTION,
    SHAKING,
)
from riskcore.risk.causes import Causes
from riskcore.study.bridges.assets import Assets
from riskcore.study.ground.model import Ground
from riskcore.study.ground.susceptibility import SCALES

CAUSE_COLOURS = {SHAKING: style.ACCENT, LIQUEFACTION: "#9c7a5b", LANDSLIDE: "#6a9a3b"}
CAUSE_COLOURS[FAULT_OFFSET] = layers.FAULT
CLASS_TITLES = {
    MAJOR_ROAD: "Major road",
    URBAN_ROAD: "Urban road",
    BORED_TUNNEL: "Bored tunnel",
    COVERED_TUNNEL: "Cut-and-cover tunnel",
}
_ZONE_WORDS = {LIQUEFACTION: "May liquefy", LANDSLIDE: "May slide"}


@lru_cache(maxsize=4)
def _zone_rows(ground: Ground) -> layers.LayerData:
    rows = layers.LayerData()
    for kind, (shapes, classes) in ground.zones.items():
        for shape, site_class in zip(shapes, classes.tolist(), strict=True):
            fill = style.rgb(CAUSE_COLOURS[kind], round(35 + 75 * site_class / len(SCALES[kind])))
            rows += [
                {"rings": [np.round(ring.coords, 5).tolist() for ring in shapely.get_rings(part)]}
                | {"fill": fill}
                for part in shapely.get_parts(shape)
                if part.area
            ]
    return rows


def zone_layers(assets: Assets | None) -> tuple[list[pydeck.Layer], layers.Legend]:
    """Shade the susceptible ground, the deeper the more so. Without any, there is nothing."""
    if assets is None or assets.ground is None or not (rows := _zone_rows(assets.ground)):
        return [], []
    made_up = " (made up)" if assets.ground.spec.illustrative else ""
    legend = [
        (CAUSE_COLOURS[kind], _ZONE_WORDS[kind] + made_up)
        for kind, (shapes, _) in assets.ground.zones.items()
        if len(shapes)
    ]
    options = {"id": "ground", "get_polygon": "rings", "get_fill_color": "fill"}
    return [pydeck.Layer("SolidPolygonLayer", rows, **options)], legend


def exposure_dots(assets: Assets) -> tuple[pydeck.Layer, layers.Legend]:
    """Mark each exposed asset: the bridges, the road sections and tunnels, and those on a fault."""
    assert assets.ground is not None
    table = assets.ground.exposure
    looks = [
        (style.ACCENT, "Exposed bridge"),
        (style.INK, "Exposed road"),
        (style.ALERT, "On a fault"),
    ]
    look = np.where(table["crossings"] != "", 2, ~assets.is_structure[table.index])
    dots = [
        {
            "at": assets.lonlat[asset].round(5).tolist(),
            "colour": style.rgb(looks[own][0]),
            "size": 3,
            "tip": layers.tip(assets.labels[asset], ground_under(assets, asset)),
        }
        for asset, own in zip(table.index, look, strict=True)
    ]
    return layers.points("exposed", dots), [looks[each] for each in np.unique(look)]


def ground_under(assets: Assets, asset: int) -> str:
    """Say what an asset's ground can do, or nothing where the study has no ground data."""
    if assets.ground is None:
        return ""
    if asset not in assets.ground.exposure.index:
        return "Not mapped as susceptible"
    row = assets.ground.exposure.loc[asset]
    said = []
    if site_class := int(row[LIQUEFACTION]):
        by_model = "" if pd.isna(row["site_term"]) else ", by the geospatial model"
        said.append(f"{SCALES[LIQUEFACTION][site_class]} susceptibility to liquefaction{by_model}")
    if category := int(row[LANDSLIDE]):
        said.append(f"landslide category {SCALES[LANDSLIDE][category]} of X")
    if row["crossings"]:
        said.append("crossed by a fault")
    words = "; ".join(said) or "not mapped as susceptible"
    return words[0].upper() + words[1:] + (" (made up)" if assets.ground.spec.illustrative else "")


def cause_words(causes: Causes, asset: int) -> str:
    """Say what is likely to close an asset, with each cause's share of its closures."""
    rates = causes.by_asset[:, asset]
    order = [each for each in np.argsort(-rates) if rates[each] > 0.005 * rates.sum()]
    return ", ".join(
        f"{CAUSE_TITLES[causes.names[each]].lower()} {rates[each] / rates.sum():.0%}"
        for each in order
    ).capitalize()


def split_words(causes: Causes) -> str:
    """Say what share of all the closures each cause brings."""
    shares = zip(causes.names, causes.share, causes.standard_error, strict=True)
    return ", ".join(
        f"{CAUSE_TITLES[name].lower()} {percent(share)} (± {percent(Z_95 * error)})"
        for name, share, error in shares
        if share
    )


def causes_chart(causes: Causes, height: int) -> go.Figure:
    """Draw each cause's share of the closures, with its sampling error."""
    figure, titles = new_figure(), [CAUSE_TITLES[name] for name in causes.names]
    figure.add_bar(
        y=list(range(len(titles))),
        x=causes.share,
        orientation="h",
        name="Share of closures",
        marker_color=[CAUSE_COLOURS[name] for name in causes.names],
        error_x={"array": Z_95 * causes.standard_error, **style.ERROR_BAR},
        customdata=titles,
        hovertemplate="%{customdata}: %{x:.0%}<extra></extra>",
    )
    return style.finish(
        figure,
        height,
        showlegend=False,
        xaxis={"title": "Share of the closures", "tickformat": ".0%", "range": [0, 1.04]},
        **style.bar_rows(titles, fewest=1),
    )


def closures_table(assets: Assets, by_cause: Mapping[str, Floats]) -> pd.DataFrame:
    """Tabulate how many of each kind of asset each cause alone is expected to close."""
    kinds = np.where(assets.is_structure, "bridge", assets.kind)
    table = {"Closed by": [CAUSE_TITLES[cause] for cause in by_cause]}
    for kind in dict.fromkeys(kinds.tolist()):
        counts = (float(chance[kinds == kind].sum()) for chance in by_cause.values())
        table[f"{kind.capitalize()}s"] = list(map(expected_count, counts))
    return pd.DataFrame(table)
