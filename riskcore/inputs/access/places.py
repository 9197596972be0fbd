"""Critical places, such as hospitals: where each joins the roads, and who can reach it in time."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from riskcore._arrays import Bools, Floats, Ints
from riskcore._errors import InputError, Message, Setting, Weight, counted, raise_problems
from riskcore.inputs.access.zones import Zones
from riskcore.matching.road_index import STREET, RoadIndex
from riskcore.network.paths import Router, parts
from riskcore.readers.conform import Table
from riskcore.study.files import read_input
from riskcore.study.network import Network, told_apart
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

_FARTHER_FOR_A_STREET_KM = 0.5


class Junctions:
    """The nodes that one can drive both to and from, which no centroid is.

    Nothing here reads a road's class, which a run does not keep: so a run's copy of the study
    finds the same junctions.
    """

    def __init__(self, network: Network) -> None:
        self.network, roads = network, network.roads
        inner = roads.through[roads.tail] & roads.through[roads.head]
        driven = replace(roads, tail=roads.tail[inner], head=roads.head[inner])
        choices = (roads.through & (parts(driven, both_ways=both) == 0) for both in (True, False))
        most = (marked for marked in choices if 2 * marked.sum() > roads.through.sum())
        self.is_usable: Bools = next(most, roads.through | ~roads.through.any())

    @cached_property
    def is_street(self) -> Bools:
        """Mark the usable nodes that a street meets, and not only freeways and their ramps."""
        network = self.network
        bare = network.links.assign(road_class="", route="", bridge_name="")
        index = RoadIndex(replace(network, links=bare))
        streets = network.is_road & (index.kinds[:, STREET] >= 0.5)
        met = np.zeros(len(self.is_usable), bool)
        met[index.tail[streets]] = met[index.head[streets]] = True
        return met & self.is_usable

    def nearest(self, lonlat: Floats, *, on_street: bool = True) -> tuple[Ints, Floats]:
        """Return the node for each of the (points, 2) in degrees, and how many km away it is.

        A hospital beside a freeway has its door on a street, so a street's junction is taken even
        if it is up to 500 m farther, unless on_street is false.
        """
        node, km = self._nearest_of(self.is_usable, lonlat)
        if not (on_street and self.is_street.any()):
            return node, km
        street, street_km = self._nearest_of(self.is_street, lonlat)
        is_better = (street_km <= km + _FARTHER_FOR_A_STREET_KM) & (km > 1e-3)
        return np.where(is_better, street, node), np.where(is_better, street_km, km)

    def _nearest_of(self, allowed: Bools, lonlat: Floats) -> tuple[Ints, Floats]:
        nodes, to_km = np.flatnonzero(allowed), self.network.frame.to_km
        km, nearest = KDTree(to_km(self.network.lonlat[nodes])).query(to_km(lonlat))
        return nodes[nearest], km


@lru_cache(maxsize=4)
def junctions_of(network: Network) -> Junctions:
    """Return the network's junctions, which every edit of the places shares."""
    return Junctions(network)


USUAL_KINDS = ("hospital", "fire_station", "port", "airport")
FAR_KM = 5.0
_OFF_ROAD_KM, _ELSEWHERE_KM = 1.0, 50.0
_MOST_CONNECTORS_OF_A_POINT = 8
_ROUND_MINUTES = (5, 8, 10, 15, 20, 30, 45, 60, 90, 120)
_SERVED_TODAY = 0.85  # of the people, within a time that is worth keeping


@dataclass(frozen=True, eq=False)
class Homes:
    """Homes are the nodes that people set out from. All arrays are (homes,)."""

    zone: Ints
    node: Ints
    people: Floats


@dataclass(frozen=True, eq=False)
class Places:
    """The critical places that lie near the roads, each at a junction."""

    table: pd.DataFrame  # name, kind, lon, lat
    node: Ints  # (places,)
    network: Network
    within_min: float
    homes: Homes

    @cached_property
    def kinds(self) -> list[str]:
        return sorted(set(self.table["kind"]))

    @cached_property
    def labels(self) -> list[str]:
        return place_labels(self.table)

    @cached_property
    def _router(self) -> Router:
        """Return the roads reversed, with one more node for each kind, joined to its places."""
        roads = self.network.roads
        kind = roads.node_count + np.searchsorted(self.kinds, self.table["kind"].tolist())
        through = np.append(roads.through, np.ones(len(self.kinds), bool))
        return Router(np.append(roads.head, kind), np.append(roads.tail, self.node), through)

    def minutes(self, link_min: Floats) -> Floats:
        """Return the (kinds, homes) time to the nearest place. An infinite time closes a link."""
        return self._from_nodes(link_min)[:, self.homes.node]

    def _from_nodes(self, link_min: Floats) -> Floats:
        kinds = self.network.roads.node_count + np.arange(len(self.kinds))
        return self._router.quickest(np.append(link_min, np.zeros(len(self.node))), kinds)

    @property
    def leading_kind(self) -> int:
        """The kind that matters most after an earthquake: hospitals, or else the first."""
        return self.kinds.index("hospital") if "hospital" in self.kinds else 0

    def on_links(self) -> Floats:
        """Return the (links,) people who take each to the nearest place of the leading kind."""
        roads = self.network.roads
        left = self._from_nodes(roads.free_flow_min)[self.leading_kind]
        onward = roads.free_flow_min + left[roads.head]
        is_passable = roads.through[roads.head] | np.isin(roads.head, self.node)
        is_taken = is_passable & np.isfinite(onward) & (onward <= left[roads.tail] * (1 + 1e-12))
        taken = np.flatnonzero(is_taken & (left[roads.tail] > 0))
        taken = taken[np.unique(roads.tail[taken], return_index=True)[1]]
        people = np.bincount(self.homes.node, self.homes.people, roads.node_count)
        found = np.zeros(roads.link_count)
        # The farthest first, and a zone before the junction that its connector reaches in no time.
        for link in taken[np.lexsort((roads.free_flow_min[taken], -left[roads.tail[taken]]))]:
            found[link] = people[roads.tail[link]]
            people[roads.head[link]] += found[link]
        return found

    @cached_property
    def intact_min(self) -> Floats:
        """The (kinds, homes) time to the nearest place with no damage."""
        return self.minutes(self.network.roads.free_flow_min)

    @cached_property
    def served(self) -> Floats:
        """The (kinds, zones) people who reach such a place in time with no damage."""
        return self._by_zone(self._is_in_time(self.intact_min))

    def cut_off(self, link_min: Floats) -> Floats:
        """Return the (kinds, zones) people who were in time, and are not at these link times."""
        late = ~self._is_in_time(self.minutes(link_min))
        return self._by_zone(self._is_in_time(self.intact_min) & late)

    def _is_in_time(self, minutes: Floats) -> Floats:
        return minutes <= self.within_min * (1 + 1e-9)

    def _by_zone(self, counts: Floats) -> Floats:
        homes, zones = self.homes, len(self.network.zones)
        return np.array([np.bincount(homes.zone, homes.people * own, zones) for own in counts])

    def usual_min(self, kind: str) -> float:
        """Return the least round time in which 85% of people reach this kind of place today.

        A limit far above it is passed only by those who lose every route.
        """
        minutes, people = self.intact_min[self.kinds.index(kind)], self.homes.people
        wanted = _SERVED_TODAY * people[np.isfinite(minutes)].sum()
        enough = (limit for limit in _ROUND_MINUTES if people[minutes <= limit].sum() >= wanted)
        return float(next(enough, _ROUND_MINUTES[-1]))


def kind_key(text: str, others: Collection[str] = ()) -> str:
    """Spell a kind of place as measures do, so that 'Fire Stations' is fire_station.

    A plural is made singular only where that gives a usual kind or one of the others: 'EMS' stays.
    """
    key = re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).lower().strip(" .,;"))
    known = {kind.replace("_", ""): kind for kind in (*sorted(others), *USUAL_KINDS)}
    letters = key.replace("_", "")
    forms = (re.sub("ies$", "y", letters), letters.removesuffix("s"), letters.removesuffix("es"))
    singular = (known[form] for form in forms if form != letters and form in known)
    return next(singular, known.get(letters, key))


def place_labels(table: pd.DataFrame) -> list[str]:
    """Return the names of a table's places, no two alike. One with no name goes by its kind."""
    names = [
        " ".join(name.split()) or kind_words(kind_key(kind)).capitalize()
        for name, kind in zip(table["name"], table["kind"], strict=True)
    ]
    nth = pd.Series(names, dtype=object).groupby(names).cumcount() + 1 if names else []
    return told_apart(names, map(str, nth))


def cut_off_measure(kind: str) -> str:
    """Return the name of the measure of the people cut off from this kind of place."""
    return f"people_cut_off:{kind}"


def kind_words(kind: str) -> str:
    """Return a kind of place as a sentence has it."""
    return kind.replace("_", " ")


def _kinds(table: Table, otherwise: str | None, remarks: Remarks) -> pd.Series:
    """Fill in the kinds that a table leaves out: by the study, or else by the file's own name."""
    kinds, name = table.frame["kind"], re.sub(r"[^a-z]", "", table.source.lower())
    named = [kind for kind in USUAL_KINDS if kind.replace("_", "") in name.replace("report", "")]
    if otherwise is None and "kind" not in table.matched and len(named) == 1:
        otherwise = named[0]
        remarks.note(f"Each place of {table.source} was taken as a {kind_words(otherwise)}.")
    if otherwise is None and "kind" in table.matched:
        raise_problems(table.flag(kinds == "", "no kind. Give one, such as hospital."))
    elif otherwise is None:
        raise InputError(
            Message(
                f"{table.source} does not say what kind its places are. Choose ",
                Setting("places.kind"),
                ", such as hospital.",
                is_next_step=True,
            )
        )
    return kinds.replace("", otherwise or "")


def load_places(spec: StudySpec, folder: Path, zones: Zones, remarks: Remarks) -> Places | None:
    """Read the study's critical places, if it has any, and say who cannot reach them even now.

    Args:
        spec: The study.
        folder: The folder that its files are named from.
        zones: Its people, with their network.
        remarks: Takes the warnings and notes.
    """
    if not spec.places.file:
        return None
    table, network = remarks.read(read_input(spec, folder, "places")), zones.network
    lonlat = table.frame[["lon", "lat"]].to_numpy(float)
    unplaced = table.flag(np.isnan(lonlat).any(axis=1), "no place. Give a point, or lon and lat.")
    raise_problems([*table.problems, *unplaced])
    table.frame["kind"] = _kinds(table, spec.places.kind, remarks)
    junctions = junctions_of(network)
    node, distance_km = junctions.nearest(lonlat)
    if not (near := distance_km <= FAR_KM).any():
        raise InputError(
            f"{table.source}: no place is within {FAR_KM:g} km of a junction. Check its area, and"
            " the order of lon and lat."
        )
    if elsewhere := int((distance_km > _ELSEWHERE_KM).sum()):
        remarks.note(
            f"Left out {counted(elsewhere, 'place')} of {table.source}, far from the roads."
        )
    remarks.warn(
        *table.flag(
            ~near & (distance_km <= _ELSEWHERE_KM),
            f"left out, over {FAR_KM:g} km from any junction.",
            weight=Weight.SLIGHT,
            gist="some critical places are left out",
        )
    )
    spelt = {kind_key(text) for text in table.frame["kind"][near]}
    kind = table.frame["kind"].map(lambda text: kind_key(text, spelt))
    frame = table.frame.assign(kind=kind)[near][["name", "kind", "lon", "lat"]]
    places = Places(frame, node[near], network, spec.places.within_min, _homes(zones, junctions))
    if off_road := int((distance_km[near] > _OFF_ROAD_KM).sum()):
        remarks.warn(
            Message(
                f"The nearest junction is over {_OFF_ROAD_KM:g} km from"
                f" {counted(off_road, 'critical place')}, and up to {distance_km[near].max():.1f} "
                "km. That last stretch is not timed, and its bridges cannot fail.",
                weight=Weight.SLIGHT,
                gist="some critical places are off the roads",
            )
        )
    remarks.notes += _notes(places, zones.noun)
    return places


def _homes(zones: Zones, junctions: Junctions) -> Homes:
    """Put each zone's people at its node, or spread them over its streets if it is an area.

    Some models join a centroid to every junction of its zone by a link that takes no time. Taken
    as a point, all of such a zone would be as near to a hospital as its nearest corner is.
    """
    network, people = zones.network, zones.people.sum(axis=1)
    roads, rows = network.roads, []
    order = np.argsort(roads.tail, kind="stable")
    spans = np.searchsorted(roads.tail[order], [network.zones, network.zones + 1]).T
    for zone, (node, (first, end)) in enumerate(zip(network.zones, spans, strict=True)):
        out, nodes = order[first:end], np.array([node])
        is_area = len(out) > _MOST_CONNECTORS_OF_A_POINT and not roads.free_flow_min[out].any()
        if is_area and not roads.through[node]:
            ends = np.unique(roads.head[out])
            nodes = ends[junctions.is_street[ends]] if junctions.is_street[ends].any() else nodes
        rows.append(
            (np.full(len(nodes), zone), nodes, np.full(len(nodes), people[zone] / len(nodes)))
        )
    return Homes(*map(np.concatenate, zip(*rows, strict=True)))


def _notes(places: Places, who: str) -> list[str]:
    """Say what was assumed of the places and the people, and who is out of reach even now."""
    said, homes = [], places.homes
    if spread := int((np.bincount(homes.zone) > 1).sum()):
        said.append(
            f"To time their way to critical places, the {who} of {counted(spread, 'zone')} are"
            " spread evenly over the street junctions that the zone's connectors reach."
        )
    for kind, served in zip(places.kinds, places.served.sum(axis=1), strict=True):
        if (beyond := 1 - served / max(homes.people.sum(), 1e-300)) > 1e-9:
            share = f"{beyond:.1%}" if beyond >= 0.0005 else "under 0.1%"
            said.append(
                f"Even with no damage, {share} of {who} are over {places.within_min:g}"
                f" minutes from any {kind_words(kind)}. They never count as cut off."
            )
    return said
