"""Every kind of input, declared once.

The keys of study.toml, bundles, the recognition of files, the trial of an upload and the pages'
boxes all follow from `INPUTS`. A new input needs its columns, an entry here, and a loader.

A sign, by which a table is known, is a list of terms that must all hold. `a|b` takes either, and
`!a` holds without it. A term is one of the input's own columns, unless it is headed only `id`, or
else a trait of the table:

    @place                       It has a geometry, or both coordinates.
    @line, @area                 Its geometry is of that sort.
    @named, @road                It has ids or names; capacities or lanes.
    @segments                    It counts people by market segment.
    @facilities                  Its cells name hospitals and the like.
    @liquefaction, @landslide    It speaks of that, or has that map's classes.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

from riskcore.readers.columns import access, bridges, ground, hazard, network
from riskcore.readers.columns.base import Kind

Key = tuple[str, ...]  # a path through study.toml's tables


class RasterSign(NamedTuple):
    """How a raster is known, since it does not say what it holds."""

    words: str  # a pattern for those in its name
    least: float
    most: float
    has_classes: bool = False  # its values are whole


@dataclass(frozen=True)
class Input:
    """One use of a file, which the commands call its role.

    Attributes:
        name: Its name on the command line.
        label: Its name on a page.
        tables: The kinds of table that it may be. A raster has none.
        key: The table and key that name it in study.toml, if a study keeps it.
        takes_several: That key is a list of files, which add up. They share `columns` and `layers`.
        is_matched: Its table of study.toml may say which columns and layer to read.
        resets: Any other keys that describe the file, and go with it.
        is_model: It is a source model, which may be a folder, or a file that names others.
        needs: What its rows must have, beyond the columns that its table requires.
        overridden_by: The input beside which it goes unused.
        signs: Any one of these shows that a table is this input, unless an earlier input fits.
        hints: Any one of these shows that a table may be, if no input's sign fits.
        raster: How it is known as a raster, if it may be one.
        twin: The input that a second file of this kind may be.
        is_guessed: A table that is read alone may be taken for it by its columns.
        is_offered: Users give it, and not only Riskcore itself.
        formats: What its box on a page takes.
        if_none: What that box says while the study has no such file.
        panel: The group of boxes that shows it, unless a form of its own does.
        used_on: The page that reads such a file, if a study takes nothing from it.
    """

    name: str
    label: str
    tables: tuple[Kind, ...] = ()
    key: Key = ()
    _: KW_ONLY
    takes_several: bool = False
    is_matched: bool = True
    resets: tuple[Key, ...] = ()
    is_model: bool = False
    needs: Literal["", "places", "lines"] = ""
    overridden_by: str = ""
    signs: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    raster: RasterSign | None = None
    twin: str = ""
    is_guessed: bool = True
    is_offered: bool = True
    formats: str = ""
    if_none: str = "No file yet"
    panel: Literal["", "network", "hazard"] = ""
    used_on: str = ""

    @property
    def kind(self) -> Kind:
        """Its first kind of table."""
        return self.tables[0]

    @property
    def columns_key(self) -> Key:
        return self._key_beside("columns", "columns")

    @property
    def layer_key(self) -> Key:
        return self._key_beside("layer", "layers")

    def _key_beside(self, alone: str, by_name: str) -> Key:
        """Return a key of its own where its table is about one `file`, or else one by its name."""
        if not (self.key and self.tables and self.is_matched):
            return ()
        section, name = self.key
        return (section, alone) if name == "file" else (section, by_name, name)

    def files_in(self, spec: Any) -> tuple[str, ...]:
        """Return the files that a study names as this input."""
        named = value_at(spec, self.key) or ()
        return (named,) if isinstance(named, str) else named

    def file_in(self, spec: Any) -> str | None:
        """Return the first of them."""
        return next(iter(self.files_in(spec)), None)

    def replacing(self, *names: str) -> dict[Key, Any]:
        """Return the changes that name only these files, and forget how the old ones were read."""
        named = list(names) if self.takes_several else next(iter(names), None)
        others = filter(None, (self.columns_key, self.layer_key, *self.resets))
        return {self.key: named or None} | dict.fromkeys(others)

    def adding(self, spec: Any, *names: str) -> dict[Key, Any]:
        """Return the changes that give a study these files: beside its own, if it takes several."""
        if self.takes_several:
            return {self.key: list(dict.fromkeys([*self.files_in(spec), *names]))}
        return {} if names == self.files_in(spec) else self.replacing(*names)

    def removing(self, spec: Any, name: str) -> dict[Key, Any]:
        """Return the changes that take this file from a study."""
        others = [other for other in self.files_in(spec) if other != name]
        return {self.key: others} if others else self.replacing()


def value_at(spec: Any, key: Key) -> Any:
    """Return what a study has under one of an input's keys, or None."""
    found = getattr(getattr(spec, key[0]), key[1]) if key else None
    return found.get(key[2]) if found is not None and len(key) > 2 else found


def _table(kind: Kind, label: str, section: str = "", key: str = "", **more: Any) -> Input:
    """Declare an input that has the name of its table, as its key does unless that is given."""
    return Input(kind.name, label, (kind,), (section, key or kind.name) if section else (), **more)


def _ground_raster(name: str, label: str, formats: str, words: str, most: float) -> Input:
    sign = RasterSign(words, 0, most)
    return Input(name, label, (), ("ground_failure", name), raster=sign, formats=formats)


_BUILT = "year_built|spans|skew_deg|design|deck_width_m|max_span_m|daily_traffic|class"
_ROAD = "capacity_vph|lane_capacity_vph|lanes|free_flow_min|speed_kph|road_class|one_way"
_PLANE = "dip_deg|rake_deg|dip_direction|bottom_km|m_max|annual_rate|slip_type"
_DEPTH_FORMATS = "A raster, points or polygons, in m or km, for bridges with no depth of their own."

# The inputs with the most particular signs come first.
# fmt: off
_DECLARED = (
    _table(network.CONFIG, "Units of the roads (GMNS)", "network", is_matched=False,
           signs=("long_length",), panel="network",
           formats="config.csv, which gives the units and coordinate system."),
    _table(access.ZONE_RESULTS, "A travel model's results", "accessibility",
           signs=("map zone accessibility_loss|accessibility",),
           formats="zone_results.csv: a loss for each map, zone and segment."),
    _table(access.DAMAGE_MAPS, "A travel model's damage maps", "accessibility",
           signs=("map annual_rate",), formats="damage_maps.csv, as it was downloaded."),
    _table(hazard.EVENTS, "Event set", "hazard", signs=("event_id intensity",),
           formats="OpenQuake's gmf-data, or a table of event_id, annual_rate, a place and"
                   " intensity."),
    _table(hazard.EVENT_RATES, "Rates of the events", "hazard", signs=("event_id annual_rate",),
           formats="event_id and annual_rate, where the events have none."),
    Input("source_models", "Earthquake source model", (hazard.GRID, hazard.INTERFACE),
          ("hazard", "source_models"), takes_several=True, is_matched=False, is_model=True,
          overridden_by="events", panel="hazard",
          signs=("top_edge bottom_edge", "@place !@line annual_rate|a_value magnitude|m_max"),
          formats="An OpenSHA solution such as UCERF3 or NSHM23, USGS's XML, OpenQuake's NRML, or a"
                  " table of a grid or an interface. Zip a model that has several files. Several"
                  " models add up.",
          if_none="A national model is the best start: it has background and subduction"
                  " earthquakes too."),
    _table(bridges.COMPONENTS, "A bridge's components", signs=("component median_g",),
           used_on="Fragility"),
    _table(bridges.ANALYSES, "Structural analyses", signs=("component intensity_g state",),
           used_on="Fragility"),
    _table(bridges.INSPECTIONS, "Inspections", signs=("intensity_g damage !@place",),
           used_on="Fragility"),
    _table(bridges.FAILURES, "Failure probabilities", signs=("option failure_probability",),
           used_on="Retrofit"),
    _table(bridges.OPTIONS, "Retrofit options",
           signs=("option class|cost_per_m2|cost_share|available", "option !bridge_id cost")),
    _table(bridges.PLAN, "Retrofit plan", signs=("bridge_id option",), used_on="Retrofit"),
    _table(access.LINES, "Transit lines", "transit", signs=("line stop @place",),
           formats="A GTFS zip, or a table of each line's stops in order."),
    _table(hazard.FAULTS, "Faults", "hazard", needs="lines", overridden_by="events",
           signs=(f"@line {_PLANE}", "@line slip_mm_yr"), hints=("@line",), twin="slip_rates",
           formats="Lines with a name, dip, rake and depths, such as NSHM23's or GEM's.",
           panel="hazard"),
    _table(hazard.SLIP_RATES, "Slip rates of the faults", "hazard", signs=("slip_mm_yr",),
           formats="If they are in a file of their own, by fault id.", panel="hazard"),
    _table(ground.LIQUEFACTION, "Map of liquefaction", "ground_failure",
           signs=("@area @liquefaction !@landslide",),
           hints=("@area susceptibility|@liquefaction",), raster=RasterSign("liq", 0, 5, True),
           formats="Polygons or a raster of susceptibility, from very low to very high.",
           if_none="None: optional"),
    _table(ground.LANDSLIDE, "Map of landslides", "ground_failure",
           signs=("@area @landslide !@liquefaction",), hints=("@area susceptibility|@landslide",),
           raster=RasterSign("slide|lnd", 0, 10, True),
           formats="Polygons or a raster of Hazus's categories, I to X."),
    _table(ground.TUNNELS, "Tunnels", "ground_failure",
           signs=("@place !@line tunnel_id", "@place tunnel_id construction"),
           formats="A table or layer of points, each with its length."),
    _table(bridges.BRIDGES, "Bridges", "bridges", "file", needs="places", twin="structures",
           signs=("@place !@line bridge_id", f"@place bridge_id {_BUILT}",
                  "@place year_built spans|skew_deg|design|deck_width_m|max_span_m",
                  "@place spans"),
           hints=("@place !@line !@area", f"bridge_id {_BUILT}"),
           formats="NBI, SNBI, OpenStreetMap, or any table or layer of points."),
    _table(bridges.STRUCTURES, "Bridges of the transit lines", "transit", needs="places",
           formats="A table of bridges that carry no road."),
    _table(network.DEMAND, "Trips", "network", signs=("origin destination trips !@line !@road",),
           hints=("origin destination",), if_none="Estimated from people if there is no file",
           formats="A table, a matrix, one row per trip, TNTP or OMX."),
    _table(network.LINKS, "Roads", "network", twin="shapes",
           signs=(f"from_node to_node {_ROAD}|length_km", f"@line {_ROAD}"),
           hints=("from_node to_node", "@line"),
           formats="CSV, Excel, GMNS, TNTP, GIS lines, OpenStreetMap or GraphML."),
    _table(network.GATEWAY_COUNTS, "Traffic at the edge", "network", panel="network",
           signs=("daily_traffic through_share|node_id",),
           formats="Vehicles a day on each road out of the area, with a node's id or a place."),
    _table(network.COUNTS, "Traffic counts", "network",
           signs=("daily_traffic|hourly_traffic link_id|@place",), if_none="Or the bridges' own",
           formats="Vehicles a day or an hour, each with a link's id or a place."),
    _table(bridges.CONNECTION, "One connection's links", signs=("from_node to_node bridge_id",),
           used_on="Retrofit"),
    _table(network.SHAPES, "Shapes of the roads", "network", needs="lines", panel="network",
           signs=("@line geometry_id",), hints=("@line link_id|from_node",),
           formats="Lines for links that have none, such as GMNS's geometry.csv."),
    _table(network.POPULATIONS, "People and jobs", "network", takes_several=True,
           signs=("geoid population|jobs|@place",
                  "population|jobs @place|node_id !@facilities !@area !@segments"),
           raster=RasterSign("pop|ppp|ghs", 0, 80_000), if_none="Trips stand in for people",
           formats="The Census Bureau's centres of population and LODES jobs, an agency's zones, or"
                   " a raster such as GHSL or WorldPop. Several files add up."),
    _table(access.ZONES, "People by segment, for access", "accessibility", twin="populations",
           signs=("population @place|node_id !@facilities",), hints=("population",),
           formats="Population and jobs by node, place or polygon, and by segment if known."),
    _table(network.NODES, "Junctions", "network", signs=("node_id @place !@line",),
           hints=("@place !@line !@area",), formats="Each node's id and place.",
           if_none="Not needed if the roads are lines"),
    _table(access.PLACES, "Critical places", "places", "file",
           signs=("kind @place @facilities",), hints=("kind @place", "name @place !@line !@area"),
           formats="Hospitals and the like: a table with name, kind, lon and lat, a GIS layer, or"
                   " an OpenStreetMap extract."),
    _table(access.DISTRICTS, "Districts", "districts", "file", is_guessed=False,
           hints=("@area",), if_none="The zones' names stand in",
           formats="Any polygons with names, such as neighbourhoods, wards or counties."),
    _table(hazard.EVENT_SITES, "Sites of the events", "hazard", hints=("site_id @place",),
           formats="OpenQuake's sitemesh: needed where the events give site ids alone."),
    _table(hazard.SHAKEMAP, "ShakeMap", "shakemap", "file", is_matched=False,
           signs=("@place !@named pga_g|sa03_g|sa10_g",)),
    _table(network.VS30, "Ground (Vs30)", "hazard", "vs30_file", is_matched=False, needs="places",
           signs=("@place vs30",), raster=RasterSign("vs_?30", 50, 3500),
           formats="A GeoTIFF or grid in m/s, for bridges with no Vs30."),
    _table(network.Z1, "Basin depth (Z1.0)", "hazard", "z1_file", is_matched=False, needs="places",
           is_guessed=False, signs=("@place z1_km|z1_m|z1",),
           raster=RasterSign("z_?1(?![1-9])", 0, 10_000), formats=_DEPTH_FORMATS),
    _table(network.Z2P5, "Basin depth (Z2.5)", "hazard", "z2p5_file", is_matched=False,
           needs="places", is_guessed=False, signs=("@place z2p5_km|z2p5_m|z2p5",),
           raster=RasterSign(r"z_?2(pt?|[_.])?5", 0, 20_000), formats=_DEPTH_FORMATS),
    _table(bridges.CURVES, "Fragility curves",
           signs=("class|bridge_id median_slight_g|capacity_slight",)),
    _table(bridges.CLASSES, "Classes of the bridges", "bridges", is_matched=False,
           is_guessed=False, signs=("bridge_id class",), panel="network",
           formats="A table of bridge ids, each with its fragility class."),
    _table(bridges.DAMAGE, "Known damage", signs=("bridge_id damage|closed|days",),
           used_on="Scenario"),
    _table(bridges.JOINS, "More about the bridges", "bridges", takes_several=True,
           is_matched=False, is_guessed=False, panel="network",
           signs=("bridge_id owner|retrofit|foundation|detour_km|name !@place !year_built !spans",),
           formats="Tables by bridge id, with owners, past retrofits, foundations, detours, names"
                   " or any other column of an inventory. A later table wins."),
    Input("official_curve", "Official hazard curve", (hazard.CURVE_TABLE,),
          ("official_curve", "file"), is_matched=False, resets=(("official_curve", "curve"),),
          is_guessed=False, hints=("level_g annual_rate !@named",)),
    _ground_raster("slope", "Slope", "A raster. It gives the category wherever no map does.",
                   "slope|grad", 1000),
    _ground_raster("water_depth", "Depth to groundwater", "A raster, in m.",
                   "wtd|gwd|water_?(table|depth)|groundwater", 2000),
    _ground_raster("cti", "Topographic index", "A raster of the compound topographic index.",
                   r"cti\b|cti_|twi\b|twi_|topographic", 5000),
    _ground_raster("precipitation", "Rainfall", "A raster, in mm a year.", "precip|rain", 15_000),
    _ground_raster("coast_distance", "Distance to the coast", "A raster, in km.",
                   r"coast(?!al)|dc\b|dc_", 5000),
    _ground_raster("river_distance", "Distance to rivers", "A raster, in km.",
                   r"river|dr\b|dr_", 5000),
    _table(ground.EXPOSURE, "What stands on the ground", "ground_failure", is_matched=False,
           is_guessed=False, is_offered=False),
)
# fmt: on

INPUTS = {entry.name: entry for entry in _DECLARED}
# Views of it: those whose files a study names, those that a user may give, and the kinds that a
# table may be taken for when it is read alone.
KEPT = {name: entry for name, entry in INPUTS.items() if entry.key}
ROLES = {name: entry for name, entry in INPUTS.items() if entry.is_offered}
KINDS = {kind.name: kind for entry in _DECLARED if entry.is_guessed for kind in entry.tables}
