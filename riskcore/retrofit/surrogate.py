"""A quick stand-in for the traffic model, fitted to a run's solved samples.

Harm is a term for each part, plus a term for each of a few dozen bottlenecks. A bottleneck is an
S-curve of the losses on the parts that feed it, so it captures both parallel roads that overload
together and roads in series where one loss is as bad as two. No weight is negative, so a
retrofit never looks harmful.

Few samples cross a hard threshold when one bridge changes, so their counts are noisy.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from riskcore._arrays import Bools, Floats, Ints
from riskcore._geo import earth_centred_km
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.assets import Assets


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
        own_part = np.arange(len(bridges))
        return cls(own_part, own_part, loss, np.zeros_like(loss), bridges.lonlat)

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
        by_pair = self.grade[self.bridge, damage[:, self.bridge]]
        return np.maximum.reduceat(by_pair, self.first_pair[:-1], axis=1)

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


_BOTTLENECKS = 64
_STEPS, _BATCH, _LEARNING_RATE, _SPARSITY = 1500, 256, 0.06, 3e-6
_DIRECT_SCALE = (
    0.03  # a part's direct term learns this much more slowly than a bottleneck's weights
)
_SMALL = 0.05  # of a large harm: errors are relative above this, and absolute below
_MOST_SAMPLES = 12_000
_LARGEST_WEIGHT = 12.0


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A surrogate predicts harm as the parts' direct terms plus an S-curve for each bottleneck."""

    direct: Floats  # (parts, 4)
    feeds: Floats  # (parts, 4, bottlenecks)
    onset: Floats  # (bottlenecks,)
    height: Floats  # (bottlenecks,)

    @classmethod
    def additive(cls, parts: int) -> "Surrogate":
        """Make the surrogate that is the plain sum of the losses."""
        return cls(np.tile([1.0, 0, 0, 0], (parts, 1)), np.zeros((parts, 4, 0)), *np.zeros((2, 0)))

    @staticmethod
    def shapes(parts: int) -> dict[str, tuple[int, ...]]:
        """Return the shapes of a fitted one's arrays."""
        each = (_BOTTLENECKS,)
        return {"direct": (parts, 4), "feeds": (parts, 4, *each), "onset": each, "height": each}

    def terms(self, part: Ints, features: Floats) -> tuple[Floats, Floats]:
        """Return the (n,) direct terms and (n, bottlenecks) loads of (n, 4) features on parts."""
        direct = np.einsum("nf,nf->n", features, self.direct[part])
        return direct, np.einsum("nf,nfb->nb", features, self.feeds[part])

    def totals(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the sums of `terms` over each row of (samples, parts, 4) features."""
        features = features.reshape(len(features), self.direct.size)
        feeds = self.feeds.reshape(self.direct.size, len(self.onset))
        return features @ self.direct.ravel(), features @ feeds

    def harm(self, direct: Floats, load: Floats) -> Floats:
        return direct + (expit(load + self.onset) - expit(self.onset)) @ self.height

    def predict(self, features: Floats) -> Floats:
        return self.harm(*self.totals(features))


def fit_surrogate(parts: Parts, grades: Ints, harm: Floats, *, sparse: bool) -> Surrogate:
    """Fit the logarithm of the harm by least squares, with Adam. The same data give the same fit.

    A sparse fit shrinks weak weights. That keeps a search off parts that only seem to matter, but
    would understate the harm of the parts that a large plan leaves. Some sample must have harm.
    """
    rng, lonlat = np.random.default_rng(0), parts.lonlat
    rows = rng.permutation(np.flatnonzero(grades.any(axis=1)))[:_MOST_SAMPLES]
    scale = float(np.quantile(harm[rows][harm[rows] > 0], 0.9))
    features = parts.features[grades[rows]].reshape(len(rows), -1)
    idle = np.zeros((len(lonlat), 4), bool)  # the last feature, on parts with no speed limits
    is_slowed = (parts.features[:, 0] == 0) & (parts.features[:, 3] > 0)
    idle[:, 3] = ~is_slowed[grades].any(axis=0)
    seen = np.flatnonzero(features.any(axis=0) & ~idle.ravel())
    features = np.ascontiguousarray(features[:, seen])
    target = np.log(np.maximum(harm[rows] / scale, 0) + _SMALL).astype(np.float32)

    feeds = _neighbourhoods(lonlat, rng).repeat(4, axis=0)
    direct, learned = np.full(len(feeds), 1e-3, np.float32), feeds[seen]
    direct[seen], learned, onset, ln_height = _descend(
        features, target, direct[seen], learned, _SPARSITY * sparse, rng
    )
    feeds[seen], feeds[idle.ravel()], direct[idle.ravel()] = learned, 0, 0
    return Surrogate(
        direct=(
            scale * _DIRECT_SCALE * direct.astype(float) + 1e-7 * scale * ~idle.ravel()
        ).reshape(-1, 4),
        feeds=feeds.reshape(len(lonlat), 4, -1).astype(float),
        onset=onset.astype(float),
        height=scale * np.exp(ln_height, dtype=float),
    )


def _neighbourhoods(lonlat: Floats, rng: np.random.Generator) -> Floats:
    """Return (parts, bottlenecks) first weights: the parts round a random one feed each."""
    points = earth_centred_km(lonlat)
    centres = np.resize(rng.permutation(len(points)), _BOTTLENECKS)
    rank = cdist(points, points[centres]).argsort(axis=0).argsort(axis=0)
    return (np.exp(-rank / 6) * rng.uniform(0.4, 1.2, rank.shape)).astype(np.float32)


def _descend(
    features: Floats,
    target: Floats,
    direct: Floats,
    feeds: Floats,
    sparsity: float,
    rng: np.random.Generator,
) -> list[Floats]:
    onset = np.full(_BOTTLENECKS, -5, np.float32)
    ln_height = np.full(_BOTTLENECKS, np.log(2.5 / _BOTTLENECKS), np.float32)
    values = [direct, feeds, onset, ln_height]
    means, squares = ([np.zeros_like(value) for value in values] for _ in range(2))
    steps = min(_STEPS, 300 + len(features))
    for step in range(1, steps + 1):
        rows = rng.integers(len(features), size=_BATCH)
        x, height, idle = features[rows], np.exp(ln_height), expit(onset)
        active = 1 / (1 + np.exp(-onset - x @ feeds))
        harm = (active - idle) @ height + _DIRECT_SCALE * (x @ direct) + _SMALL
        error = (np.log(harm) - target[rows]) / harm / _BATCH
        load_error = error[:, None] * active * (1 - active) * height
        gradients = (
            _DIRECT_SCALE * (error @ x),
            x.T @ load_error + sparsity,
            load_error.sum(axis=0) - error.sum() * idle * (1 - idle) * height,
            error @ (active - idle) * height,
        )
        rate = _LEARNING_RATE * min(1, 2 * (1 - step / steps)) * (1 - 0.99**step) ** 0.5
        for value, gradient, mean, square in zip(values, gradients, means, squares, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            value -= rate * mean / (np.sqrt(square) + 1e-9)
        np.maximum(direct, 0, out=direct)
        np.clip(feeds, 0, _LARGEST_WEIGHT, out=feeds)
    return values


_WINDOW = 1.4  # the factor on the threshold's harm, either way, in which samples count as near
_ENOUGH_NEAR = 50


def soft_step(harm: Floats, threshold_harm: float, sharpness: float) -> Floats:
    """Return a logistic step in the log of the harm: from 0 to 1, and a half at the threshold."""
    with np.errstate(over="ignore", divide="ignore"):
        return 1 / (1 + np.exp(sharpness * np.log(threshold_harm / np.maximum(harm, 1e-30))))


def is_continuous(harm: Floats, threshold_harm: float) -> bool:
    """Tell whether the harm takes many values near the threshold, and not a few steps."""
    near = harm[(harm > threshold_harm / _WINDOW) & (harm < threshold_harm * _WINDOW)]
    distinct = len(np.unique(near))
    return distinct >= _ENOUGH_NEAR and distinct >= 0.8 * len(near)
