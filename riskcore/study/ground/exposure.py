"""This module finds what stands on failing ground: the bridges, road sections and tunnels."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from riskcore._arrays import Floats, Shapes
from riskcore._errors import InputError, Message, Setting, counted, listed
from riskcore._geo import LocalFrame
from riskcore.fragility.ground import COVERED_TUNNEL, MAJOR_ROAD, URBAN_ROAD
from riskcore.hazard.ground_failure.offset import trace_lines
from riskcore.hazard.hazard_model import Hazard
from riskcore.hazard.ruptures import Traces
from riskcore.readers.columns.ground import EXPOSURE
from riskcore.study.bridges.assets import Assets
from riskcore.study.bridges.served import LINK_COLUMNS, as_columns
from riskcore.study.ground.maps import GroundMaps
from riskcore.study.ground.roads import Edges
from riskcore.study.ground.susceptibility import UNMAPPED
from riskcore.study.ground.tunnels import read_tunnels
from riskcore.study.network.tables import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

_GROUND = ["vs30", "liquefaction", "water_depth_m", "site_term"]
_SHORTEST_TUNNEL_KM = 0.1  # a shorter one is an underpass
_LEAST_REACH_M = 25.0  # from a structure's point to a fault that crosses it
_CROSSING_KM = 0.1  # of road that an offset breaks
_CELL_KM, _SHARED_SITE_KM = 1.0, 0.75
_HAZARD_WORDS = {"liquefaction": "liquefaction", "landslide": "landslides"}


def find_exposure(
    spec: StudySpec,
    folder: Path,
    network: Network,
    bridges: Assets,
    hazard: Hazard,
    maps: GroundMaps,
    remarks: Remarks,
) -> pd.DataFrame:
    """Return a table of EXPOSURE: the exposed bridges, then road sections, then every tunnel."""
    own, edges = spec.ground_failure, Edges.of(network)
    traces = _traces(hazard, network, remarks) if own.fault_offset else np.zeros(0, object)
    probes = pd.concat([edges.probes(), _crossing_probes(edges, traces)], ignore_index=True)
    probes = probes.join(maps.at(probes[["lon", "lat"]].to_numpy(float)))
    maps.check_range(probes[["lon", "lat"]].to_numpy(float))
    spans = bridges.table.rename(columns={"bridge_id": "asset_id"})
    spans = _structures(spans[["asset_id", "lon", "lat", "length_m"]], maps, traces, network.frame)
    for kind, files in maps.files.items():
        _count(kind, files, probes, spans, remarks)
    if len(traces):
        remarks.note(
            f"Faults that reach the surface cross {counted(probes['crossing'].count(), 'road')}"
            f" and {counted(int((spans['crossings'] != '').sum()), 'bridge')}."
        )
    spans = spans[(spans["liquefaction"] > 0) | (spans["crossings"] != "")]
    listed_tunnels, in_tunnel = pd.DataFrame(), np.zeros(len(edges.row), bool)
    if own.tunnels and own.tunnels != spec.network.links:
        listed_tunnels = read_tunnels(spec, folder, edges, remarks)
        listed_tunnels = _structures(listed_tunnels, maps, traces, network.frame)
        links = [link for each in listed_tunnels["links"] for link in each]
        in_tunnel[edges.edge_of_row[network.row_of_link[links]]] = True
    tagged = _tagged_tunnels(edges, probes, np.flatnonzero(edges.column("tunnel") & ~in_tunnel))
    if own.tunnels == spec.network.links and tagged.empty:
        remarks.warn("No road is tagged as a tunnel of 100 m or more. Give a table of tunnels.")
    # A link that is tagged is the structure itself, where any other runs on beyond it.
    in_tunnel &= edges.column("tunnel").to_numpy(bool)
    in_tunnel[[edge for each in tagged.get("edges", ()) for edge in each]] = True
    on_ground = ~(in_tunnel | edges.column("bridge").to_numpy(bool))[probes["edge"]]
    sections = _within_limit(_sections(edges, probes[on_ground], own.section_km), spec, remarks)
    added = pd.concat([sections, tagged, listed_tunnels], ignore_index=True)
    if len(added):
        added[LINK_COLUMNS] = as_columns(added["links"].tolist(), network)
        added["asset_id"] = _apart(added["asset_id"].tolist(), set(bridges.inventory.index))
        added["vs30"] = added["vs30"].fillna(spec.hazard.vs30)
    table = pd.concat([spans.drop(columns=["length_m", "vs30"]), added], ignore_index=True)
    return _as_stored(table, len(spans), bridges, network.frame)


def _traces(hazard: Hazard, network: Network, remarks: Remarks) -> Shapes:
    """Return the segments of every trace, in the network's frame and each once."""
    every = Traces.joined(dict.fromkeys(each.traces for each in hazard.rupture_sources.values()))
    if every is None:
        remarks.warn("No fault of the study reaches the surface, so none can offset a road.")
        return np.zeros(0, object)
    ends = np.unique(every.ends, axis=0)
    return trace_lines(Traces(ends, np.zeros(len(ends))), network.frame)


def _crossing_probes(edges: Edges, traces: Shapes) -> pd.DataFrame:
    """Return a probe for each place where a trace crosses an edge."""
    trace, edge = edges.tree.query(traces, "intersects")
    met = shapely.intersection(traces[trace], edges.lines_km[edge])
    xy, pair = shapely.get_coordinates(met, return_index=True)
    along_km = shapely.line_locate_point(edges.lines_km[edge[pair]], shapely.points(xy))
    lon, lat = edges.network.frame.to_lonlat(xy).round(6).T
    found = {"edge": edge[pair], "along_km": along_km, "km": 0.0, "lon": lon, "lat": lat}
    return pd.DataFrame(found | {"crossing": True})


def _as_wkt(lonlat: Floats) -> str:
    return shapely.multipoints(np.unique(lonlat, axis=0)).wkt if len(lonlat) else ""


def _structures(
    table: pd.DataFrame, maps: GroundMaps, traces: Shapes, frame: LocalFrame
) -> pd.DataFrame:
    """Add the ground under each structure's point, and the faults within half its length of it."""
    lonlat = table[["lon", "lat"]].to_numpy(float)
    points, crossings = shapely.points(frame.to_km(lonlat)), defaultdict(list)
    reach_km = np.fmax(table["length_m"].to_numpy(float) / 2, _LEAST_REACH_M) / 1000
    for row, trace in shapely.STRtree(traces).query(points, "dwithin", reach_km).T:
        nearest = shapely.get_coordinates(shapely.shortest_line(traces[trace], points[row]))[:1]
        crossings[row].append(frame.to_lonlat(nearest)[0].round(6))
    return table.join(maps.at(lonlat).assign(landslide=0)).assign(
        crossings=[_as_wkt(np.array(crossings[row])) for row in range(len(table))]
    )


def _count(
    kind: str, files: list[str], probes: pd.DataFrame, spans: pd.DataFrame, remarks: Remarks
) -> None:
    """Say how much is exposed, how much is taken as safe, and how much the maps do not cover."""

    def amount(is_meant: "pd.Series[bool]", of_spans: "pd.Series[bool]") -> str:
        km = f"{probes['km'][is_meant].sum():,.1f} km of road"
        return (
            f"{counted(int(of_spans.sum()), 'bridge')} and {km}" if kind == "liquefaction" else km
        )

    source, on_road, on_span = ", ".join(files), probes[kind], spans[kind]
    unknown = on_road == UNMAPPED, (on_span == UNMAPPED) & (kind == "liquefaction")
    if unknown[0].all() and (kind != "liquefaction" or unknown[1].all()):
        raise InputError(
            f"{source}: no road of the study is on it. Check its area and its coordinate system, or"
            " remove it."
        )
    remarks.note(
        f"By {source}, {amount(on_road > 0, on_span > 0)} are exposed to {_HAZARD_WORDS[kind]},"
        f" and {amount(on_road == 0, on_span == 0)} are not."
    )
    if not (on_road > 0).any() and not (on_span > 0).any():
        remarks.warn(f"{source}: no road is on susceptible ground. Check its area and its classes.")
    if unknown[0].any() or unknown[1].any():
        ids = spans["asset_id"][unknown[1]]
        remarks.warn(
            Message(
                f"{amount(*unknown)} lie beyond {source}, or where it has no data. They are taken"
                f" as safe from {_HAZARD_WORDS[kind]}",
                f": {listed('bridge', ids)}." if len(ids) else ".",
                " Extend the map, if they may not be.",
                points=probes[["lon", "lat"]][unknown[0]].to_numpy()[
                    :: 1 + unknown[0].sum() // 300
                ],
                affects_results=True,
                gist="some ground is not mapped",
            )
        )


def _along_stretches(edges: Edges, probes: pd.DataFrame) -> pd.DataFrame:
    """Return the probes in order along their stretches, each with its place in `run_km`."""
    probes = probes.join(edges.stretches(probes["edge"].unique()), on="edge")
    probes["run_km"] = probes["start_km"] + probes["sense"] * probes["along_km"]
    return probes.sort_values(["stretch", "run_km"], kind="stable", ignore_index=True)


def _sections(edges: Edges, probes: pd.DataFrame, longest_km: float) -> pd.DataFrame:
    """Cut the exposed part of each stretch into sections, each as long as it may be."""
    is_exposed = (probes[["liquefaction", "landslide"]] > 0).any(axis=1) | probes[
        "crossing"
    ].notna()
    if not is_exposed.any():
        return pd.DataFrame()
    probes, group, start = _along_stretches(edges, probes[is_exposed]), [-1], (-1, 0.0)
    for stretch, run_km, km in probes[["stretch", "run_km", "km"]].to_numpy().tolist():
        is_new = stretch != start[0] or run_km - start[1] > longest_km
        start = (stretch, run_km - km / 2) if is_new else start
        group.append(group[-1] + is_new)
    found = _as_assets(edges, probes.assign(group=group[1:]), "road")
    found["class"] = np.where(edges.is_major[found["edge"]], MAJOR_ROAD, URBAN_ROAD)
    return found


def _tagged_tunnels(edges: Edges, probes: pd.DataFrame, tagged: Floats) -> pd.DataFrame:
    """Make a tunnel of each stretch of the edges that are tagged so. It counts as cut and cover."""
    if not len(tagged):
        return pd.DataFrame()
    probes = _along_stretches(edges, probes[probes["edge"].isin(tagged)])
    probes = probes[probes.groupby("stretch")["km"].transform("sum") >= _SHORTEST_TUNNEL_KM]
    if probes.empty:
        return pd.DataFrame()
    found = _as_assets(edges, probes.assign(group=probes["stretch"]), "tunnel")
    return found.assign(**{"class": COVERED_TUNNEL, "landslide": 0})


def _as_assets(edges: Edges, probes: pd.DataFrame, noun: str) -> pd.DataFrame:
    """Make an asset of each group of probes. It stands at the worst, or the middle one of those."""
    groups = probes.groupby("group")
    off_middle = (probes["run_km"] - groups["run_km"].transform("mean")).abs()
    ranked = probes.assign(off_middle=-off_middle, site=probes["site_term"].fillna(0))
    worst = ranked.sort_values(["liquefaction", "site", "landslide", "off_middle"], kind="stable")
    found = worst.drop_duplicates("group", keep="last").set_index("group").sort_index()
    found = found[["edge", "lon", "lat", *_GROUND]].assign(
        landslide=groups["landslide"].max(),
        length_m=(1000 * groups["km"].sum().clip(lower=_CROSSING_KM)).round(),
        edges=groups["edge"].unique(),
    )
    crossed = probes[probes["crossing"].notna()].groupby("group")[["lon", "lat"]]
    wkt = {group: _as_wkt(points.to_numpy()) for group, points in crossed}
    found["crossings"] = [wkt.get(group, "") for group in found.index]
    found["links"] = [tuple(k for edge in own for k in edges.links[edge]) for own in found["edges"]]
    found["capacity_vph"] = edges.column("capacity_vph").to_numpy()[found["edge"]]
    link_ids = edges.column("link_id").to_numpy(object)[found["edge"]]
    found["asset_id"] = [f"{noun}-{each}" for each in link_ids]
    found["name"] = _names(edges, found, noun)
    return found.reset_index(drop=True)


def _names(edges: Edges, assets: pd.DataFrame, noun: str) -> list[str]:
    """Name each asset by its road, and by another that meets it at the nearer end of its edge."""
    network, names, meeting = edges.network, edges.column("name").tolist(), defaultdict(list)
    for ends, name in zip(edges.nodes.tolist(), names, strict=True):
        for node in ends if name else ():
            meeting[node].append(name)
    found, link_ids = [], edges.column("link_id").tolist()
    for edge, lon, lat in assets[["edge", "lon", "lat"]].itertuples(index=False):
        ends = sorted(edges.nodes[edge], key=lambda n: np.hypot(*(network.lonlat[n] - (lon, lat))))
        others = [name for node in ends for name in meeting[node] if name != names[edge]]
        own = f"{names[edge] or f'Link {link_ids[edge]}'} {'section' if noun == 'road' else noun}"
        found.append(f"{own} near {others[0]}" if others else own)
    return found


def _within_limit(sections: pd.DataFrame, spec: StudySpec, remarks: Remarks) -> pd.DataFrame:
    """Keep the sections on the roads of the most capacity, if there are too many."""
    if (extra := len(sections) - spec.ground_failure.max_sections) <= 0:
        return sections
    left_out = sections.sort_values(["capacity_vph", "length_m"], kind="stable")[:extra]
    remarks.warn(
        Message(
            f"Of {len(sections):,} exposed road sections, {extra:,} are left out, to keep the run"
            f" quick: {left_out['length_m'].sum() / 1000:,.0f} km of roads that carry up to"
            f" {left_out['capacity_vph'].max():,.0f} vehicles an hour. To count them, raise ",
            Setting("ground_failure.max_sections"),
            ".",
            affects_results=True,
            gist="some road sections are left out",
        )
    )
    return sections.drop(index=left_out.index)


def _apart(ids: list[str], taken: set[str]) -> list[str]:
    """Number any ids that repeat, or that a bridge has."""
    found = []
    for name in ids:
        own, number = name, 1
        while own in taken:
            own = f"{name}-{(number := number + 1)}"
        taken.add(own)
        found.append(own)
    return found


def _as_stored(table: pd.DataFrame, spans: int, bridges: Assets, frame: LocalFrame) -> pd.DataFrame:
    """Fill in the table, whose first rows are bridges, and say where each row's shaking is drawn.

    The assets in a square kilometre share the scatter of their PGA and PGV. A road section or a
    tunnel also shares the site of a bridge nearby, or else that cell's: so fields stay small.
    """
    table = table.reindex(columns=[column.name for column in EXPOSURE.columns])
    texts = [column.name for column in EXPOSURE.columns if column.type == "text"]
    table[texts] = table[texts].astype(object).fillna("")
    table[["lon", "lat"]] = lonlat = table[["lon", "lat"]].astype(float).round(6)
    table[["liquefaction", "landslide"]] = table[["liquefaction", "landslide"]].clip(lower=0)
    xy = frame.to_km(lonlat.to_numpy())
    cell = lonlat.groupby(list((xy // _CELL_KM).T)).transform("mean").round(6).to_numpy()
    km, nearest = KDTree(frame.to_km(bridges.lonlat)).query(xy)
    site = np.where(km[:, None] <= _SHARED_SITE_KM, bridges.lonlat[nearest], cell)
    site[:spans] = np.nan
    table[["site_lon", "site_lat", "cell_lon", "cell_lat"]] = np.hstack([site, cell])
    return table
