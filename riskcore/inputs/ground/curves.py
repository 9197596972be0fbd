"""The assets' curves for ground failure, and the service of roads and tunnels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskcore._arrays import Floats
from riskcore.fragility import ground as hazus
from riskcore.fragility.curves import Fragility, OtherCurves
from riskcore.fragility.mechanism import (
    LANDSLIDE,
    LIQUEFACTION,
    SHAKING,
    Mechanism,
    SecondCurves,
    padded,
)
from riskcore.fragility.past_retrofits import FULL
from riskcore.fragility.restoration import Restoration
from riskcore.hazard.ground_failure.liquefaction import AS_PUBLISHED, SCREENED
from riskcore.inputs.ground.model import TUNNEL_SHAKING, Ground
from riskcore.inputs.records import is_modern


def _to_complete(values: tuple[float, ...]) -> tuple[float, ...]:
    return (*values, values[-1])


def _displacement_curves(
    table: pd.DataFrame, ground: Ground, method: str = AS_PUBLISHED
) -> tuple[Floats, Floats]:
    """Return every asset's (assets, 4) medians in metres, and their dispersions."""
    edit, sizes = ground.spec.bridge, table[["spans", "length_m", "deck_width_m", "skew_deg"]]
    if method == SCREENED and not edit.medians_m:
        is_designed = is_modern(table) | (table["retrofit"] == FULL).to_numpy()
        median = hazus.founded_medians_m(table["foundation"].to_numpy(object), is_designed)
        beta = np.full(median.shape, edit.beta or hazus.FOUNDED_BETA)
    else:
        factors = hazus.bridge_factors(table["class"].to_numpy(object), *sizes.to_numpy(float).T)
        median = np.ones((len(table), 4)) * (edit.medians_m or hazus.BRIDGE_MEDIANS_M * factors)
        # Where they cross, the worse wins.
        median = np.minimum.accumulate(median[:, ::-1], axis=1)[:, ::-1]
        beta = np.full(median.shape, edit.beta or hazus.BRIDGE_BETA)
    for assets, own in ground.kinds:
        median[assets], beta[assets] = (*own.medians_m, np.inf), (*own.beta, 1.0)
    return median, beta


def _curves(name: str, table: pd.DataFrame, ground: Ground, method: str) -> tuple[Floats, Floats]:
    """Return one mechanism's (assets, 4) medians and dispersions, with any works already built."""
    exposed, median = ground.exposed[name], np.full((len(table), 4), np.inf)
    if name == TUNNEL_SHAKING:
        median[exposed, :2] = table["class"][exposed].map(hazus.TUNNEL_MEDIANS_G).tolist()
        beta = np.full(median.shape, hazus.TUNNEL_BETA)
    else:
        of_any, beta = _displacement_curves(table, ground, method)
        median[exposed] = of_any[exposed]
    for index, asset in enumerate(table["bridge_id"] if ground.spec.improved else ()):
        built = {str(key): factor for key, factor in ground.spec.improved.get(asset, {}).items()}
        median[index] *= built.get(name, 1.0)
    return median, beta


def _mechanism(name: str, table: pd.DataFrame, ground: Ground) -> Mechanism:
    methods = ground.methods if name == LIQUEFACTION else (AS_PUBLISHED,)
    first, *others = (_curves(name, table, ground, method) for method in methods)
    return replace(
        Mechanism.lognormal(name, name, *first, can_strengthen=False),
        cause=SHAKING if name == TUNNEL_SHAKING else name,
        exposed=ground.exposed[name],
        standard_gain=hazus.GROUND_WORKS_GAIN if name in (LIQUEFACTION, LANDSLIDE) else 1.0,
        second=SecondCurves(name, *others[0]) if others else None,
    )


def with_ground_curves(
    bridges: Fragility, table: pd.DataFrame, ground: Ground, least_left: list[float]
) -> Fragility:
    """Extend the bridges' fragility to all the assets, and to ground failure.

    Args:
        bridges: The fragility of the table's first rows.
        table: Every asset.
        ground: What each is exposed to.
        least_left: For each alternative of capacity, what a collapsed bridge leaves of its road.
            That stands for streets that the network lacks, so a closed road keeps it too.
    """
    count = len(table)

    def capacities(of_bridges: Floats, least: float) -> Floats:
        left = padded(of_bridges, count, 1.0)
        for assets, own in ground.kinds:
            left[assets, 1:] = np.maximum(_to_complete(own.capacity_left), least)
        return left

    every = zip((bridges.capacity_left, *bridges.other_capacities), least_left, strict=True)
    capacity_left, *other_capacities = (capacities(*case) for case in every)
    return replace(
        bridges,
        mechanisms=(
            *(mechanism.extended(count) for mechanism in bridges.mechanisms),
            *(_mechanism(name, table, ground) for name in ground.exposed),
        ),
        capacity_left=capacity_left,
        no_detour=padded(bridges.no_detour, count, False),
        other_curves=tuple(
            OtherCurves(curves.extended(count), padded(applies, count, False))
            for curves, applies in bridges.other_curves
        ),
        other_capacities=tuple(other_capacities),
        rebuilding=None if bridges.rebuilding is None else padded(bridges.rebuilding, count, 1.0),
        own_restoration=tuple(
            (assets, Restoration(_to_complete(own.mean_days), _to_complete(own.sd_days)))
            for assets, own in ground.kinds
        ),
    )
