"""Many damage maps solved side by side, each distinct one once."""

import hashlib
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from typing import TypeVar

import numpy as np
from cachetools import FIFOCache

from riskcore._arrays import Floats, Ints
from riskcore.simulation.analyses.base import Analysis, Outcome
from riskcore.simulation.kept import Shelf
from riskcore.simulation.samples import Samples

Outcomes = dict[str, Floats]  # an analysis's outcomes by sample, and "pattern" (see pattern_keys)
Tick = Callable[[float], None]  # hears the share done, and may raise to stop the work

_PATTERNS_KEPT = 250_000
_In = TypeVar("_In")
_Out = TypeVar("_Out")


def default_workers() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@lru_cache(maxsize=8)
def pool_of(workers: int | None = None) -> ThreadPoolExecutor:
    """Return the pool of this many threads, which every job in the process shares."""
    if workers is None:
        return pool_of(default_workers())
    return ThreadPoolExecutor(workers, thread_name_prefix="riskcore-solver")


def side_by_side(
    work: Callable[[_In], _Out], items: Iterable[_In], tick: Tick, workers: int | None = None
) -> Iterator[_Out]:
    """Yield the results in order. Few are queued at a time, so jobs share the pool fairly."""
    waiting, queued = list(items)[::-1], deque[Future[_Out]]()
    total, longest = len(waiting), 8 * (workers or default_workers())
    try:
        for done in range(1, total + 1):
            while waiting and len(queued) < longest:
                queued.append(pool_of(workers).submit(work, waiting.pop()))
            yield queued.popleft().result()
            tick(done / total)
    finally:
        for future in queued:
            future.cancel()


def pattern_keys(inputs: Floats) -> Ints:
    """Return (samples,) uint64 keys, which are equal for equal rows."""
    digests = (hashlib.blake2b(row.tobytes(), digest_size=8).digest() for row in inputs)
    return np.frombuffer(b"".join(digests), "<u8")


def stacked(outcomes: Sequence[Outcome]) -> Outcomes:
    return {name: np.array([outcome[name] for outcome in outcomes]) for name in outcomes[0]}


class Solver:
    """One analysis, run over many samples. A pattern that it remembers is not solved again.

    It starts with the solves on the shelf, and puts its own there.
    """

    def __init__(
        self, analysis: Analysis, workers: int | None = None, shelf: Shelf | None = None
    ) -> None:
        self.analysis, self._workers, self._shelf = analysis, workers, shelf or Shelf()
        # By pattern, some outcomes and its row in them.
        self._known = FIFOCache[int, tuple[Outcomes, int]](_PATTERNS_KEPT)
        self._remembering = threading.Lock()
        for table in self._shelf.tables():
            self.remember(table)

    def remember(self, outcomes: Outcomes) -> dict[int, tuple[Outcomes, int]]:
        """Keep these outcomes, and return where each of their patterns is."""
        places = {key: (outcomes, row) for row, key in enumerate(outcomes["pattern"].tolist())}
        with self._remembering:
            self._known.update(places)
        return places

    def solve(self, samples: Samples, tick: Tick = lambda done: None) -> Outcomes:
        """Return the outcomes of one sample or more."""
        inputs = self.analysis.inputs(samples)
        keys = pattern_keys(inputs).tolist()
        with self._remembering:
            places = {key: place for key in keys if (place := self._known.get(key))}
        new = {key: row for row, key in enumerate(keys) if key not in places}
        solved: list[Outcome] = []
        try:
            for outcome in side_by_side(
                self.analysis.solve, inputs[list(new.values())], tick, self._workers
            ):
                solved.append(outcome)  # one by one, so that a cancelled job keeps its solves
        finally:
            if solved:
                patterns = np.array(list(new)[: len(solved)], "<u8")
                places |= self.remember(table := stacked(solved) | {"pattern": patterns})
                self._shelf.add(table)
        found = [places[key] for key in keys]
        # An earlier release's run lacks some of the outcomes that a new solve has.
        names = [name for name in found[0][0] if all(name in held for held, _ in found)]
        return {name: np.array([held[name][row] for held, row in found]) for name in names}
