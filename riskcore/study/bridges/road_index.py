"""This module describes a network's roads as matching needs them. Distances are in km."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Bools, Floats, Ints, Shapes, Texts
from riskcore._geo import group_tied
from riskcore.study.bridges.road_kinds import inferred_kinds, is_fast, stated_kinds
from riskcore.study.network.tables import Network

_SAME_LINE_KM = 0.003
_SHARPEST_BEND = 0.7  # the cosine, 45 degrees, at which a road carries on through a junction
_USUAL_BOW, _MOST_BOW_KM = 0.02, 0.15  # of a link with no shape: over its length, and at most


@dataclass(frozen=True, eq=False)
class Nearby:
    """This pairs points with the links that pass them, sorted by point. Arrays are (pairs, ...)."""

    point: Ints
    row: Ints
    distance: Floats
    foot: Floats  # the link's nearest place
    heading: Floats  # its unit direction there
    bow: Floats  # how far the real road may lie from the line there, for want of a shape


class RoadIndex:
    """The index finds a network's links, less connectors, by place. Arrays are by row of links.

    Where two one-way links are the directions of one line, the first stands for both.

    Attributes:
        lines: Each link's line, drawn in the direction of travel.
        reverse: The directed link between the same nodes the other way, or -1.
        is_two_way: Whether that one runs along the same line.
        stands_for: The row that is searched in this one's place.
    """

    def __init__(self, network: Network) -> None:
        self.network, links = network, network.links
        count, roads = len(links), network.roads
        self.tail, self.head = roads.tail[:count], roads.head[:count]
        self.nodes = network.frame.to_km(network.lonlat)
        self.capacity_vph = links["capacity_vph"].to_numpy(float)
        self.is_tagged = links["bridge"].to_numpy(bool)
        self.lines = self._forwards(shapely.transform(network.lines, network.frame.to_km))
        self._length = shapely.length(self.lines)
        is_road = network.is_road
        self.reverse, self.is_two_way = self._reverses(is_road)
        rows = np.arange(count)
        self.stands_for = np.where(self.is_two_way, np.minimum(rows, self.reverse), rows)
        self._rows = np.flatnonzero(is_road & (self.stands_for == rows))
        xy, line = shapely.get_coordinates(self.lines[self._rows], return_index=True)
        within = line[:-1] == line[1:]
        self._start, self._end = xy[:-1][within], xy[1:][within]
        self._row_of_piece = self._rows[line[:-1][within]]

    def _forwards(self, lines: Shapes) -> Shapes:
        first, last = (shapely.bounds(shapely.get_point(lines, i))[:, :2] for i in (0, -1))
        course = self.nodes[self.head] - self.nodes[self.tail]
        return np.where(((last - first) * course).sum(axis=1) < 0, shapely.reverse(lines), lines)

    def _reverses(self, is_road: Bools) -> tuple[Ints, Bools]:
        """Pair one-way links by their nodes. Parallel ones are paired in the file's order."""
        is_two_way = self.network.links["two_way"].to_numpy(bool).copy()
        reverse = np.full(len(is_road), -1)
        reverse[is_two_way] = len(reverse) + np.arange(is_two_way.sum())
        rows = np.flatnonzero(is_road & ~is_two_way & (self.tail != self.head))
        ends = pd.DataFrame({"a": self.tail[rows], "b": self.head[rows], "row": rows})
        ends["nth"] = ends.groupby(["a", "b"]).cumcount()
        pairs = ends.merge(ends, left_on=["a", "b", "nth"], right_on=["b", "a", "nth"])
        one, other = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
        reverse[one] = other
        middles = (shapely.centroid(self.lines[each]) for each in (one, other))
        is_two_way[one] = shapely.distance(*middles) < _SAME_LINE_KM
        return reverse, is_two_way

    @cached_property
    def labels(self) -> Texts:
        """Return each link's route and names, as one text."""
        columns = self.network.links[["route", "name", "bridge_name"]].to_numpy(object)
        return np.array(["; ".join(dict.fromkeys(filter(None, c))) for c in columns], object)

    @cached_property
    def _bow(self) -> Floats:
        """Return how far each link's middle may be from its line, were it an arc of its length."""
        links, chord = self.network.links, self._length
        excess = np.maximum(links["length_km"].to_numpy(float) - chord, 0)
        rise = np.where(np.isnan(excess), _USUAL_BOW * chord, np.sqrt(3 / 8 * chord * excess))
        has_shape = shapely.get_num_coordinates(self.lines) > 2
        return np.where(has_shape, 0.0, np.minimum(rise, _MOST_BOW_KM))

    @cached_property
    def _tree(self) -> shapely.STRtree:
        margin = self._bow[self._row_of_piece, None]
        low, high = np.minimum(self._start, self._end), np.maximum(self._start, self._end)
        return shapely.STRtree(shapely.box(*(low - margin).T, *(high + margin).T))

    def nearby(self, points: Floats, reach: Floats) -> Nearby:
        """Find the links that may pass within each point's reach."""
        boxes = shapely.box(*(points - reach[:, None]).T, *(points + reach[:, None]).T)
        point, piece = self._tree.query(boxes)
        start, row = self._start[piece], self._row_of_piece[piece]
        step, offset = self._end[piece] - start, points[point] - start
        squared = np.maximum(np.einsum("ij,ij->i", step, step), 1e-18)
        share = np.clip(np.einsum("ij,ij->i", offset, step) / squared, 0, 1)
        distance = np.hypot(*(offset - share[:, None] * step).T)
        bow = 4 * share * (1 - share) * self._bow[row]
        kept = np.flatnonzero(distance <= reach[point] + bow)
        kept = kept[best_of_each(point[kept] * len(self.lines) + row[kept], -distance[kept])]
        foot = start[kept] + share[kept, None] * step[kept]
        heading = step[kept] / np.sqrt(squared[kept, None])
        return Nearby(point[kept], row[kept], distance[kept], foot, heading, bow[kept])

    @cached_property
    def crossings(self) -> pd.DataFrame:
        """List the places x, y where a row and another cross with no junction, once for each."""
        lines = self.lines[self._rows]
        one, other = self._rows[shapely.STRtree(lines).query(lines)]
        ends = np.stack([self.tail, self.head])
        apart = (one < other) & ~(ends[:, None, one] == ends[None, :, other]).any(axis=(0, 1))
        one, other = one[apart], other[apart]
        cross = shapely.crosses(self.lines[one], self.lines[other])
        one, other = one[cross], other[cross]
        places = shapely.intersection(self.lines[one], self.lines[other])
        xy, pair = shapely.get_coordinates(places, return_index=True)
        one, other, (x, y) = one[pair], other[pair], np.tile(xy, (2, 1)).T
        return pd.DataFrame({"row": np.r_[one, other], "other": np.r_[other, one], "x": x, "y": y})

    @cached_property
    def is_junction(self) -> Bools:
        """Tell at which nodes three roads or more meet."""
        ends = np.r_[self.tail[self._rows], self.head[self._rows]]
        return np.bincount(ends, minlength=len(self.nodes)) > 2

    @cached_property
    def _is_fast(self) -> Bools:
        hours = self.network.links["free_flow_min"].to_numpy(float) / 60
        length = self.network.length_km[: len(hours)]
        speed = np.divide(length, hours, out=np.zeros(len(hours)), where=hours > 0)
        fast, rows = np.zeros(len(hours), bool), self._rows
        fast[rows] = is_fast(speed[rows], self.capacity_vph[rows], self._length[rows])
        return fast

    @cached_property
    def _stated_kinds(self) -> Floats:
        return stated_kinds(self.network.links["road_class"], self.is_two_way)

    @cached_property
    def _joints(self) -> Ints:
        """Return the (2, joints) rows that meet as each other's straightest way on."""
        rows, stated = self._rows, self._stated_kinds
        kind = np.where(np.isnan(stated[:, 0]), 3 + self._is_fast, stated.argmax(axis=1))
        first = np.searchsorted(self._row_of_piece, rows)
        last = np.searchsorted(self._row_of_piece, rows, "right") - 1
        step = self._end - self._start
        away = np.concatenate([step[first], -step[last]])
        away /= np.maximum(np.hypot(*away.T), 1e-12)[:, None]
        row, flow = np.tile(rows, 2), np.repeat([1, -1], len(rows))
        flow = np.where(self.is_two_way[row], 0, flow)
        node = np.r_[self.tail[rows], self.head[rows]]
        ends = pd.DataFrame({"node": node, "end": np.arange(len(node))})
        a, b = ends.merge(ends, on="node")[["end_x", "end_y"]].to_numpy().T
        straight = -(away[a] * away[b]).sum(axis=1)
        fits = (row[a] != row[b]) & (flow[a] * flow[b] <= 0) & (kind[row[a]] == kind[row[b]])
        fits &= straight > np.where(self.is_junction[node[a]], _SHARPEST_BEND, -_SHARPEST_BEND)
        a, b, straight = a[fits], b[fits], straight[fits]
        is_like = self.labels[row[a]] == self.labels[row[b]]
        best = best_of_each(a, straight + 0.2 * is_like + 0.1 * (flow[a] == -flow[b]))
        choice = np.full(len(node), -1)
        choice[a[best]] = b[best]
        mutual = np.flatnonzero((choice >= 0) & (choice[choice] == np.arange(len(node))))
        return np.stack([row[mutual], row[choice[mutual]]])

    def _numbered(self, joints: Ints) -> Ints:
        return group_tied(len(self.lines), joints)[self.stands_for]

    @cached_property
    def road(self) -> Ints:
        """Number the links, so that those of one road or carriageway share a number."""
        return self._numbered(self._joints)

    @cached_property
    def deck(self) -> Ints:
        """Number the links, so that a road's unbroken run of tagged ones shares a number."""
        return self._numbered(self._joints[:, self.is_tagged[self._joints].all(axis=0)])

    @cached_property
    def deck_km(self) -> Floats:
        """Return the length of the deck that each link is part of."""
        rows = self._rows
        return np.bincount(self.deck[rows], self._length[rows], len(self.lines))[self.deck]

    @cached_property
    def kinds(self) -> Floats:
        """Return the (rows, 3) chances that each is a freeway, a ramp and a street."""
        rows, kinds = self._rows, self._stated_kinds.copy()
        inferred = inferred_kinds(
            road=self.road[rows],
            ends=np.stack([self.tail[rows], self.head[rows]]),
            length_km=self._length[rows],
            fast=self._is_fast[rows],
            two_way=self.is_two_way[rows],
        )
        kinds[rows] = np.where(np.isnan(kinds[rows]), inferred, kinds[rows])
        return kinds[self.stands_for]

    @cached_property
    def km_of_kinds(self) -> Floats:
        """Return the network's length of freeway, ramp and street."""
        return self._length[self._rows] @ self.kinds[self._rows]


def best_of_each(group: Ints, score: Floats) -> Ints:
    """Return the position of the highest score in each group, in order of group."""
    order = np.lexsort((-score, group))
    return order[np.flatnonzero(np.diff(group[order], prepend=-1))]
