"""The structures to inspect after an earthquake, numbered in order."""

import numpy as np
import pandas as pd
import pydeck

from riskcore._numbers import percent
from riskcore.charts import style
from riskcore.maps import layers
from riskcore.maps.layers import Map, Scale
from riskcore.results.inspections import Inspections

_CHANCE = Scale((2, 5, 15, 40), style.PURPLES, "% unsafe")
_MOST_DOTS = 1500


def inspection_map(found: Inspections, first: pd.DataFrame, height: int) -> Map:
    """Map the likeliest structures and those reported, and number the `first` rows."""
    table, study = found.table, found.inventory.study
    is_shown = (table["rank"] <= _MOST_DOTS) | table["rank"].isin(first["rank"])
    shown = table[is_shown | (table["reported"] != "")][::-1]
    chance = shown["chance_unsafe"].to_numpy()
    colours = np.array(_CHANCE.colours_of(100 * chance))
    is_seen = shown["is_seen"].to_numpy()
    colours[is_seen] = np.where(
        chance[is_seen, None], style.rgb(style.ALERT), style.rgb(style.GREENS[2])
    )
    dots = [
        {
            "at": [row.lon, row.lat],
            "colour": colour,
            "size": 3 + 3 * row.chance_unsafe**0.5,
            "bridge_id": row.bridge_id,
            "tip": layers.tip(row.name, row.reported or f"{percent(row.chance_unsafe)} unsafe"),
        }
        for row, colour in zip(shown.itertuples(), colours.tolist(), strict=True)
    ]
    numbers = pydeck.Layer(
        "TextLayer",
        [{"at": [row.lon, row.lat], "name": str(row.rank)} for row in first.itertuples()],
        id="ranks",
        get_position="at",
        get_text="name",
        get_size=13,
        get_pixel_offset=[0, -12],
        font_family="'sans-serif'",
        font_weight=700,
    )
    drawn = [layers.road_layer(study.network, faint=True)] if study else []
    drawn += [
        layers.points("structures", dots, get_line_color=style.rgb(style.MUTED, 160)),
        numbers,
    ]
    legend = [*_CHANCE.legend, (style.GREENS[2], "Found safe"), (style.ALERT, "Found unsafe")]
    framed = (first if len(first) else table)[["lon", "lat"]].to_numpy()
    middle = (framed.min(axis=0) + framed.max(axis=0)) / 2
    framed = middle + 1.2 * (framed - middle)  # room for the numbers
    return layers.draw(drawn, layers.bounds_of(framed), legend, height, 0.05)
