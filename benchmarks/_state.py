"""A made-up state that lies where Oregon does: towns, freeways and a sparse rural network."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from riskcore._arrays import Floats, Ints

ZONES, BRIDGES = 1000, 7000
_CORNER, _KM_PER_DEGREE, _SIZE_KM = (-123.8, 42.2), (80.0, 111.0), (500.0, 400.0)
_TOWNS, _TOWN_NODES, _RURAL_NODES, _BLOCK_KM = 40, 78_000, 4000, 0.18
_PEAK_TRIPS = 1_000_000
# Vehicles an hour, and km/h.
_STREET, _ARTERIAL, _RURAL, _FREEWAY = (300, 30), (900, 55), (900, 70), (4000, 105)
_CLASSES = "HWB3", "HWB5", "HWB7", "HWB10", "HWB11", "HWB12", "HWB17", "HWB19", "HWB22"


def _neighbours(xy: Floats) -> Ints:
    """Return the (edges, 2) pairs of points that have no other in the circle between them."""
    sides = Delaunay(xy).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
    edges = np.unique(np.sort(sides), axis=0)
    nearest = KDTree(xy).query(xy[edges].mean(axis=1))[1]
    return edges[(nearest[:, None] == edges).any(axis=1)]


class _Roads:
    def __init__(self) -> None:
        self.xy, self.rows = np.empty((0, 2)), np.empty((0, 4), int)

    def add_nodes(self, xy: Floats) -> Ints:
        self.xy = np.vstack([self.xy, xy])
        return np.arange(len(self.xy) - len(xy), len(self.xy))

    def join(self, starts: Ints, ends: Ints, kind: tuple[int, int]) -> None:
        rows = np.column_stack([starts, ends, np.tile(kind, (len(starts), 1))])
        self.rows = np.vstack([self.rows, rows])

    def tie(self, nodes: Ints, others: Ints) -> None:
        """Join each of these nodes to the nearest of the others."""
        self.join(nodes, others[KDTree(self.xy[others]).query(self.xy[nodes])[1]], _ARTERIAL)

    def add_town(self, centre: Floats, side: int, rng: np.random.Generator) -> Ints:
        """Lay a grid whose every fourth street is an arterial, and return their crossings."""
        blocks = np.indices((side, side)).reshape(2, -1).T - side / 2
        xy = centre + _BLOCK_KM * (blocks + rng.uniform(-0.2, 0.2, blocks.shape))
        grid = self.add_nodes(xy).reshape(side, side)
        for lines in (grid, grid.T):
            self.join(lines[::4, :-1].ravel(), lines[::4, 1:].ravel(), _ARTERIAL)
            streets = np.delete(lines, np.s_[::4], axis=0)
            is_built = rng.random((len(streets), side - 1)) < 0.9
            self.join(streets[:, :-1][is_built], streets[:, 1:][is_built], _STREET)
        return grid[::4, ::4].ravel()


def _roads(rng: np.random.Generator) -> tuple[_Roads, Ints, Ints]:
    """Return the roads, the towns' main crossings, and the rural junctions."""
    roads, rank = _Roads(), np.arange(1, _TOWNS + 1)
    sides = np.sqrt(_TOWN_NODES / rank / (1 / rank).sum()).astype(int)
    plots = np.indices((9, 8)).reshape(2, -1).T  # the larger towns lie to the west
    plots = plots[np.argsort(np.abs(plots[:, 0] - 1.5) + rng.uniform(0, 4, len(plots)))[:_TOWNS]]
    centres = (plots + rng.uniform(0.4, 0.6, plots.shape)) / (9, 8) * _SIZE_KM
    towns = [roads.add_town(*own, rng) for own in zip(centres, sides, strict=True)]
    xy = rng.uniform(0, _SIZE_KM, (_RURAL_NODES, 2))
    beyond = np.abs(xy[:, None] - centres).max(axis=2) > _BLOCK_KM * sides / 2
    rural = roads.add_nodes(xy[beyond.all(axis=1)])
    starts, ends = rural[_neighbours(roads.xy[rural])].T
    roads.join(starts, ends, _RURAL)
    for town in towns:
        roads.tie(town[[0, -1]], rural)
    crossings, hubs = np.concatenate(towns), roads.add_nodes(centres + 0.1)
    roads.tie(hubs, crossings)
    for start, end in hubs[_neighbours(centres)]:
        exits = roads.add_nodes(np.linspace(roads.xy[start], roads.xy[end], 14)[1:-1])
        roads.join(np.r_[start, exits], np.r_[exits, end], _FREEWAY)
        roads.tie(exits, np.r_[crossings, rural])
    return roads, crossings, rural


def write_state(folder: Path, source_model: Path) -> None:
    """Write the study and its files. They are the same every time."""
    rng = np.random.default_rng(0)
    roads, crossings, rural = _roads(rng)
    lon, lat = (_CORNER + roads.xy / _KM_PER_DEGREE).T
    start, end, capacity, speed = roads.rows.T
    km = np.linalg.norm(roads.xy[start] - roads.xy[end], axis=1)

    counts = {4 * ZONES // 5: crossings, ZONES // 5: rural}
    zones = np.concatenate([rng.choice(own, count, replace=False) for count, own in counts.items()])
    size = rng.lognormal(0, 0.4, ZONES) * np.where(np.isin(zones, rural), 0.4, 1)
    pull = size / (1 + cdist(roads.xy[zones], roads.xy[zones]) / 15) ** 4 * (1 - np.eye(ZONES))
    trips = _PEAK_TRIPS * (size / size.sum())[:, None] * pull / pull.sum(axis=1, keepdims=True)
    origin, destination = np.nonzero(trips >= 0.005)

    chance = np.sqrt(km) * (speed / _ARTERIAL[1]) ** 3
    on = rng.choice(len(km), BRIDGES, replace=False, p=chance / chance.sum())
    tables = {
        "nodes": {"node_id": np.arange(len(lon)), "lon": lon, "lat": lat},
        "links": {
            "link_id": np.arange(len(km)),
            "from_node": start,
            "to_node": end,
            "capacity_vph": capacity,
            "free_flow_min": 60 * km / speed,
            "two_way": True,
        },
        "demand": {
            "origin": zones[origin],
            "destination": zones[destination],
            "trips": trips[origin, destination],
        },
        "bridges": {
            "bridge_id": [f"b{number}" for number in range(BRIDGES)],
            "lon": (lon[start] + lon[end])[on] / 2,
            "lat": (lat[start] + lat[end])[on] / 2,
            "class": rng.choice(_CLASSES, BRIDGES),
            "spans": 3,
            "length_m": rng.lognormal(3.7, 0.5, BRIDGES),
            "deck_width_m": 8 + capacity[on] / 400,
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).round(6).to_csv(folder / f"{name}.csv", index=False)
    document = {
        "name": "A made-up state",
        "illustrative": True,
        "network": {name: f"{name}.csv" for name in ("links", "nodes", "demand")},
        "bridges": {"file": "bridges.csv", "past_retrofit": "none"},
        "hazard": {"source_models": [str(source_model.resolve())]},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(document))
