"""The columns of transit lines, zones, districts and an outside model's results."""

from dataclasses import replace

from riskcore.readers.columns.base import (
    GEOMETRY,
    LAT,
    LON,
    RATE,
    STATUS,
    Column,
    Kind,
    text_column,
)
from riskcore.readers.columns.network import POPULATIONS

# fmt: off
LINES = Kind("lines", (
    text_column("line", "the transit line's name", "line_name line_id route", required=True),
    text_column("stop", "the stop's name; a line's stops come in order", "stop_name station",
          required=True),
    replace(LON, aliases=f"stop_lon {LON.aliases}"),
    replace(LAT, aliases=f"stop_lat {LAT.aliases}"),
    Column("minutes", "the ride from the stop before", aliases="ride_min run_min", low=0),
    Column("headway_min", "the minutes between vehicles", aliases="headway", positive=True),
    Column("two_way", "whether the line runs both ways", "flag", default=1),
    text_column("bridges", "the bridges that the ride from the stop before needs, separated by |"),
    text_column("path", "a WKT line in degrees, from the stop before"),
), "point")

ZONES = Kind("zones", (
    text_column("node_id", "the node where the zone's trips start and end",
                "zone_id zone taz node"),
    LON,
    LAT,
    text_column("name", "the zone's name", "zone_name"),
    text_column("segment", "the market segment that the row counts"),
    replace(POPULATIONS["population"], needed=True),
    POPULATIONS["jobs"],
    text_column("geometry", "a WKT polygon", GEOMETRY.aliases),
), "point")

PLACES = Kind("places", (
    text_column("name", "the place's name", "facility facility_name"),
    text_column("kind", "what it is, such as hospital or fire station", "type amenity category"),
    LON,
    LAT,
    STATUS,
), "point")

DISTRICTS = Kind("districts", (
    text_column("name", "the district's name",
                "district district_name nhood neighborhood neighbourhood ward borough tract "
                "namelsad label geoid id", needed=True),
    LON,
    LAT,
    text_column("geometry", "a WKT polygon", GEOMETRY.aliases),
), "point")

_MAP = text_column("map", "the damage map's id", "map_id damage_map", required=True)

DAMAGE_MAPS = Kind("damage_maps", (
    _MAP,
    replace(RATE, required=True),
    *(text_column(name, f"the {name} of the export") for name in ("study", "run", "sliders")),
), key="map")

ZONE_RESULTS = Kind("zone_results", (
    _MAP,
    text_column("zone", "the zone's node id", "zone_id taz node_id", required=True),
    text_column("segment", "the market segment"),
    Column("accessibility_loss", "the loss in utils per person", aliases="loss"),
    Column("minutes_lost", "or the same as minutes on every trip", aliases="minutes"),
    Column("accessibility", "or the logsum itself, with a map named 'intact'", aliases="logsum"),
    POPULATIONS["population"],
))
# fmt: on
