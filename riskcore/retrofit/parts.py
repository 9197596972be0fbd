"""This module gives the parts that a measure depends on, and what damage takes from them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.study.bridges.assets import Assets


@dataclass(frozen=True, eq=False)
class Parts:
    """Each part is a road, or a bridge on its own. Its worst bridge sets its grade.

    Grades number the distinct pairs of loss and slowing, from 0 for none. Any loss outranks any
    slowing, as any lane closure outranks a speed limit.
    """

    part: Ints  # (pairs,) sorted ...
    bridge: Ints  # (pairs,) ... with a bridge on it
    loss: Floats  # (bridges, levels) of capacity or of value, never falling with the level
    slowing: Floats  # (bridges, levels) of speed
    lonlat: Floats  # (parts, 2)

    @classmethod
    def of_roads(cls, bridges: Assets) -> "Parts":
        """Make a part of the links that have the same bridges, such as a road's two directions."""
        on_link = defaultdict(set)
        for bridge, link in zip(bridges.serving.tolist(), bridges.served.tolist(), strict=True):
            on_link[link].add(bridge)
        groups = sorted({tuple(sorted(group)) for group in on_link.values()})
        return cls(
            part=np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
            bridge=np.concatenate(groups),
            loss=1 - bridges.fragility.service.capacity,
            slowing=1 - bridges.fragility.service.speed,
            lonlat=np.array([bridges.lonlat[list(group)].mean(axis=0) for group in groups]),
        )

    @classmethod
    def of_roads_and_transit(cls, bridges: Assets, tied: Ints) -> "Parts":
        """Add a part for each bridge that transit needs, with more loss once it stops the line."""
        roads, fragility = cls.of_roads(bridges), bridges.fragility
        loss = roads.loss.copy()
        loss[tied] = 0.9 * loss[tied] + 0.1 * (fragility.state[tied] >= CLOSING_STATE)
        return cls(
            part=np.append(roads.part, len(roads) + np.arange(len(tied))),
            bridge=np.append(roads.bridge, tied),
            loss=loss,
            slowing=roads.slowing,
            lonlat=np.concatenate([roads.lonlat, bridges.lonlat[tied]]),
        )

    @classmethod
    def of_bridges(cls, bridges: Assets, loss: Floats) -> "Parts":
        """Make a part of each bridge, with this (bridges, levels) loss."""
        each = np.arange(len(bridges))
        return cls(each, each, loss, np.zeros_like(loss), bridges.lonlat)

    @classmethod
    def in_series(cls, bridges: Assets, fails: Bools) -> "Parts":
        """Make one part, which is lost at any of the (bridges, levels) that are marked."""
        members = np.flatnonzero(fails.any(axis=1)) if fails.any() else np.zeros(1, int)
        middle = bridges.lonlat[members].mean(axis=0, keepdims=True)
        return cls(np.zeros_like(members), members, 1.0 * fails, np.zeros(fails.shape), middle)

    def with_loss(self, loss: Floats, slowing: Floats | float = 0.0) -> "Parts":
        return replace(self, loss=loss, slowing=np.zeros_like(loss) + slowing)

    def __len__(self) -> int:
        return len(self.lonlat)

    @cached_property
    def first_pair(self) -> Ints:
        """Return the (parts + 1,) offsets at which each part's pairs start."""
        return np.searchsorted(self.part, np.arange(len(self) + 1))

    @cached_property
    def _graded(self) -> tuple[Floats, Ints]:
        pairs = np.stack([self.loss, np.where(self.loss > 0, 0, self.slowing)], axis=-1)
        distinct, grade = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
        return distinct, grade.reshape(self.loss.shape).astype(np.int32)

    @property
    def grade(self) -> Ints:
        """Return the (bridges, levels) grade of each bridge on its own."""
        return self._graded[1]

    def grades(self, damage: Ints) -> Ints:
        """Return the (samples, parts) grades under this damage."""
        each = self.grade[self.bridge, damage[:, self.bridge]]
        return np.maximum.reduceat(each, self.first_pair[:-1], axis=1)

    @cached_property
    def features(self) -> Floats:
        """Return what a surrogate sees of each grade, as (grades, 4) float32.

        These are the loss, its excess over a half, closure, and slowing, which any loss fills.
        """
        loss, slowing = self._graded[0].T
        ramps = np.clip(4 * loss - 2, 0, 1), loss >= 1, np.where(loss > 0, 1, slowing)
        return np.column_stack([loss, *ramps]).astype(np.float32)

    def patterns(self, grades: Ints) -> Ints:
        """Return a hash of each row of grades: 0 for no harm, and the same in other Parts too."""
        loss, slowing = (self._graded[0].T * 1e9).astype(np.uint64)
        multipliers = np.random.default_rng(0).integers(2**63, size=len(self), dtype=np.uint64)
        return (loss + (slowing << np.uint64(33)))[grades] @ multipliers
