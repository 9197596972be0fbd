"""The user's own districts, and how the zones of the traffic model fall among them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from riskcore._arrays import Floats, Ints, Shapes
from riskcore._errors import InputError, counted, raise_problems
from riskcore.inputs.access.gazetteer import district
from riskcore.inputs.access.zones import Zones
from riskcore.study.files import read_input
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

ELSEWHERE, OUTSIDE = "In no district", "Outside the study area"
_DETAIL_DEG = 2e-5  # about 2 m


@dataclass(frozen=True, eq=False)
class Districts:
    """Named areas. The last two have no shape: ELSEWHERE, and OUTSIDE for the gateways."""

    names: list[str]
    shapes: Shapes  # (districts - 2,)
    shares: Floats  # (zones, districts): each row adds up to 1

    def containing(self, lonlat: Floats) -> Ints:
        """Return the district of each point."""
        return _containing(self.shapes, lonlat)


def _containing(shapes: Shapes, lonlat: Floats) -> Ints:
    found = np.full(len(lonlat), len(shapes))
    point, area = shapely.STRtree(shapes).query(shapely.points(lonlat), "intersects")
    found[point] = area
    return found


def load_districts(
    spec: StudySpec, folder: Path, zones: Zones, remarks: Remarks
) -> pd.DataFrame | None:
    """Read the districts that reach the roads, as a name and a shape for each.

    Rows that share a name are one district.
    """
    if not spec.districts.file:
        return None
    table = remarks.read(read_input(spec, folder, "districts"))
    frame, shapes = table.frame, table.frame["geometry"].to_numpy(object)
    raise_problems(
        [
            *table.problems,
            *table.flag(shapely.get_dimensions(shapes) != 2, "no polygon. Give its area."),
            *table.flag(frame["name"] == "", "no name. Give one."),
        ]
    )
    reach = shapely.convex_hull(shapely.multipoints(zones.network.lonlat)).buffer(0.01)
    frame = frame.assign(geometry=shapely.make_valid(shapes, method="structure"))
    is_near = shapely.intersects(frame["geometry"].to_numpy(), reach)
    if not is_near.any():
        raise InputError(
            f"{table.source}: no district reaches the roads. Check its area, and its coordinates."
        )
    if far := int((~is_near).sum()):
        remarks.note(f"Left out {counted(far, 'district')} of {table.source}, far from the roads.")
    whole = {
        name: shapely.simplify(shapely.union_all(rows["geometry"].to_numpy()), _DETAIL_DEG)
        for name, rows in frame[is_near].groupby("name")
    }
    return pd.DataFrame({"name": list(whole), "geometry": list(whole.values())})


def zone_names(zones: Zones) -> list[str]:
    """Name each zone. One that has only a number goes by where it lies, as its neighbours may."""
    places = zones.network.lonlat[zones.network.zones]
    return [
        (district(*place) or f"Zone {own}") if name == f"Node {own}" else name
        for name, own, place in zip(zones.names, zones.ids, places, strict=True)
    ]


def _zone_of_junctions(zones: Zones) -> tuple[Floats, Ints]:
    """Return the places of the roads' junctions, and the zone of each."""
    network, inside = zones.network, np.flatnonzero(~zones.network.is_gateway)
    lonlat = network.lonlat[np.unique(network.roads.tail[network.is_road[network.row_of_link]])]
    zone = inside[KDTree(network.zones_km[inside]).query(network.frame.to_km(lonlat))[1]]
    junction, given = shapely.STRtree(zones.polygons).query(shapely.points(lonlat), "intersects")
    zone[junction] = given
    bare = np.setdiff1d(inside, zone)  # these stand at their own middles
    return np.vstack([lonlat, network.lonlat[network.zones[bare]]]), np.r_[zone, bare]


def districts_of(zones: Zones, table: pd.DataFrame | None) -> Districts:
    """Share each zone among the districts as its junctions are, so that water counts for nothing.

    With no table, the zones of one name are a district.
    """
    is_inside = ~zones.network.is_gateway
    if table is None:
        group, names = pd.factorize(pd.Series(zone_names(zones)).where(is_inside))
        areas = shapely.make_valid(zones.areas)
        shapes = np.array([shapely.union_all(areas[group == n]) for n in range(len(names))], object)
        zone, own = np.flatnonzero(is_inside), group[is_inside]
    else:
        names, shapes = table["name"], table["geometry"].to_numpy(object)
        lonlat, zone = _zone_of_junctions(zones)
        own = _containing(shapes, lonlat)
    counts = np.zeros((len(is_inside), len(shapes) + 2))
    np.add.at(counts, (zone, own), 1)
    counts[~is_inside, -1] = 1
    counts[~is_inside, :-1] = 0
    return Districts([*names, ELSEWHERE, OUTSIDE], shapes, counts / counts.sum(axis=1)[:, None])
