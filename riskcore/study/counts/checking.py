"""This module compares a study's traffic with counts that played no part in making its demand."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.study.counts.fitting import fitted_network
from riskcore.study.counts.gathering import Counts, gather_counts
from riskcore.study.network.tables import Network, assignment
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

FOLDS = 5
_GAP = 1e-3  # far finer than any count


class Errors(NamedTuple):
    """These say how far modelled flows are from counted ones. Each is a share."""

    rms: float  # the root mean square error over the mean count: the field's %RMSE
    typical: float  # the median of each error over its count
    within_factor_2: float  # of the counts
    total: float  # all modelled over all counted


def errors_of(modelled: Floats, counted: Floats) -> Errors:
    """Return the errors of these flows, against counts in the same unit."""
    mean, miss = max(counted.mean(), 1e-9), np.abs(modelled - counted)
    return Errors(
        float(np.sqrt((miss**2).mean()) / mean),
        float(np.median(miss / np.maximum(counted, 1))),
        float(((modelled <= 2 * counted) & (counted <= 2 * modelled)).mean()),
        float(modelled.mean() / mean),
    )


@dataclass(frozen=True, eq=False)
class CountCheck:
    """This holds modelled vehicles an hour (counts,), beside the counts."""

    counts: Counts
    modelled: (
        Floats  # by the study's demand or, if that is fitted, by a fit that never saw the site
    )
    unfitted: Floats | None = None  # by the made-up demand, if the study's is fitted
    rescaled: Floats | None = None  # by that times one factor, fitted with the site held out
    in_sample: Floats | None = None  # by the fit to every count, which flatters it

    @property
    def errors(self) -> dict[str, Errors]:
        """These are the errors of each of its flows, by the field's name."""
        flows = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return {name: errors_of(x, self.counts.vph) for name, x in flows.items()}


def folds_of(counts: Counts, seed: int = 0) -> Ints:
    """Deal the sites at random into folds, and return each count's."""
    return np.random.default_rng(seed).permutation(counts.site_count)[counts.site] % FOLDS


def check_counts(
    spec: StudySpec,
    folder: Path,
    network: Network,
    reach: Callable[[float], None] = lambda _: None,
    seed: int = 0,
) -> CountCheck | None:
    """Solve the intact traffic, and set it beside the study's counts.

    A fitted demand is made again five times, each without a fifth of the sites, which it then
    predicts. So no count is compared with a fit that saw it, its twin or its station's other uses.

    Args:
        spec: The study.
        folder: The folder that its files are named from.
        network: Its roads and demand, as loaded.
        reach: Is told the share done, and may raise to cancel.
        seed: Decides which sites share a fold.

    Returns:
        The comparison, or None if the study has no counts that can be used.
    """
    counts = gather_counts(spec, folder, network.unfitted or network, Remarks())
    if not counts:
        return None

    def flows(each: Network) -> Floats:
        return counts.counters @ assignment(each, spec.simulation).solve(gap=_GAP).flow_vph

    if network.unfitted is None:
        return CountCheck(counts, flows(network))
    unfitted, fold = flows(network.unfitted), folds_of(counts, seed)
    predicted, rescaled = np.zeros((2, len(counts)))
    for number in range(FOLDS):
        reach(number / FOLDS)
        held = fold == number
        predicted[held] = flows(fitted_network(network.unfitted, counts, ~held, spec))[held]
        rescaled[held] = unfitted[held] * counts.vph[~held].sum() / max(unfitted[~held].sum(), 1e-9)
    return CountCheck(counts, predicted, unfitted, rescaled, flows(network))
