"""Each bridge's chance of damage, overall or given a loss, and what causes the closures."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array, vstack

from riskcore._arrays import Floats, Ints
from riskcore._defaults import HORIZON_YEARS
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.fragility.mechanism import CAUSE_TITLES
from riskcore.risk.weights import Weights
from riskcore.simulation.run import Run

_BLOCK = 1000  # samples at a time


@dataclass(frozen=True, eq=False)
class DamageMap:
    """A damage map holds the (bridges,) chances of reaching one damage state or worse."""

    probability: Floats
    standard_error: Floats


def chance_within(annual_rate: Floats | float) -> Floats:
    """Return the chance of at least one event in HORIZON_YEARS, for a Poisson process."""
    return -np.expm1(-np.asarray(annual_rate) * HORIZON_YEARS)


@lru_cache(maxsize=4)
def _reaching(run: Run, state: int) -> csr_array:
    """Mark the (samples, bridges) in this damage state or a worse one, which are few."""
    level = run.study.assets.fragility.first_level(state).astype(np.uint8)
    blocks = np.split(run.samples.damage, range(_BLOCK, len(run), _BLOCK))
    return vstack([csr_array(block >= level) for block in blocks], "csr", np.float32)


def _sums(
    weights: Weights, rows: Ints, factor: Floats, state: int, bridges: Ints | slice
) -> tuple[Floats, Floats, Floats]:
    """Sum factor, its square and its product with fixed_totals, over the rows in the state."""
    terms = np.vstack([np.ones(len(rows)), factor, weights.run.fixed_totals[:, rows]]) * factor
    sums = (terms @ _reaching(weights.run, state)[rows])[:, bridges]
    return sums[0], sums[1], sums[2:]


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


_CAUSE_BLOCK = 500  # samples at a time


@dataclass(frozen=True, eq=False)
class Causes:
    """Splits some earthquakes' closures. Two causes that both close an asset share it."""

    names: tuple[str, ...]
    by_asset: Floats  # (causes, assets) closures a year
    standard_error: Floats  # (causes,) of each cause's share of them all

    @property
    def share(self) -> Floats:
        """Each cause's share of all the closures."""
        return self.by_asset.sum(axis=1) / max(self.by_asset.sum(), 1e-300)

    @cached_property
    def likeliest(self) -> list[str]:
        """What most often closes each asset, or '' if no sample closes it."""
        most, closes = self.by_asset.argmax(axis=0), self.by_asset.any(axis=0)
        return np.where(closes, np.array(self.names)[most], "").tolist()


@lru_cache(maxsize=4)
def _closures(run: Run) -> dict[str, csr_array]:
    """Return, by cause, its (samples, assets) share in each closure, before any repair."""
    fragility = run.earthquakes.fragility
    names = list(dict.fromkeys(mechanism.cause for mechanism in fragility.mechanisms))
    parts: list[list[csr_array]] = [[] for _ in names]
    for start in range(0, len(run), _CAUSE_BLOCK):
        block = run.samples.take(slice(start, start + _CAUSE_BLOCK))
        closes = np.zeros((len(names), *block.damage.shape), bool)
        states = fragility.states_by_mechanism(block.demands, block.latents)
        for mechanism, state in zip(fragility.mechanisms, states, strict=True):
            closes[names.index(mechanism.cause)][:, mechanism.columns] |= state >= CLOSING_STATE
        count = np.maximum(closes.sum(axis=0, dtype=np.float32), 1)
        for part, own in zip(parts, closes, strict=True):
            part.append(csr_array(own / count))
    return {name: vstack(part, "csr") for name, part in zip(names, parts, strict=True)}


def likeliest_causes(weights: Weights) -> list[str] | None:
    """Title what most often closes each asset, or return None if only shaking can."""
    if weights.run.study.assets.ground is None:
        return None
    return [CAUSE_TITLES.get(cause, "") for cause in split_by_cause(weights).likeliest]


def split_by_cause(weights: Weights, rows: Ints | None = None) -> Causes:
    """Split the closures in these samples, or else in all, under the sliders."""
    closures, rate = _closures(weights.run), weights.rate
    if rows is not None:
        rate = np.bincount(rows, rate[rows], len(rate))
    counts = np.column_stack([closed.sum(axis=1) for closed in closures.values()]) * rate[:, None]
    total = max(counts.sum(), 1e-300)
    misfit = (counts - counts.sum(axis=1, keepdims=True) * counts.sum(axis=0) / total) / total
    return Causes(
        tuple(closures),
        np.array([rate @ closed for closed in closures.values()]),
        weights.standard_error(np.arange(len(rate)), misfit),
    )
