"""The outer loop of the solve by paths, which adds them until the gap is met."""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore._kernels import inline_kernel, lean_kernel
from riskcore.network.elastic import Curves, bounded, share_made
from riskcore.network.graph import Graph, Links, set_flow
from riskcore.network.hierarchy import Hierarchy
from riskcore.network.pairs import Pairs
from riskcore.network.path_flows import (
    Paths,
    add_flow,
    append,
    equalise_pair,
    links_of,
    packed,
    respond_pair,
    total,
    with_room,
)
from riskcore.network.skims import Search, Skims, trace
from riskcore.network.stopping import (
    UNWANTED_SHARE,
    Settings,
    Totals,
    allowed_excess,
    totals_of,
    travel_of,
)

# A pair under this share of the mean excess is passed over. Under 1, so that some never are.
_NEGLIGIBLE = 0.7
_SETTLED = 0.1  # of an iteration's first excess: its sweeps have done enough
_FIRST_SWEEPS, _MOST_SWEEPS = 3, 20  # early paths are soon replaced, so not worth many
_LINKS_PER_PAIR = 200  # the room that is made at a time for new paths
_SAME_TIME = 1e-11  # as a share: less is rounding error


class _Choices(NamedTuple):
    """The pairs that have more than one path. Only the first are in use."""

    pair: Ints
    excess: Floats  # when it was last looked at
    used: Ints  # (1,)
    mark: Ints  # (links,) scratch


@lean_kernel
def load_paths(trips: Floats, paths: Paths, links: Links) -> None:
    """Load each pair's trips on its paths, closed or not, in the shares that it had."""
    for pair, first in enumerate(paths.first):
        carried, path = 0.0, first
        while path >= 0:
            carried, path = carried + paths.flow[path], paths.following[path]
        path = first
        while path >= 0:
            paths.flow[path] *= trips[pair] / carried
            add_flow(links.flow, links_of(paths, path), paths.flow[path])
            path = paths.following[path]


@lean_kernel
def _set_costs(links: Links) -> None:
    for link in range(len(links.flow)):
        set_flow(links, link, links.flow[link])
        if not links.is_open[link]:
            links.cost[link] = np.inf


@inline_kernel
def _prune(links: Links, paths: Paths, pair: int) -> tuple[int, float, float, float]:
    """Drop a pair's empty and closed paths.

    Returns how many are left, their least time, their vehicle-minutes and the flow taken off.
    """
    count, best, travel, displaced, before, path = 0, np.inf, 0.0, 0.0, -1, paths.first[pair]
    while path >= 0:
        flow = paths.flow[path]
        time = total(links.cost, links_of(paths, path)) if flow > 0.0 else np.inf
        if time < np.inf:
            count, best, travel, before = count + 1, min(best, time), travel + flow * time, path
        else:
            if flow > 0.0:
                displaced += flow
                add_flow(links.flow, links_of(paths, path), -flow)
            if before < 0:
                paths.first[pair] = paths.following[path]
            else:
                paths.following[before] = paths.following[path]
        path = paths.following[path]
    return count, best, travel, displaced


@lean_kernel
def _extend(
    trips: Floats,
    starts: Ints,
    summits: Ints,
    ends: Ints,
    quickest: Floats,
    hierarchy: Hierarchy,
    skims: Skims,
    links: Links,
    paths: Paths,
    choices: _Choices,
    least_saving: float,
    start: int,
    stop: int,
) -> int:
    """Give its quickest route to each pair that would save enough, or whose trips have no path.

    Returns the pair at which the room for paths ran out, or else stop.
    """
    for pair in range(start, stop):
        end, time = paths.start[paths.used[0]], quickest[pair]
        if paths.used[0] == len(paths.flow) or end + 2 * len(links.flow) > len(paths.links):
            return pair
        count, best, travel, displaced = _prune(links, paths, pair)
        if trips[pair] == 0.0 or time == np.inf:
            continue
        displaced = displaced if count else trips[pair]
        saving = best - time
        if displaced > 0.0 or (trips[pair] * saving > least_saving and saving > _SAME_TIME * time):
            end = trace(hierarchy, skims, starts[pair], summits[pair], ends[pair], paths.links, end)
            append(paths, pair, end, displaced)
            count += 1
        if displaced > 0.0:
            add_flow(links.flow, links_of(paths, paths.first[pair]), displaced)
        if count > 1:
            excess = np.inf if displaced > 0.0 else travel - trips[pair] * time
            choices.pair[choices.used[0]], choices.excess[choices.used[0]] = pair, excess
            choices.used[0] += 1
    return stop


@lean_kernel
def _equalise(links: Links, paths: Paths, choices: _Choices, excess: float, sweeps: int) -> None:
    """Sweep the pairs that have a choice, until little of this excess is left among their paths."""
    count, found = choices.used[0], excess
    for _ in range(sweeps):
        least, found = _NEGLIGIBLE * found / max(count, 1), 0.0
        for place in range(count):
            if choices.excess[place] > least:
                pair = choices.pair[place]
                choices.excess[place] = equalise_pair(links, paths, pair, least / 3, choices.mark)
            found += choices.excess[place]
        if found < _SETTLED * excess:
            break


@lean_kernel
def _respond(
    links: Links, curves: Curves, trips: Floats, quickest: Floats, paths: Paths, least: float
) -> None:
    """Move the trips of the pairs that had over least minutes amiss, at the last search's times."""
    for pair, time in enumerate(quickest):
        if trips[pair] > 0.0 and time < np.inf:
            amiss = abs(curves.trips[pair] * share_made(curves, pair, time) - trips[pair])
            if amiss * bounded(curves, time) > least:
                respond_pair(links, curves, trips, paths, pair, least)


def equilibrate_paths(
    graph: Graph,
    layout: Pairs,
    hierarchy: Hierarchy,
    links: Links,
    curves: Curves,
    start: Paths,
    settings: Settings,
    quickest: Floats,
) -> tuple[Paths, Totals]:
    """Bring trips and links to equilibrium in place, from a copy of start, and fill in quickest.

    If the layout has only some of the pairs, those that have no trips get no time.
    """
    trips, times, link_count = graph.trips.ravel(), quickest.ravel(), len(links.flow)
    pairs, starts, ends = len(trips), layout.starts, layout.ends
    wanted = np.arange(pairs) if layout.cells is None else np.flatnonzero(trips + curves.trips)
    by_class = np.split(wanted, [np.searchsorted(wanted, layout.first_of(graph.first_truck))])
    classes = [
        (own, barrier, Search(hierarchy, starts[own], ends[own]))
        for own, barrier in zip(by_class, (0.0, graph.barrier), strict=True)
        if len(own)
    ]
    times[:], summits = np.inf, np.zeros(pairs, np.uint32)
    choices = _Choices(
        np.empty(pairs, np.int64),
        np.empty(pairs),
        np.zeros(1, np.int64),
        np.zeros(link_count, np.uint8),
    )
    travelled = int(np.count_nonzero(trips))
    room = 3 * travelled + 1, _LINKS_PER_PAIR * travelled + 3 * link_count
    paths, has_grown = packed(start, *room), False
    load_paths(trips, paths, links)
    _set_costs(links)
    for iteration in range(settings.max_iterations + 1):
        for own, barrier, search in classes:
            times[own], summits[own] = search(links.cost + barrier)
        totals = totals_of(trips, curves, times, travel_of(links), settings, iteration)
        # At first there is no telling the gap, as some trips may be on closed links, or on none.
        if iteration == settings.max_iterations or (iteration and totals.converged):
            break
        excess = allowed_excess(settings, totals.travel, totals.capped_travel)
        excess = max(excess, totals.relative_gap * totals.travel) if iteration else excess
        if has_grown:  # by now many of its paths have been dropped
            paths, has_grown = packed(paths, *room), False
        least, choices.used[0] = _NEGLIGIBLE * excess / max(len(wanted), 1), 0
        for own, _, search in classes:
            given = trips, starts, summits, ends, times, hierarchy, search.skims, links
            done, stop = int(own[0]), int(own[-1]) + 1
            while (done := _extend(*given, paths, choices, least, done, stop)) < stop:
                paths, has_grown = with_room(paths, *room), True
        if not iteration:
            _set_costs(links)
        _equalise(links, paths, choices, excess, min(_FIRST_SWEEPS + iteration // 2, _MOST_SWEEPS))
        if curves.elasticity:
            _respond(links, curves, trips, times, paths, least / UNWANTED_SHARE)
    links.flow[~links.is_open] = 0.0
    return paths, totals
