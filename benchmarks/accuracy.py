"""This script counts the solves needed for an error, against Wang and Jia's uniform magnitudes.

The threshold is the example's travel time that one earthquake in 1,000 passes. Riskcore's variance
is that between runs with different seeds. The paper's sampling picks a fault by its rate and a
magnitude evenly, and solves every sample; its variance is the integral of its squared weight,
estimated from all the runs.
"""

import numpy as np
from _common import default_run, report, shaking_only, traffic_only

from riskcore._arrays import Floats
from riskcore._files import EXAMPLE
from riskcore.inputs.load import load_draft
from riskcore.risk.curves import Exceedance
from riskcore.risk.weights import Weights, weigh
from riskcore.simulation.densities import Densities
from riskcore.simulation.measures import DEFAULT_MEASURE
from riskcore.study.edits import Key, with_values

SEEDS, SAMPLES, PAPER_SAMPLES = 24, 1000, 100_000
# The paper weighs no models, so neither do these runs.
ONE_OF_EACH: dict[Key, str] = {
    ("hazard", "ground_motion"): "BSSA14",
    ("fragility", "family"): "hazus",
    ("fragility", "preset"): "wang-jia",
}


def paper_weights(weights: Weights, shares: Floats) -> Floats:
    """Return each sample's weight as the paper's only one, with faults drawn in these shares."""
    samples, what_if = weights.run.samples, weights.what_if
    density = np.exp(Densities(weights.run.earthquakes, samples, 0).of_source(what_if))
    widths = np.ptp(np.array([each.span for each in what_if.rates]), axis=1)
    return density * (widths / shares)[samples.source]


study = traffic_only(load_draft(with_values(shaking_only(), ONE_OF_EACH), EXAMPLE).complete())
runs = [weigh(default_run(study, seed, SAMPLES)) for seed in range(100, 100 + SEEDS)]
curves = [Exceedance(weights, DEFAULT_MEASURE) for weights in runs]
threshold = float(np.mean([each.level(runs[0].what_if.annual_rate / 1000) for each in curves]))
points = [each.at(np.array([threshold])) for each in curves]
rates = np.array([point.annual_rate[0] for point in points])
by_rate = np.array([source.annual_rate for source in runs[0].what_if.rates])
# The squared variation of one sample: the paper's, and that with Riskcore's shares for the faults.
theirs, with_our_shares = (
    np.mean(
        [(c.values > threshold) * c.weights.rate @ paper_weights(c.weights, shares) for c in curves]
    )
    / rates.mean() ** 2
    - 1
    for shares in (by_rate / by_rate.sum(), np.array(runs[0].run.batches[0].source_shares))
)
solves = np.mean([weights.run.solves for weights in runs])
ours = {
    "between_seeds": solves * rates.var(ddof=1) / rates.mean() ** 2,
    "by_error_bars": (
        solves * np.mean([p.standard_error[0] ** 2 for p in points]) / rates.mean() ** 2
    ),
}
seconds_per_solve = np.mean([weights.run.seconds / weights.run.solves for weights in runs])
report(
    {
        "threshold": threshold,
        "return_period": 1 / rates.mean(),
        "times_fewer_solves": {name: theirs / each for name, each in ours.items()},
        "against_the_same_fault_shares": with_our_shares / max(ours.values()),
        "variation_of_the_papers_run": np.sqrt(theirs / PAPER_SAMPLES),
        "seconds_to_match_it": PAPER_SAMPLES * max(ours.values()) / theirs * seconds_per_solve,
    }
)
