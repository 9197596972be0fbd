"""This module lists the columns of event sets and ShakeMaps."""

from dataclasses import replace

from riskcore.readers.columns.base import (
    LAT,
    LON,
    RATE,
    Column,
    Kind,
    text_column,
)

# fmt: off
_EVENT = text_column("event_id", "the event's id", "event eid", required=True)
_SITE = text_column("site_id", "the site's id", "custom_site_id sid site")

EVENTS = Kind("events", (
    _EVENT,
    RATE,
    text_column("bridge_id", "the bridge where the intensity is felt", "bridge"),
    _SITE,
    LON,
    LAT,
    Column("intensity", "the intensity, in the unit of the fragility curves", required=True, low=0,
           aliases="intensity_g im depth depth_m flood_depth flood_depth_m gmv_sa(1.0) gmv_pga "
                   "gmv_sa(0.3) sa(1.0) pga sa(0.3)"),
), "point")

EVENT_SITES = Kind("event_sites", (replace(_SITE, required=True), LON, LAT), "point", "site_id")
EVENT_RATES = Kind("event_rates", (_EVENT, replace(RATE, required=True)), key="event_id")

SHAKEMAP = Kind("shakemap", (
    replace(LON, required=True),
    replace(LAT, required=True),
    *(Column(f"{name}_g", f"the median {name}, in g", low=0) for name in ("pga", "sa03", "sa10")),
    *(Column(f"{name}_sigma", f"the standard deviation of ln {name}", low=0)
      for name in ("pga", "sa03", "sa10")),
    Column("pgv_cm_s", "the median PGV, in cm/s", low=0),
    Column("pgv_sigma", "the standard deviation of ln PGV", low=0),
    Column("event_magnitude", "the earthquake's magnitude", lenient=True, low=0, high=10),
), "point")
# fmt: on
