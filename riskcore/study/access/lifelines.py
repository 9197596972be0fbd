"""This module loads lifeline routes, and finds the bridges on and over each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Bools, Ints
from riskcore._errors import FileRemedy, InputError, Message, counted, listed, raise_problems
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.study.access.corridors import along_bridges, both_ways, named_road
from riskcore.study.access.gazetteer import Gazetteer
from riskcore.study.bridges import review
from riskcore.study.bridges.assets import Assets
from riskcore.study.bridges.clues import gather_clues
from riskcore.study.bridges.linking import find_roads_below, road_index
from riskcore.study.bridges.road_names import agreement, read_name
from riskcore.study.document import STUDY_FILE
from riskcore.study.network.tables import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from riskcore.study.schema.places import LifelineSpec

_NEVER_OVER = (review.OUTSIDE, review.CULVERT, review.BY_STUDY)


@dataclass(frozen=True, eq=False)
class Lifeline:
    """A lifeline is a route that counts only while every bridge on it, and over it, stands."""

    name: str
    rows: Ints  # of the links table
    on: tuple[str, ...]  # bridges' ids
    over: tuple[str, ...]
    failing_state: int  # a bridge this damaged, or worse, does not stand
    links: Ints  # directed

    def members(self, bridges: Assets) -> Ints:
        """Return the positions of the bridges on it and over it, then its sections and tunnels."""
        spans = pd.Index(bridges.ids).get_indexer(pd.Index([*self.on, *self.over]))
        serving = np.unique(bridges.serving[np.isin(bridges.served, self.links)])
        return np.append(spans, serving[~bridges.is_structure[serving]])

    def fails(self, bridges: Assets) -> Bools:
        """Mark the (bridges, levels) of damage that close it."""
        is_member = np.isin(np.arange(len(bridges)), self.members(bridges))
        return is_member[:, None] & (bridges.fragility.state >= self.failing_state)

    def as_found(self, network: Network) -> dict[str, object]:
        """Return its table of study.toml, with nothing left to trace or find."""
        return {
            "name": self.name,
            "links": network.links["link_id"].iloc[self.rows].tolist(),
            "on": list(self.on),
            "over": list(self.over),
            "find_bridges": False,
            "fails_at": DAMAGE_STATES[self.failing_state],
        }


def load_lifelines(
    spec: StudySpec, bridges: Assets, gazetteer: Gazetteer, remarks: Remarks
) -> tuple[Lifeline, ...]:
    """Trace each of the study's lifeline routes, and find its bridges.

    Args:
        spec: The study.
        bridges: As placed. A route's bridges may be among those left out, as on no modelled road.
        gazetteer: Finds the places that the routes name.
        remarks: Takes the warnings.

    Raises:
        InputError: With the problems of every route.
    """
    found, problems = [], []
    for each in spec.lifeline:
        try:
            found.append(_lifeline(each, spec, bridges, gazetteer, remarks))
        except InputError as error:
            where = FileRemedy(f"{STUDY_FILE}, "), f"lifeline '{each.name}': "
            problems += [Message(*where, problem) for problem in error.problems]
    raise_problems(problems)
    return tuple(found)


def _lifeline(
    own: LifelineSpec, spec: StudySpec, bridges: Assets, gazetteer: Gazetteer, remarks: Remarks
) -> Lifeline:
    network, inventory = gazetteer.network, bridges.inventory
    placed = set(inventory.index[inventory["lon"].notna() & inventory["lat"].notna()])
    if unknown := [name for name in (*own.on, *own.over, *own.leave_out) if name not in placed]:
        raise InputError(f"the inventory places no {listed('bridge', unknown)}. Correct the id.")
    links, on, over = _links(own, bridges, gazetteer), list(own.on), list(own.over)
    if own.find_bridges and len(links):
        carried = np.unique(bridges.serving[np.isin(bridges.served, links)])
        is_under = bridges.matches["below"].map(set(links.tolist()).intersection).map(bool)
        names = [bridges.ids[bridge] for bridge in carried]
        # Where crossed roads are closed too, an overpass serves the links below it.
        over += [name for name in names if is_under[name] and spec.bridges.close_crossed_roads]
        on += [name for name in names if name not in over]
        near = _near(links, on + over, bridges, network, spec.bridges.snap_m / 1000)
        over += _overpasses(near, links, on, own.road or "", spec, bridges, network)
        unsure = near[(near["reason"] != "") & ~near.index.isin([*over, *own.leave_out])]
        if len(unsure):
            remarks.warn(
                f"The lifeline '{own.name}' passes {counted(len(unsure), 'structure')} on no"
                f" modelled road, taken as neither on nor over it:"
                f" {listed('bridge', unsure.index)}. Add any that it needs to its bridges."
            )
    on = [name for name in dict.fromkeys(on) if name not in own.leave_out]
    over = [name for name in dict.fromkeys(over) if name not in (*own.leave_out, *on)]
    if not on and not over:
        remarks.warn(f"No bridge is on or over the lifeline '{own.name}', so it never closes.")
    rows = np.unique(network.row_of_link[links])
    failing_state = DAMAGE_STATES.index(own.fails_at)
    return Lifeline(own.name, rows, tuple(on), tuple(over), failing_state, links)


def _links(own: LifelineSpec, bridges: Assets, gazetteer: Gazetteer) -> Ints:
    """Return the route's directed links, in both directions."""
    network = gazetteer.network
    rows = pd.Index(network.links["link_id"]).get_indexer(pd.Index(own.links))
    if (rows < 0).any():
        what = listed("link", np.array(own.links)[rows < 0])
        raise InputError(f"the network has no {what}. Correct the id.")
    given = np.flatnonzero(np.isin(network.row_of_link, rows))
    is_named, carriers = named_road(network, bridges, own.road) if own.road else (None, given[:0])
    if own.stops:
        traced = both_ways(network, list(map(gazetteer.find, own.stops)), is_named)
        if not len(traced):
            raise InputError("it starts where it ends. Choose places farther apart.")
    elif is_named is None:
        return given
    elif len(carriers):
        traced = along_bridges(network, bridges, carriers, is_named)
    else:
        traced = np.flatnonzero(is_named)
    return np.union1d(given, traced)


def _near(
    links: Ints, known: list[str], bridges: Assets, network: Network, snap_km: float
) -> pd.DataFrame:
    """Return the inventory's other structures that lie near enough to reach over the route."""
    frame = bridges.inventory.dropna(subset=["lon", "lat"])
    frame = frame[frame.index.isin(bridges.matches.index) & ~frame.index.isin(known)]
    frame = frame[~frame["reason"].isin(_NEVER_OVER)]
    rows = network.row_of_link[links]
    rows = rows[network.is_road[rows]]
    route = shapely.multilinestrings(road_index(network).lines[rows])
    points = shapely.points(network.frame.to_km(frame[["lon", "lat"]].to_numpy(float)))
    return frame[shapely.distance(points, route) <= snap_km + frame["length_m"].fillna(0) / 2000]


def _overpasses(
    near: pd.DataFrame,
    links: Ints,
    on: list[str],
    road: str,
    spec: StudySpec,
    bridges: Assets,
    network: Network,
) -> Iterator[str]:
    """Yield the structures whose road crosses above the route, or that say that they cross it."""
    if near.empty:
        return
    below = find_roads_below(bridges.matches.loc[near.index], near, spec.bridges, network)
    labels = road_index(network).labels[network.row_of_link[links]]
    names = {road, *labels, *bridges.inventory["route"][on]} - {""}
    said = gather_clues(near, network, 0).crosses
    for name, crosses, under in zip(near.index, said, below, strict=True):
        is_named = read_name(crosses).service != "ramp" and any(
            agreement(crosses, each) == 1 for each in names
        )
        if is_named or np.isin(under, links).any():
            yield str(name)
