"""This module writes the ground as a run keeps it, in place of its maps, and reads that back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskcore._arrays import Ints, Shapes
from riskcore.fragility.ground import DEFAULTS
from riskcore.readers.columns.ground import EXPOSURE
from riskcore.readers.export import to_csv
from riskcore.readers.guard import reading
from riskcore.readers.text import read_bytes
from riskcore.study.ground.model import Ground

EXPOSURE_FILE, ZONES_FILE = "exposure.csv", "ground-zones.json"
# Of each kind of road's keys, these bear on repair times and on costs alone, and not on samples.
TIME_KEYS, PRICE_KEYS = ("mean_days", "sd_days"), ("repair_ratios", "cost_per_km")


def ground_table(ground: Ground) -> dict[str, Any]:
    """Return a snapshot's [ground_failure] table, with every default written out."""
    spec, ids = ground.spec, set(ground.exposure["asset_id"])
    kept = spec.model_dump(include={"range_km", "bridge", "illustrative"}, exclude_none=True)
    return kept | {
        "exposure": EXPOSURE_FILE,
        "geospatial_model": ground.model_name,
        "improved": {name: spec.improved[name] for name in sorted(ids & set(spec.improved))},
        **{kind: spec.of_asset(kind)._asdict() for kind in DEFAULTS},
    }


def of_keys(table: Mapping[str, Any], keys: tuple[str, ...]) -> list[Any]:
    """Return these values of each kind of road and tunnel, from a snapshot's table."""
    return [table[kind][key] for kind in DEFAULTS for key in keys]


def sampled_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of a snapshot's table on which samples and their equilibria depend."""
    curves = of_keys(table, ("medians_m", "beta", "capacity_left"))
    others = ("range_km", "geospatial_model", "bridge", "improved")
    return {key: table.get(key) for key in others} | {"curves": curves}


def exposure_csv(ground: Ground) -> bytes:
    return to_csv(ground.exposure, EXPOSURE, always=["asset_id"]).encode()


def zones_json(ground: Ground) -> bytes:
    """Return the outlines of the susceptible ground, as WKT by mechanism and class."""
    document = {
        kind: dict(zip(map(str, classes), shapely.to_wkt(shapes, 6), strict=True))
        for kind, (shapes, classes) in ground.zones.items()
    }
    return json.dumps(document).encode()


def read_zones(folder: Path) -> dict[str, tuple[Shapes, Ints]]:
    """Read what `zones_json` wrote. No result depends on it, so it may be missing."""
    if not (folder / ZONES_FILE).is_file():
        return {}
    with reading(ZONES_FILE):
        return {
            kind: (shapely.from_wkt(np.array([*own.values()], object)), np.array([*own], int))
            for kind, own in json.loads(read_bytes(folder / ZONES_FILE)).items()
        }
