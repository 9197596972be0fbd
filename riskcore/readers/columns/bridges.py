"""The columns of bridges, and of their curves, inspections, components and retrofits."""

from dataclasses import replace

from riskcore.readers.columns.base import (
    CURVE_COLUMNS,
    FROM_NODE,
    LAT,
    LON,
    STATES,
    STATUS,
    TO_NODE,
    Column,
    Kind,
    metres_column,
    money_column,
    text_column,
)
from riskcore.readers.columns.network import TRUCK_PERCENT, TRUCK_SHARE

# fmt: off
BRIDGES = Kind("bridges", (
    text_column("bridge_id", "an id for the bridge",
          "structure_number bridge_number bridge_no structure_id structure_no struct_no "
          "nbi_number brkey asset_id structure bridge id"),
    LON,
    LAT,
    text_column("name", "the bridge's name", "bridge_name structure_name strucname description"),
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
    text_column("service_under", "what it crosses: water or land (item 42B)",
                "type_of_service_under"),
    text_column("traffic_direction", "two-way, one-way, or NB, SB, EB or WB (item 102)",
                "direction_of_traffic"),
    text_column("parallel", "R or L, for the right or left of twin structures (item 101)",
                "parallel_structure"),
    Column("daily_traffic", "the vehicles that it carries in a day (item 29)", low=0, lenient=True,
           aliases="adt aadt average_daily_traffic annual_average_daily_traffic"),
    TRUCK_SHARE,
    TRUCK_PERCENT,
    Column("detour_km", "the extra distance of its detour, in km (item 19)", low=0, lenient=True,
           aliases="detour_length_km bypass_km detour_kilos"),
    Column("detour_mi", "the same in miles", low=0, lenient=True, helper=True,
           aliases="detour_miles detour_length_mi detour_length_miles bypass_mi"),
    Column("default_detour", "whether that detour is only a default", "flag", default=0),
    text_column("owner", "its owner, in words or as its code (item 22)", "owned_by owner_agency"),
    text_column("retrofit", "its past retrofit: none, partial, full or not needed",
                "past_retrofit retrofitted seismic_retrofit retrofit_status"),
    text_column("foundation", "its foundation: shallow, deep or rock", "foundation_type"),
    Column("vs30", "the ground's Vs30 in m/s", aliases="vs30_mps vs30_m_s", low=50, high=3500),
    Column("z1_km", "the depth to a shear-wave speed of 1 km/s, in km", aliases="z1p0_km", low=0,
           high=10),
    Column("z2p5_km", "the depth to a shear-wave speed of 2.5 km/s, in km", aliases="z2pt5 z2p5",
           low=0, high=20),
    text_column("state", "the US state, as letters or its code (NBI item 1)", "state_code"),
    Column("year_built", "the year of construction (item 27)", aliases="year built", low=0,
           high=2200),
    Column("year_reconstructed", "the year of reconstruction (item 106)", low=1800, high=2200,
           aliases="year_rebuilt reconstruction_year", lenient=True),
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
    money_column("replacement_cost", "the cost of building it anew",
                 "replacement_cost_usd replacement_cost_eur replacement_value "
                 "replacement_value_usd repl_cost rebuild_cost"),
    STATUS,
), "point", "bridge_id")

STRUCTURES = replace(BRIDGES, name="structures")

_JOINED_ID = text_column("bridge_id", "the bridge's id",
                         f"{BRIDGES['bridge_id'].aliases} structure_number_008", needed=True)
_JOINED_CLASS = replace(BRIDGES["class"],
                        aliases=f"{BRIDGES['class'].aliases} hazus_class_final fragility_class")
CLASSES = Kind("classes", (_JOINED_ID, replace(_JOINED_CLASS, needed=True), BRIDGES["name"]))

# A further table says more of the inventory's bridges. It never adds, moves or removes one.
JOINS = Kind("joins", (
    _JOINED_ID,
    _JOINED_CLASS,
    *(column for column in BRIDGES.columns
      if column.name not in ("bridge_id", "class", "lon", "lat", "status")),
))


# fmt: off
CURVES = Kind("curves", (
    text_column("class", "the class that the row edits", "hazus_class"),
    text_column("bridge_id", "the bridge that the row edits"),
    *CURVE_COLUMNS,
    *(Column(f"capacity_{state}", f"the share of capacity left by {state} damage", low=0, high=1)
      for state in STATES),
))

_INTENSITY = Column("intensity_g", "the shaking in g", aliases="intensity im pga pga_g sa sa_g")

INSPECTIONS = Kind("inspections", (
    replace(_INTENSITY, needed=True),
    text_column("damage", "the damage: words, 0 to 4, or MIN, MOD, MAJ, COL; blank is none",
          "damage_state observed_damage", needed=True),
))

DAMAGE = Kind("damage", (
    text_column("bridge_id", "the bridge's id", "structure_number brkey bridge id", required=True),
    text_column("damage", "none, slight, moderate, extensive, complete, 0 to 4, or closed",
                "finding damage_state observed_damage status state"),
    Column("closed", "whether it is closed, whatever its damage", "flag", default=0,
           aliases="is_closed"),
    Column("days", "the days until it is back in full service", low=0, high=36_500,
           aliases="days_closed closed_days repair_days duration_days"),
), may_be_empty=True)

_COMPONENT = text_column("component", "the component's name", required=True)
_OPINIONS = "one value or range for each expert, like 7-14; 30"

COMPONENTS = Kind("components", (
    _COMPONENT,
    Column("state", "the number of its damage state, from 1", required=True, low=1, high=20),
    Column("median_g", "the median intensity of that state", required=True, positive=True),
    Column("beta", "its dispersion", required=True, positive=True, high=3),
    Column("coefficient", "the component's Dunnett-Sobel coefficient", default=0, low=-1, high=1),
    text_column("repair_days", f"the repair time: {_OPINIONS}", required=True),
    text_column("speed_cut_pct", f"the cut in the speed limit: {_OPINIONS}"),
    text_column("lanes_closed_pct", f"the share of lanes closed: {_OPINIONS}"),
))

ANALYSES = Kind("analyses", (
    _COMPONENT,
    replace(_INTENSITY, required=True, positive=True),
    Column("state", "the number of the state that it reached; 0 for none", required=True, low=0),
))


# fmt: off
_FACTORS = (
    Column("median_factor", "the factor on every median", aliases="factor", low=1, high=1000),
    *(Column(f"factor_{state}", f"the factor on the median of {state} damage", low=1, high=1000)
      for state in STATES),
)
_HELPS = (
    text_column("helps", "what it helps against: shaking, liquefaction, landslide or fault offset",
                "helps_against mechanisms"),
    Column("ground_factor", "the factor on the medians of displacement, if it is another", low=1,
           high=1000),
)
_OPTION = text_column("option", "the retrofit's name", "option_name intervention", required=True)

OPTIONS = Kind("options", (
    _OPTION,
    text_column("class", "the class that the row is for", "hazus_class"),
    text_column("bridge_id", "the bridge that the row is for"),
    money_column("cost", "the cost for one bridge"),
    money_column("cost_per_m2", "the cost per square metre of deck"),
    Column("cost_share", "the cost as a share of the bridge's replacement", low=0, high=10),
    money_column("least_cost", "the least that it costs, however small the bridge"),
    *_FACTORS,
    Column("available", "whether the option is on offer", "flag", default=1),
    *_HELPS,
))

PLAN = Kind("plan", (
    text_column("bridge_id", "the bridge's id", "id", required=True),
    text_column("name", "the bridge's name"),
    _OPTION,
    money_column("cost", "the cost"),
    Column("year", "the year of the programme in which it starts, from 1", low=1, high=100),
    *_FACTORS,
    *_HELPS,
), key="bridge_id", may_be_empty=True)

CONNECTION = Kind("connection", (
    FROM_NODE,
    TO_NODE,
    text_column("bridge_id", "the bridge that the two-way link needs, if any", "bridge"),
))

FAILURES = Kind("failures", (
    text_column("bridge_id", "the bridge's id", "bridge id", required=True),
    _OPTION,
    money_column("cost", "the cost; 0 is the bridge as it stands", required=True),
    Column("failure_probability", "a probability of failure", required=True,
           aliases="probability pf", low=0, high=1),
))
