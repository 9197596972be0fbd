"""This module gives each bridge's chance of damage: overall, or given that a loss is passed."""

from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.risk.weights import Weights

HORIZON_YEARS = 50
_BLOCK = 1000  # samples at a time


@dataclass(frozen=True, eq=False)
class DamageMap:
    """A damage map holds the (bridges,) chances of reaching one damage state or worse."""

    probability: Floats
    standard_error: Floats


def chance_within(annual_rate: Floats | float) -> Floats:
    """Return the chance of at least one event in HORIZON_YEARS, for a Poisson process."""
    return -np.expm1(-np.asarray(annual_rate) * HORIZON_YEARS)


def _sums(
    weights: Weights, rows: Ints, factor: Floats, state: int, bridges: Ints | slice
) -> tuple[Floats, Floats, Floats]:
    """Sum factor, its square and its product with fixed_totals, over the rows in the state."""
    run = weights.run
    level = run.study.bridges.fragility.first_level(state)[bridges].astype(np.uint8)
    unit = max(float(factor.max(initial=0)), 1e-300)  # so that squares fit single precision
    terms = (
        np.vstack([np.ones(len(rows)), factor / unit, run.fixed_totals[:, rows]]) * factor / unit
    )
    terms, sums = terms.astype(np.float32), np.zeros((len(terms), len(level)))
    for start in range(0, len(rows), _BLOCK):
        block = slice(start, start + _BLOCK)
        reached = run.samples.damage[rows[block]][:, bridges] >= level
        sums += terms[:, block] @ reached.astype(np.float32)
    return unit * sums[0], unit**2 * sums[1], unit * sums[2:]


def damage_overall(weights: Weights, state: int, bridges: Ints | slice = slice(None)) -> DamageMap:
    """Estimate each bridge's chance of reaching the state at least once in HORIZON_YEARS."""
    rows = np.flatnonzero(weights.rate > 0)
    rate, squares, fixed = _sums(weights, rows, weights.rate[rows], state, bridges)
    chance, error = chance_within(rate), np.sqrt(np.maximum(squares - (fixed**2).sum(axis=0), 0))
    return DamageMap(chance, HORIZON_YEARS * (1 - chance) * error)


def damage_given(
    weights: Weights, rows: Ints, state: int, bridges: Ints | slice = slice(None)
) -> DamageMap:
    """Estimate, as a ratio, each bridge's chance of reaching the state in one of these samples."""
    share = weights.rate[rows] / max(weights.rate[rows].sum(), 1e-300)
    chance, squares, fixed = _sums(weights, rows, share, state, bridges)
    chance = np.clip(chance, 0, 1)
    fixed -= (weights.run.fixed_totals[:, rows] @ share)[:, None] * chance
    variance = squares * (1 - 2 * chance) + chance**2 * (share @ share) - (fixed**2).sum(axis=0)
    return DamageMap(chance, np.sqrt(np.maximum(variance, 0)))
