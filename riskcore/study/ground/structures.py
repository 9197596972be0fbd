"""This module finds the worst ground along a bridge or a tunnel, and the faults that cross it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Bools, Floats, Shapes
from riskcore.study.ground.maps import GroundMaps
from riskcore.study.ground.roads import Edges

GROUND_COLUMNS = ["vs30", "liquefaction", "water_depth_m", "site_term"]
_LEAST_REACH_KM = 0.025  # from a structure's point to its ends, and to a fault that crosses it
_STEP_KM, _MOST_STEPS = 0.05, 20  # of the points on each side of its own


def crossing_probes(edges: Edges, traces: Shapes) -> pd.DataFrame:
    """Return a probe for each place where a trace crosses an edge."""
    trace, edge = edges.tree.query(traces, "intersects")
    met = shapely.intersection(traces[trace], edges.lines_km[edge])
    xy, pair = shapely.get_coordinates(met, return_index=True)
    along_km = shapely.line_locate_point(edges.lines_km[edge[pair]], shapely.points(xy))
    lon, lat = edges.network.frame.to_lonlat(xy).round(6).T
    found = {"edge": edge[pair], "along_km": along_km, "km": 0.0, "lon": lon, "lat": lat}
    return pd.DataFrame(found | {"crossing": True})


def as_wkt(lonlat: Floats) -> str:
    return shapely.multipoints(np.unique(lonlat, axis=0)).wkt if len(lonlat) else ""


@dataclass(frozen=True, eq=False)
class Foundations:
    """This looks under structures. The probes are the roads', with their ground."""

    edges: Edges
    probes: pd.DataFrame
    maps: GroundMaps
    traces: Shapes

    def ground(self, table: pd.DataFrame, tag: str) -> tuple[pd.DataFrame, Bools]:
        """Add each structure's ground and crossings, and mark the edges that it takes the place of.

        A structure runs half its length each way from its point, along its road, so a bridge over
        water stands on the banks. It also has the whole of any link of its own that bears the tag.

        Args:
            table: Has each one's lon, lat, length_m and directed links.
            tag: The column of the links table that marks such structures.
        """
        edges, frame = self.edges, self.edges.network.frame
        is_taken, xy = (
            np.zeros(len(edges.row), bool),
            frame.to_km(table[["lon", "lat"]].to_numpy(float)),
        )
        reach_km = np.fmax(table["length_m"].to_numpy(float) / 2000, _LEAST_REACH_KM)
        owner = np.repeat(np.arange(len(table)), [len(each) for each in table["links"]])
        link = np.array([each for own in table["links"] for each in own], int)
        pairs = pd.DataFrame(
            {"owner": owner, "edge": edges.edge_of_row[edges.network.row_of_link[link]]}
        )
        pairs = pairs[pairs["edge"] >= 0].drop_duplicates()
        tagged = pairs[edges.column(tag).to_numpy(bool)[pairs["edge"]]]
        is_taken[tagged["edge"]] = True
        on_links = tagged.merge(self.probes, on="edge")

        steps = np.minimum(np.ceil(reach_km / _STEP_KM), _MOST_STEPS).astype(int)
        row = np.repeat(np.arange(len(table)), 2 * steps + 1)
        share = np.concatenate([np.zeros(0), *(np.linspace(-1, 1, 2 * n + 1) for n in steps)])
        points = xy[row] + (share * reach_km[row])[:, None] * self._headings(xy, pairs)[row]
        along = self.maps.at(frame.to_lonlat(points)).assign(owner=row, off=np.abs(share))
        every = pd.concat([along, on_links.assign(off=2.0)]).assign(
            site=lambda x: x["site_term"].fillna(0)
        )
        ranked = every.sort_values(["liquefaction", "site", "off"], ascending=[False, False, True])
        worst = ranked.drop_duplicates("owner").set_index("owner").sort_index()

        crossings = defaultdict(list)
        for own, lon, lat in on_links[on_links["crossing"].notna()][
            ["owner", "lon", "lat"]
        ].to_numpy():
            crossings[int(own)].append((lon, lat))
        places = shapely.points(xy)
        for own, trace in shapely.STRtree(self.traces).query(places, "dwithin", reach_km).T:
            nearest = shapely.get_coordinates(
                shapely.shortest_line(self.traces[trace], places[own])
            )
            crossings[own].append(frame.to_lonlat(nearest)[0].round(6))
        wkt = [as_wkt(np.array(crossings[own])) for own in range(len(table))]
        return table.join(worst[GROUND_COLUMNS]).assign(landslide=0, crossings=wkt), is_taken

    def _headings(self, xy: Floats, pairs: pd.DataFrame) -> Floats:
        """Return the (structures, 2) directions of each one's nearest edge; 0 if it has none."""
        owner, edge = pairs["owner"].to_numpy(), pairs["edge"].to_numpy()
        lines, points = self.edges.lines_km[edge], shapely.points(xy[owner])
        along_km, found = shapely.line_locate_point(lines, points), np.zeros(xy.shape)
        start, end = (self.edges.xy(edge, np.maximum(along_km + km, 0)) for km in (-0.01, 0.01))
        farthest_first = np.argsort(-shapely.distance(lines, points), kind="stable")
        found[owner[farthest_first]] = (end - start)[farthest_first]
        return found / np.maximum(np.linalg.norm(found, axis=1, keepdims=True), 1e-12)
