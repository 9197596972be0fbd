"""The quickest routes between many zones at once, in a contraction hierarchy."""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore._kernels import inline_kernel, lean_kernel
from riskcore.network.hierarchy import Hierarchy

_NONE = np.uint32(2**32 - 1)
_DONE = np.uint32(2**31)  # added to a way on the stack, to mark where its links end
_SPARSE = 0.2  # of all pairs: fewer are quicker to take one by one


class Skims(NamedTuple):
    """Skims hold one search's results. Index 0 is from a zone up to a node, and 1 is back down."""

    weight: Floats  # (ways,) the least cost of each
    made_of: Ints  # (ways, 2): its link and _NONE, or two lower ways; _NONE twice until asked
    label: Floats  # (2, cells)
    via: Ints  # (2, cells) the last arc up
    traced: Ints  # (ways, 2) the span of its links in a route traced since the search; 0 if none
    stack: Ints  # scratch


def _new_skims(hierarchy: Hierarchy) -> Skims:
    ways, cells = 2 * len(hierarchy.upper) + 1, int(hierarchy.first_cell[-1])
    return Skims(
        np.empty(ways),
        np.empty((ways, 2), np.uint32),
        np.empty((2, cells)),
        np.empty((2, cells), np.uint32),
        np.empty((ways, 2), np.uint32),
        np.empty(4 * len(hierarchy.first_arc), np.uint32),
    )


@inline_kernel
def _relax(
    best: Floats, via: Ints, at: int, given: Floats, start: int, count: int, extra: float, mark: int
) -> None:
    """Lower count of best, from at, to as many of given, from start, plus extra. Mark those."""
    for step in range(np.uint64(count)):
        here = np.uint64(at) + step
        time = given[np.uint64(start) + step] + extra
        if time < best[here]:
            best[here], via[here] = time, mark


@lean_kernel
def _customise(hierarchy: Hierarchy, cost: Floats, skims: Skims) -> None:
    """Find each way's least cost, by its own links or through any lower node."""
    weight, made_of, sides, one = skims.weight, skims.made_of, hierarchy.sides, np.uint32(1)
    weight[:] = np.inf
    made_of[:] = _NONE
    for link, way in enumerate(hierarchy.way_of_link):
        if cost[link] < weight[way]:
            weight[way], made_of[way, 0] = cost[link], link
    for arc in range(len(hierarchy.upper)):
        up = down = np.inf
        for triangle in range(hierarchy.first_triangle[arc], hierarchy.first_triangle[arc + 1]):
            low, high = sides[triangle, 0], sides[triangle, 1]
            up = min(up, weight[low + one] + weight[high])
            down = min(down, weight[high + one] + weight[low])
        if up < weight[2 * arc]:
            weight[2 * arc], made_of[2 * arc, 0] = up, _NONE
        if down < weight[2 * arc + 1]:
            weight[2 * arc + 1], made_of[2 * arc + 1, 0] = down, _NONE


@lean_kernel
def _climb(hierarchy: Hierarchy, skims: Skims, side: int) -> None:
    """Label each node with its time from, or to, every zone below it."""
    first_cell, first_column = hierarchy.first_cell, hierarchy.first_column
    label, via = skims.label[side], skims.via[side]
    label[:] = np.inf
    for zone, node in enumerate(hierarchy.ends[side]):
        label[first_cell[node] + hierarchy.column[zone] - first_column[node]] = 0.0
    for node in range(len(first_column)):
        start, count = first_cell[node], first_cell[node + 1] - first_cell[node]
        if count:
            for arc in range(hierarchy.first_arc[node], hierarchy.first_arc[node + 1]):
                upper, weight = hierarchy.upper[arc], skims.weight[2 * np.int64(arc) + side]
                if weight < np.inf:
                    at = first_cell[upper] + first_column[node] - first_column[upper]
                    _relax(label, via, at, label, start, count, weight, arc)


@lean_kernel
def _meet_all(hierarchy: Hierarchy, skims: Skims, time: Floats, summit: Ints) -> None:
    """Join each zone's ways up to every zone's ways down, in tables of (columns, columns)."""
    first_cell, up, down = hierarchy.first_cell, skims.label[0], skims.label[1]
    time[:] = np.inf
    for node, first in enumerate(hierarchy.first_column):
        start, count = first_cell[node], first_cell[node + 1] - first_cell[node]
        for step in range(count):
            if up[start + step] < np.inf:
                row = first + step
                _relax(time[row], summit[row], first, down, start, count, up[start + step], node)
    for column in range(len(time)):
        time[column, column] = 0.0


@lean_kernel
def _meet_some(
    hierarchy: Hierarchy, skims: Skims, first_pair: Ints, to: Ints, time: Floats, summit: Ints
) -> None:
    """Do the same for some pairs. Those from column c are first_pair[c] on, and lead `to` others.

    The nodes of one cut across the network have the same zones below them, and are taken together.
    """
    first_cell, first_column = hierarchy.first_cell, hierarchy.first_column
    up, down, node = skims.label[0], skims.label[1], 0
    time[:] = np.inf
    while node < len(first_column):
        first, start = np.uint64(first_column[node]), np.uint64(first_cell[node])
        count, after = np.uint64(first_cell[node + 1]) - start, node + 1
        while (
            after < len(first_column)
            and first_column[after] == first
            and first_cell[after + 1] - first_cell[after] == count
        ):
            after += 1
        for step in range(count):
            for pair in range(first_pair[first + step], first_pair[first + step + np.uint64(1)]):
                if first <= to[pair] < first + count:
                    best, leaves, arrives = time[pair], start + step, start + to[pair] - first
                    for own in range(node, after):
                        if up[leaves] + down[arrives] < best:
                            best, summit[pair] = up[leaves] + down[arrives], own
                        leaves, arrives = leaves + count, arrives + count
                    time[pair] = best
        node = after


@lean_kernel
def _label(hierarchy: Hierarchy, cost: Floats, skims: Skims) -> None:
    skims.traced[:] = 0
    _customise(hierarchy, cost, skims)
    for side in range(2):
        _climb(hierarchy, skims, side)


class Search:
    """The search for the quickest routes from each of some zones to one other, again and again."""

    def __init__(self, hierarchy: Hierarchy, starts: Ints, ends: Ints) -> None:
        self._hierarchy, self.skims = hierarchy, _new_skims(hierarchy)
        count, start, end = len(hierarchy.column), hierarchy.column[starts], hierarchy.column[ends]
        self._is_sparse = len(starts) < _SPARSE * count**2
        self._shape: tuple[int, ...] = (len(starts),) if self._is_sparse else (count, count)
        if self._is_sparse:
            order = np.lexsort((end, start))
            first_pair = np.searchsorted(start[order], np.arange(count + 1)).astype(np.uint32)
            self._listed, self._place = (first_pair, end[order]), np.argsort(order)
        else:
            self._place = start.astype(int) * count + end

    def __call__(self, cost: Floats) -> tuple[Floats, Ints]:
        """Return each route's time and highest node at these link costs. Infinity shuts a link."""
        time, summit = np.empty(self._shape), np.empty(self._shape, np.uint32)
        _label(self._hierarchy, cost, self.skims)
        if self._is_sparse:
            _meet_some(self._hierarchy, self.skims, *self._listed, time, summit)
        else:
            _meet_all(self._hierarchy, self.skims, time, summit)
        return time.take(self._place), summit.take(self._place)


@inline_kernel
def _split(hierarchy: Hierarchy, skims: Skims, way: int) -> None:
    """Record the two lower ways whose costs make up this one's."""
    arc, descends, one = way >> 1, way & 1, np.uint32(1)
    for triangle in range(hierarchy.first_triangle[arc], hierarchy.first_triangle[arc + 1]):
        down, up = (
            hierarchy.sides[triangle, descends] + one,
            hierarchy.sides[triangle, 1 - descends],
        )
        if skims.weight[down] + skims.weight[up] == skims.weight[way]:
            skims.made_of[way, 0], skims.made_of[way, 1] = down, up
            break


@inline_kernel
def trace(
    hierarchy: Hierarchy, skims: Skims, origin: int, summit: int, zone: int, links: Ints, end: int
) -> int:
    """Write the quickest route between two zones into links from end, and return the new end."""
    stack, made_of, traced, depth = skims.stack, skims.made_of, skims.traced, 0
    for side in range(1, -1, -1):  # the route's last way goes to the bottom of the stack
        own, node = zone if side else origin, summit
        while node != hierarchy.ends[side, own]:
            cell = hierarchy.first_cell[node] + hierarchy.column[own] - hierarchy.first_column[node]
            arc = skims.via[side, cell]
            stack[depth], node = 2 * arc + side, hierarchy.lower[arc]
            depth += 1
        for place in range(side * depth // 2):
            stack[place], stack[depth - 1 - place] = stack[depth - 1 - place], stack[place]
    while depth:
        depth -= 1
        way = stack[depth]
        if way >= _DONE:
            traced[way - _DONE, 1] = end
        elif traced[way, 1]:
            known, into = links[traced[way, 0] : traced[way, 1]], links[end:]
            for step in range(len(known)):
                into[step] = known[step]
            end += len(known)
        else:
            if made_of[way, 0] == _NONE:
                _split(hierarchy, skims, np.int64(way))
            if made_of[way, 1] == _NONE:
                links[end] = made_of[way, 0]
                end += 1
            else:
                traced[way, 0], stack[depth] = end, way + _DONE
                stack[depth + 1], stack[depth + 2] = made_of[way, 1], made_of[way, 0]
                depth += 3
    return end
