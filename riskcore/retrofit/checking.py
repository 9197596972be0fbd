"""This module chooses which samples to solve when a large network's plan is verified.

Each chosen sample's correction to the preview is divided by its chance of being chosen. The sum is
then unbiased, and its error bar includes the choosing.
"""

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore.retrofit.paired_samples import PairedSamples
from riskcore.simulation.selection import inclusion_probabilities

_WORK = 6e8  # solves times links times zones
_FEWEST_SOLVES = 400
_NO_TRAFFIC = ("", "connections", "places")  # these analyses need no equilibrium


def affordable_solves(paired: PairedSamples) -> int:
    """Return how many solves one check may take. It depends on the study, not on the machine."""
    network = paired.run.study.network
    if paired.exact or paired.measure.analysis in _NO_TRAFFIC:
        return 10 * len(paired.run)
    return max(_FEWEST_SOLVES, int(_WORK / (network.roads.link_count * len(network.zones))))


def choose(paired: PairedSamples, rows: Ints, score: Floats, count: int) -> tuple[Bools, Floats]:
    """Choose about `count` of the run's rows, in proportion to their scores.

    Each sample keeps its own lot, so checks of similar plans share most of their samples.

    Returns:
        Whether each row is chosen, and its chance of that.
    """
    chance = np.ones(len(rows))
    if len(rows) > count:
        chance = inclusion_probabilities(score + 1e-9 * score.mean() + 1e-300, count)
    return np.random.default_rng(0).random(len(paired.run))[rows] < chance, chance
