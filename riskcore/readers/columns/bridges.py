"""This module lists the columns of bridges."""

from dataclasses import replace

from riskcore.readers.columns.base import (
    CURVE_COLUMNS,
    LAT,
    LON,
    Column,
    Kind,
    metres_column,
    text_column,
)

# fmt: off
BRIDGES = Kind("bridges", (
    text_column("bridge_id", "an id for the bridge",
          "structure_number bridge_number bridge_no structure_id structure bridge id"),
    LON,
    LAT,
    text_column("name", "the bridge's name", "bridge_name description"),
    text_column("link_id", "the id of the link that the bridge carries"),
    text_column("other_links", "the other links that share its damage, separated by |"),
    text_column("link_directions", "for each of those links in turn, which direction of a two-way "
                "link it serves: forward, backward or both, separated by |"),
    text_column("route", "the route number or name of the road that it carries",
                "route_number carries facility_carried road_carried"),
    text_column("signed_route", "the route on its road's signs, such as I-5 (items 5B and 5D)"),
    text_column("location", "where it is, in words (item 9)"),
    text_column("crosses", "the route number or name of what it crosses",
                "features_intersected feature_intersected feature_crossed"),
    text_column("service", "what it carries: a freeway, ramp, street, railway or footway",
                "service_on"),
    text_column("traffic_direction", "two-way, one-way, or NB, SB, EB or WB (item 102)",
                "direction_of_traffic"),
    text_column("parallel", "R or L, for the right or left of twin structures (item 101)",
                "parallel_structure"),
    Column("daily_traffic", "the vehicles that it carries in a day (item 29)", low=0, lenient=True,
           aliases="adt aadt average_daily_traffic annual_average_daily_traffic"),
    Column("vs30", "the ground's Vs30 in m/s", aliases="vs30_mps vs30_m_s", low=50, high=3500),
    Column("z1_km", "the depth to a shear-wave speed of 1 km/s, in km", aliases="z1p0_km", low=0,
           high=10),
    Column("z2p5_km", "the depth to a shear-wave speed of 2.5 km/s, in km", aliases="z2pt5 z2p5",
           low=0, high=20),
    text_column("state", "the US state, as letters or its code (NBI item 1)", "state_code"),
    Column("year_built", "the year of construction (item 27)", aliases="year built", low=0,
           high=2200),
    Column("material", "the main span's material, in words or as its code (item 43A)",
           aliases="kind_043a item43a main_span_material kind", low=0, high=9),
    Column("design", "the main span's design, in words or as its code (item 43B)",
           aliases="type_043b item43b main_span_design design_type", low=0, high=22),
    Column("spans", "the number of spans (items 45 and 46)", low=0,
           aliases="num_spans number_of_spans main_spans"),
    Column("approach_spans", "the approach spans, if spans leaves them out (item 46)", low=0,
           aliases="appr_spans num_approach_spans", helper=True),
    Column("columns_per_bent", "the number of columns in a bent", low=1, lenient=True),
    metres_column("max_span_m", "the longest span (item 48)", "max_span max_span_length"),
    metres_column("length_m", "the structure's length (item 49)", "structure_length length"),
    metres_column("deck_width_m", "the deck's width (item 52)", "deck_width width"),
    Column("deck_area_m2", "the deck's area in square metres", low=0),
    Column("skew_deg", "the skew in degrees, or 99 where it varies (item 34)",
           aliases="skew skew_angle", low=0, high=99),
    text_column("class", "a fragility class, such as HWB8", "hazus_class bridge_class hwb_class"),
    *CURVE_COLUMNS,
    Column("default_curves", "whether nothing is known of how it is built", "flag", default=0),
    Column("no_detour", "whether extensive damage closes the road for want of a local detour",
           "flag", default=0),
    Column("replacement_cost", "the cost of building it anew", low=0,
           aliases="replacement_cost_usd replacement_cost_eur replacement_value "
                   "replacement_value_usd repl_cost rebuild_cost"),
), "point", "bridge_id")

STRUCTURES = replace(BRIDGES, name="structures")

CLASSES = Kind("classes", (
    text_column("bridge_id", "the bridge's id", f"{BRIDGES['bridge_id'].aliases} brkey "
                "structure_number_008", needed=True),
    text_column("class", "a fragility class, such as HWB8",
                f"{BRIDGES['class'].aliases} hazus_class_final fragility_class", needed=True),
))
# fmt: on
