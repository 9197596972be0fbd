"""This module reads a study's table of tunnels, and finds the roads that run through each."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from riskcore._errors import counted, raise_problems
from riskcore.fragility.ground import BORED_TUNNEL, COVERED_TUNNEL
from riskcore.study.bridges.placing import absent_coordinates
from riskcore.study.bridges.served import from_columns
from riskcore.study.document import read_input
from riskcore.study.ground.roads import Edges
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

_BORED = r"\b(?:bored?|drill\w*|mined|rock|tbm|htu1)\b"
_COVERED = r"\b(?:cut|cover\w*|immersed|htu2)\b"
_USUAL_LENGTH_M = 300.0


def read_tunnels(spec: StudySpec, folder: Path, edges: Edges, remarks: Remarks) -> pd.DataFrame:
    """Return the listed tunnels that are on a road, each with its class and its directed links."""
    table = remarks.read(read_input(spec, folder, "tunnels"))
    table = table.said(problems=absent_coordinates(table)).checked()
    frame, words = table.frame.copy(), table.frame["construction"].str.lower()
    is_bored, is_covered = (
        words.str.replace("_", " ").str.contains(each) for each in (_BORED, _COVERED)
    )
    raise_problems(
        table.flag(frame[["lon", "lat"]].isna().any(axis=1), "no coordinates. Give lon and lat.")
        + table.flag(
            (words != "") & ~is_bored & ~is_covered,
            "the construction is not known. Write bored, or cut and cover, or leave it blank.",
        )
    )
    if blank := int((words == "").sum()):
        remarks.note(f"{counted(blank, 'tunnel')} of unknown construction count as cut and cover.")
    if blank := int(frame["length_m"].isna().sum()):
        remarks.note(f"{counted(blank, 'tunnel')} with no length got {_USUAL_LENGTH_M:g} m.")
    named = frame[frame["link_id"] != ""].assign(link_directions="")
    given = dict(zip(named.index, from_columns(named, table, edges.network), strict=True))
    points = shapely.points(edges.network.frame.to_km(frame[["lon", "lat"]].to_numpy(float)))
    frame["links"] = [
        given.get(row) or _links_at(point, edges, spec.bridges.snap_m / 1000)
        for row, point in zip(frame.index, points, strict=True)
    ]
    astray = frame["links"].map(len) == 0
    remarks.warn(
        *table.flag(
            astray,
            f"no road is within {spec.bridges.snap_m:g} m, so the tunnel is left out. Give its"
            " link_id, or move it onto its road.",
        )
    )
    numbered = pd.Series([f"tunnel-{row}" for row in frame.index], frame.index)
    frame["asset_id"] = frame["tunnel_id"].where(frame["tunnel_id"] != "", numbered)
    frame["class"] = np.where(is_bored & ~is_covered, BORED_TUNNEL, COVERED_TUNNEL)
    frame["length_m"] = frame["length_m"].fillna(_USUAL_LENGTH_M)
    return frame[~astray].reset_index(drop=True)


def _links_at(point: shapely.Point, edges: Edges, within_km: float) -> tuple[int, ...]:
    """Return the nearest road's links, and its other carriageway's. One tagged a tunnel wins."""
    near = edges.tree.query(point, "dwithin", within_km)
    if not len(near):
        return ()
    is_tagged = edges.column("tunnel").to_numpy(bool)[near]
    first, *others = near[np.lexsort((shapely.distance(point, edges.lines_km[near]), ~is_tagged))]
    links = edges.links[first]
    for other in others if len(links) == 1 else ():
        is_opposite = edges.headings[first, 0] @ edges.headings[other, 0] < -0.7
        if is_opposite and len(edges.links[other]) == 1:
            return (*links, *edges.links[other])
    return tuple(links)
