"""The order in which a few crews make some repairs, so that the least is lost meanwhile.

Each crew, once free, takes the next repair in the order. What a day loses depends on all the
repairs that are still to be done, and may be dear to find.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import permutations
from math import factorial
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints

Order = tuple[int, ...]
_MOST_ENUMERATED = 720
_MOST_TRIED = 30_000
_REACH = 12  # places by which one move may bring a repair forward, or put it back


class Timeline(NamedTuple):
    """Who makes each repair, and when. Arrays are by job, and one with a fixed day has crew -1."""

    crew: Ints
    start: Floats
    finish: Floats

    def steps(self) -> Iterator[tuple[float, float, frozenset[int]]]:
        """Yield each stretch of days, and the jobs that are not done in it."""
        start = 0.0
        for end in np.unique(self.finish).tolist():
            yield start, end, frozenset(np.flatnonzero(self.finish >= end).tolist())
            start = end


class Sequencer:
    """Searches for the best order, and finds each day's loss once.

    Args:
        days: Each job's days of work.
        is_fixed: Marks the jobs that end after their days whatever the crews do.
        crews: How many jobs go on at once.
        loss: From the jobs that are not done, gives what a day loses.
    """

    def __init__(
        self, days: Floats, is_fixed: Floats, crews: int, loss: Callable[[frozenset[int]], float]
    ) -> None:
        self.days, self.crews, self._loss = days, crews, loss
        self.jobs: Order = tuple(np.flatnonzero(~is_fixed).tolist())
        self.known: dict[frozenset[int], float] = {frozenset(): 0.0}

    def loss(self, undone: frozenset[int]) -> float:
        if undone not in self.known:
            self.known[undone] = self._loss(undone)
        return self.known[undone]

    def timeline(self, order: Order) -> Timeline:
        found = Timeline(np.full(len(self.days), -1), np.zeros(len(self.days)), self.days.copy())
        free = [(0.0, crew) for crew in range(min(self.crews, len(order)))]
        for job in order:
            found.start[job], found.crew[job] = start, crew = free[0]
            found.finish[job] += start
            heapq.heapreplace(free, (found.finish[job], crew))
        return found

    def total(self, order: Order) -> float:
        steps = self.timeline(order).steps()
        return sum((end - start) * self.loss(undone) for start, end, undone in steps)

    def _by_worth(self, groups: Sequence[Order], worth: Callable[[Order], float]) -> Order:
        """Put groups of jobs in the order of their worth for a day of work (Smith's rule)."""
        ranked = sorted(groups, key=lambda own: -worth(own) / max(self.days[[*own]].sum(), 1e-9))
        return tuple(job for group in ranked for job in group)

    def best(self, given: Order, chains: Sequence[Order], most_losses: int) -> Order:
        """Return an order that is no worse than the given one.

        Args:
            given: One to start from.
            chains: The jobs, grouped where they may help only together.
            most_losses: The search stops when it has found this many, but for its first orders.
        """
        count = len(self.jobs)
        if count <= self.crews:
            return given
        if count <= 12 and factorial(count) <= _MOST_ENUMERATED and 2**count <= most_losses:
            return min((given, *permutations(given)), key=self.total)
        every = frozenset(range(len(self.days)))
        worths: list[Callable[[Order], float]] = [
            lambda own: self.loss(frozenset(own)),  # as the last to be done
            lambda own: self.loss(every) - self.loss(every - {*own}),  # as the first
        ]
        starts = [given, self._by_worth(chains, worths[0])]
        if len(self.known) + 4 * count < most_losses:
            starts.append(self._by_worth(chains, worths[1]))
        starts.sort(key=self.total)
        return min((self._improved(start, most_losses) for start in starts), key=self.total)

    def _improved(self, order: Order, most_losses: int) -> Order:
        least, tried, is_better = self.total(order), 0, True
        while is_better:
            is_better = False
            for moved in _moves(len(order)):
                if len(self.known) >= most_losses or (tried := tried + 1) > _MOST_TRIED / len(
                    order
                ):
                    return order
                other = tuple(order[place] for place in moved)
                if (total := self.total(other)) < least * (1 - 1e-9):
                    order, least, is_better = other, total, True
        return order


def _moves(count: int) -> Iterable[list[int]]:
    """Yield rearrangements of places, the smallest first: exchanges of two, or of adjacent runs."""
    places = list(range(count))
    for length in range(2, min(count, _REACH) + 1):
        for start in range(count - length + 1):
            before, own, after = places[:start], places[start:][:length], places[start + length :]
            for cut in range(1, length):
                if min(cut, length - cut) <= 3:
                    yield [*before, *own[cut:], *own[:cut], *after]
            if length > 2:
                yield [*before, own[-1], *own[1:-1], own[0], *after]
