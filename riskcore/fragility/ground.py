"""Hazus's curves for displaced ground, and what damage costs roads and tunnels.

The medians and dispersions are those of Hazus 5.1. A road's or a tunnel's third state is Hazus's
"extensive or complete", and counts here as extensive.
"""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Bools, Floats, Texts
from riskcore.fragility.hazus import known_skew_deg

MAJOR_ROAD, URBAN_ROAD, BORED_TUNNEL, COVERED_TUNNEL = "HRD1", "HRD2", "HTU1", "HTU2"
GROUND_WORKS_GAIN = 10.0  # our judgement of what improving the ground does to the medians
_INCH_M = 0.0254


class AssetDefaults(NamedTuple):
    """The curves of one kind of road or tunnel, from slight to extensive damage."""

    medians_m: tuple[float, ...]
    beta: tuple[float, ...]
    capacity_left: tuple[float, ...]  # our judgement
    mean_days: tuple[float, ...]
    sd_days: tuple[float, ...]
    repair_ratios: tuple[float, ...]
    cost_per_km: float


def _metres(*inches: float) -> tuple[float, ...]:
    return tuple(round(inch * _INCH_M, 6) for inch in inches)


_ROAD = (0.7,) * 3, (1.0, 0.5, 0.0), (0.9, 2.2, 21.0), (0.05, 1.8, 16.0), (0.05, 0.2, 0.7)
_TUNNEL = (0.7, 0.5, 0.5), (1.0, 0.5, 0.0), (0.5, 2.4, 45.0), (0.3, 2.0, 30.0), (0.01, 0.3, 0.7)
# FHWA's HERS costs of rebuilding a lane-mile in a major city, in 2023 dollars as Volpe's RDR gives
# them: four lanes of an interstate, and two of a minor arterial. The tunnel's is unconfirmed.
DEFAULTS = {
    "major_road": AssetDefaults(_metres(12, 24, 60), *_ROAD, 9.0e6),
    "urban_road": AssetDefaults(_metres(6, 12, 24), *_ROAD, 3.5e6),
    "tunnel": AssetDefaults(_metres(6, 12, 60), *_TUNNEL, 50e6),
}
DEFAULTS_OF_CLASS = {
    MAJOR_ROAD: "major_road",
    URBAN_ROAD: "urban_road",
    BORED_TUNNEL: "tunnel",
    COVERED_TUNNEL: "tunnel",
}
# Shaking alone does a tunnel no more than moderate damage. These are PGAs in g.
TUNNEL_MEDIANS_G = {BORED_TUNNEL: (0.6, 0.8), COVERED_TUNNEL: (0.5, 0.7)}
TUNNEL_BETA = 0.6

BRIDGE_MEDIANS_M, BRIDGE_BETA = _metres(3.9, 3.9, 3.9, 13.8), 0.2
# On liquefied ground, by foundation. These are our judgement: see docs/hazard.md.
_SHALLOW_M, _DEEP_M = np.array([0.05, 0.1, 0.25, 0.75]), np.array([0.1, 0.3, 1.0, 3.0])
_FOUNDED_M = {"shallow": _SHALLOW_M, "deep": _DEEP_M, "": np.cbrt(_SHALLOW_M * _DEEP_M**2)}
FOUNDED_BETA, _DESIGNED_GAIN = 0.6, 2.0
_UNADJUSTED = [f"HWB{number}" for number in (1, 2, 3, 4, 28)]
_BY_SIZE = [f"HWB{number}" for number in (5, 6, 7, 12, 13, 14, 17, 18, 19, 22, 23, 24, 25)]
_BY_SKEW = [f"HWB{n}" for n in range(1, 29) if f"HWB{n}" not in _UNADJUSTED + _BY_SIZE]


def bridge_factors(
    classes: Texts, spans: Floats, length_m: Floats, width_m: Floats, skew_deg: Floats
) -> Floats:
    """Return the (bridges, 4) factors on BRIDGE_MEDIANS_M; 1 where an attribute is missing.

    They are SimCenter's, since those of Hazus's manual are infinite for a bridge with no skew.
    """
    square = np.cos(np.radians(known_skew_deg(skew_deg)))
    is_sized = (spans > 0) & (length_m > 0) & (width_m > 0) & np.isin(classes, _BY_SIZE)
    first = np.divide(2 * spans * width_m * square, length_m, np.ones(len(spans)), where=is_sized)
    second = np.where(np.isin(classes, _BY_SKEW), square, first)
    return np.column_stack([np.ones(len(first)), first, first, second])


def founded_medians_m(foundation: Texts, is_designed: Bools) -> Floats:
    """Return the (bridges, 4) medians of displacement by liquefaction.

    Args:
        foundation: 'shallow' or 'deep'. Any other lies between them, and nearer to deep.
        is_designed: Marks the bridges that are modern or fully retrofitted.
    """
    medians = np.array([_FOUNDED_M.get(kind, _FOUNDED_M[""]) for kind in foundation])
    return medians.reshape(-1, 4) * np.where(is_designed, _DESIGNED_GAIN, 1.0)[:, None]
