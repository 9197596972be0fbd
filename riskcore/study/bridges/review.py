"""This module picks out the matches that need a look, and words what was left out."""

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Bools, Floats
from riskcore._errors import Message, counted
from riskcore.study.bridges.matching import SURE
from riskcore.study.network.tables import Network
from riskcore.study.remarks import Remarks

OUTSIDE = "outside the study area"
BY_STUDY, CULVERT = "left out by the study", "culvert"
_BUSY_TRAFFIC, _LONG_M = 10_000, 100.0  # vehicles a day; where those are not known, the length
_CELL_KM, _EDGE_KM, _FAR_KM = 0.5, 0.1, 2.0
_MOST_NAMED = 3
_MANY_WRONG = 5  # bridges expected on a wrong road, from which every result carries a caution


def place_in_area(lonlat: Floats, network: Network) -> tuple[Bools, Bools]:
    """Tell which points are inside the area that the roads enclose, and which are far outside."""
    lines = shapely.transform(network.lines[network.is_road], network.frame.to_km)
    xy = shapely.get_coordinates(lines)
    cell = np.unique((xy // _CELL_KM) @ [1, 1e6], return_index=True)[1]
    area = shapely.concave_hull(shapely.multipoints(xy[cell]), ratio=0.2)
    shapely.prepare(area)
    points, tree = shapely.points(network.frame.to_km(lonlat)), shapely.STRtree(lines)
    is_inside = shapely.intersects(area, points)
    distance, rest = np.where(is_inside, 0, np.inf), np.flatnonzero(~is_inside)
    (near, _), km = tree.query_nearest(points[rest], _FAR_KM, True, all_matches=False)
    distance[rest[near]] = km
    return distance <= _EDGE_KM, np.isinf(distance)


def is_busy(frame: pd.DataFrame) -> pd.Series:
    """Tell which bridges matter: by traffic or, where that is not known, as a freeway or long."""
    is_major = (frame["service"] == "freeway") | (frame["length_m"] >= _LONG_M)
    return (frame["daily_traffic"] >= _BUSY_TRAFFIC) | (~(frame["daily_traffic"] > 0) & is_major)


def to_review(matches: pd.DataFrame) -> pd.DataFrame:
    """Return the matches that need a look, the busiest and least sure first.

    The order is by the vehicles a day that may be on the wrong road or, for a bridge that is left
    out, that are on none. A bridge of unknown traffic counts as the median.
    """
    listed = matches[matches["needs_review"]]
    known = matches["daily_traffic"].dropna()
    traffic = listed["daily_traffic"].fillna(known.median() if len(known) else 1).clip(lower=1)
    doubt = (1 - listed["confidence"]).where(listed["left_out"] == "", 1 - listed["confidence"] / 2)
    return listed.iloc[np.argsort(-(traffic * doubt).to_numpy(), kind="stable")]


def is_much_in_doubt(matches: pd.DataFrame) -> bool:
    """Tell whether several of the bridges that count are likely to be on a wrong road."""
    confidence = matches["confidence"][matches["left_out"] == ""]
    return bool((1 - confidence[confidence < SURE]).sum() >= _MANY_WRONG)


def report_matches(matches: pd.DataFrame, source: str, remarks: Remarks) -> None:
    """Count what was left out and what is unsure, and warn of the busy bridges left out."""
    for why, count in matches["left_out"][matches["left_out"] != ""].value_counts().items():
        remarks.note(f"Left out {counted(count, 'structure')} of {source}: {why}.")
    if unsure := int(((matches["confidence"] < SURE) & (matches["left_out"] == "")).sum()):
        total = int((matches["left_out"] == "").sum())
        said = f"The road is not sure for {unsure:,} of {counted(total, 'bridge')}"
        if not is_much_in_doubt(matches):
            remarks.note(f"{said}.")
        else:
            why = ", so their damage may close the wrong one. Check them under Review bridges, on"
            gist = f"the road of {unsure:,} bridges is not sure"
            remarks.warn(Message(f"{said}{why} Network.", affects_results=True, gist=gist))
    if below := int((matches["counts_road_below"] & ~matches["is_far"]).sum()):
        remarks.note(
            f"For {counted(below, 'bridge')} over a highway, {source} gives more traffic than the"
            " deck could carry. That is taken to be the highway's, and is not shown."
        )
    missed = matches[matches["is_missed"]].sort_values("daily_traffic", ascending=False)
    if missed.empty:
        return
    named = [
        f"{name}, number {own}" if name else f"bridge {own}"
        for own, name in missed["name"].iloc[:_MOST_NAMED].items()
    ]
    named = [
        f"{name} ({traffic:,.0f} vehicles a day)" if traffic > 0 else name
        for name, traffic in zip(named, missed["daily_traffic"], strict=False)
    ]
    more = f" and {len(missed) - len(named):,} more" if len(missed) > len(named) else ""
    is_one = len(missed) == 1
    remarks.warn(
        Message(
            f"{counted(len(missed), 'busy bridge')} inside the study area "
            f"{'is' if is_one else 'are'} on no road of the network, so the results leave out "
            f"{'its' if is_one else 'their'} damage: {'; '.join(named)}{more}. "
            "Give each its road under Review bridges, on Network.",
            points=missed[["lon", "lat"]].to_numpy(),
            affects_results=True,
            gist=f"{counted(len(missed), 'busy bridge')} {'is' if is_one else 'are'} left out",
        )
    )
