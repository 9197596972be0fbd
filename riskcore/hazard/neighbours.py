"""Correlated fields at many sites, with no dense matrix.

The sites are put in a scattered order, and each is conditioned on its nearest earlier ones alone
(Vecchia 1988; Guinness 2018). That is itself a normal distribution, so weights stay exact.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from riskcore._arrays import Floats, Ints
from riskcore._geo import earth_centred_km
from riskcore._kernels import kernel, vector_kernel
from riskcore.hazard.correlation import SAME_SPOT_KM, Correlation, Field, correlation

MOST_EXACT, NEIGHBOURS = 1000, 30  # sites with a dense matrix; and beyond that, for each site
_NUGGET = 1e-9  # keeps the neighbours' matrix regular, where a place is one of the sites
_BLOCK = 1000  # sites, or fields, at a time


class _Conditionals(NamedTuple):
    """Each point's distribution, given its neighbours. Too few are padded, with no weight."""

    neighbour: Ints  # (points, neighbours)
    weight: Floats  # (points, neighbours)
    sd: Floats  # (points,)


@kernel
def _scattered(points: Floats) -> Ints:
    """Order the points so that each is the farthest from all before it."""
    order, away = np.zeros(len(points), np.int64), np.full(len(points), np.inf)
    for step in range(1, len(points)):
        last, farthest = order[step - 1], -1.0
        (x, y, z), away[last] = points[last], -1.0
        for i in range(len(points)):
            square = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2 + (points[i, 2] - z) ** 2
            away[i] = min(away[i], square)
            if away[i] > farthest:
                order[step], farthest = i, away[i]
    return order


def _nearest_earlier(points: Floats, first: int, count: int) -> Ints:
    """Return the nearest earlier points of each from the first on, padded with -1."""
    found, start = np.full((len(points), count), -1), max(first, 1)
    while start < len(points):
        # Most of these points are earlier than any in the block, so enough will be.
        end = min(start + min(max(start // 2, count), _BLOCK), len(points))
        rows, asked = np.arange(start, end), min(end, 3 * count)
        near = KDTree(points[:end]).query(points[rows], range(1, asked + 1))[1]
        is_later = near >= rows[:, None]
        best = np.argsort(is_later, axis=1, kind="stable")[:, :count]
        found[rows, : best.shape[1]] = np.take_along_axis(np.where(is_later, -1, near), best, 1)
        start = end
    return found[first:]


@vector_kernel
def _fill(values: Floats, order: Ints, given: _Conditionals) -> None:
    """Turn these rows of (points, fields) from independent normals into the fields, in place."""
    for step, point in enumerate(order):
        own = values[point]
        own *= given.sd[step]
        for slot in range(given.neighbour.shape[1]):
            other, weight = values[given.neighbour[step, slot]], given.weight[step, slot]
            for field in range(len(own)):
                own[field] += weight * other[field]


class NeighbourField(Field):
    """As `ResidualField`, in time and memory that grow as the sites do."""

    def __init__(self, model: Correlation, sites: Floats, period_s: float, neighbours: int) -> None:
        super().__init__(model, sites, period_s)
        self._neighbours = 1 if model == "none" else neighbours
        self._order = order = _scattered(self._points)
        self._given = given = self._condition(self._points, order, 0)
        columns = np.column_stack([order, given.neighbour])
        terms = np.column_stack([np.ones(len(order)), -given.weight]) / given.sd[:, None]
        starts = np.arange(len(order) + 1) * columns.shape[1]
        self._whitening = csr_array((terms.ravel(), columns.ravel(), starts), (len(order),) * 2)

    def _condition(self, points: Floats, order: Ints, first: int) -> _Conditionals:
        """Condition the points in this order, from the first on."""
        near = _nearest_earlier(points[order], first, self._neighbours)
        weight, sd = np.zeros(near.shape), np.ones(len(near))
        for block in (slice(start, start + _BLOCK) for start in range(0, len(near), _BLOCK)):
            group = np.column_stack([order[first:][block], order[near[block]]])
            is_real = np.column_stack([np.ones(len(group), bool), near[block] >= 0])
            km = np.sqrt(sum((x[:, None] - x[..., None]) ** 2 for x in points.T[:, group]))
            rho = correlation(self._model, km * (km > SAME_SPOT_KM), self._period_s)
            rho *= is_real[:, None] & is_real[..., None]
            rho[:, np.eye(group.shape[1], dtype=bool)] = 1 + _NUGGET
            weight[block] = np.linalg.solve(rho[:, 1:, 1:], rho[:, 1:, :1])[..., 0]
            sd[block] = np.sqrt(np.maximum(1 - (weight[block] * rho[:, 0, 1:]).sum(1), _NUGGET))
        return _Conditionals(order[np.maximum(near, 0)], weight, sd)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        values = rng.standard_normal((len(self._order), count))
        _fill(values, self._order, self._given)
        return values.T

    def log_density(self, residual: Floats) -> Floats:
        squares = np.empty(len(residual))
        for block in (slice(start, start + _BLOCK) for start in range(0, len(residual), _BLOCK)):
            white = self._whitening @ np.ascontiguousarray(residual[block].T, float)
            squares[block] = np.einsum("ij,ij->j", white, white)
        return -0.5 * squares - np.log(self._given.sd).sum()

    def _extend(self, residual: Floats, lonlat: Floats, normals: Floats) -> Floats:
        """Return the (fields, places) residuals, from (places, fields) independent normals."""
        sites = len(self._order)
        points = np.vstack([self._points, earth_centred_km(lonlat)])
        order = np.append(self._order, sites + _scattered(points[sites:]))
        values = np.ascontiguousarray(np.vstack([residual.T, normals]), float)
        _fill(values, order[sites:], self._condition(points, order, sites))
        return values[sites:].T

    def between_sites(self, residual: Floats, lonlat: Floats) -> Floats:
        return self._extend(residual[None], lonlat, np.zeros((len(lonlat), 1)))[0]

    def draw_elsewhere(self, residual: Floats, lonlat: Floats, rng: np.random.Generator) -> Floats:
        return self._extend(residual, lonlat, rng.standard_normal((len(lonlat), len(residual))))
