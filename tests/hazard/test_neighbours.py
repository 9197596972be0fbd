"""Fields by nearest neighbours, against the dense matrix that they stand for."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from riskcore._geo import earth_centred_km
from riskcore.hazard.correlation import ResidualField, correlation, merge_sites
from riskcore.hazard.neighbours import NEIGHBOURS, NeighbourField
from riskcore.risk.estimate import estimate
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.study.schema import Sliders
from tests.cases import grid_town, make_study

MODELS = ["none", "jayaram-baker", "loth-baker", 10.0]


class Identity:
    """Stands in for a generator, so that the fields drawn are the columns of their factor."""

    def standard_normal(self, shape):
        return np.eye(*shape)


def towns(count, seed=0):
    """Crowded towns, with pairs of bridges side by side, and a thin country between them."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform([-119, 34], [-117, 36], (5, 2))
    crowded = centres[rng.integers(5, size=count // 2)] + rng.normal(0, 0.05, (count // 2, 2))
    country = rng.uniform([-119, 34], [-117, 36], (count // 4, 2))
    return merge_sites(np.vstack([crowded, crowded[: count // 4] + 2e-4, country]))[0]


def exact(model, lonlat):
    return correlation(model, cdist(*[earth_centred_km(lonlat)] * 2), 1.0)


@pytest.mark.parametrize("model", MODELS)
def test_its_correlations_are_the_models_and_its_density_is_its_own(model):
    sites = towns(800)
    field = NeighbourField(model, sites, 1.0, NEIGHBOURS)
    factor = field.draw(len(sites), Identity())
    covariance, wanted = factor.T @ factor, exact(model, sites)
    assert np.abs(covariance - wanted).max() < 0.06
    assert covariance.sum() == pytest.approx(wanted.sum(), rel=0.03)  # the variance of a total
    drawn = field.draw(5, np.random.default_rng(0))
    theirs = multivariate_normal(cov=covariance).logpdf(drawn) + len(sites) / 2 * np.log(2 * np.pi)
    assert field.log_density(drawn) == pytest.approx(theirs, abs=1e-4)


def test_with_every_neighbour_it_is_exact():
    sites = towns(24)
    factor = NeighbourField(10.0, sites, 1.0, NEIGHBOURS).draw(len(sites), Identity())
    assert factor.T @ factor == pytest.approx(exact(10.0, sites), abs=1e-6)


def test_other_places_follow_the_sites():
    sites, rng = towns(600), np.random.default_rng(1)
    places = np.vstack([sites[:5], sites[:200] + rng.normal(0, 0.02, (200, 2))])
    near, dense = NeighbourField(25.0, sites, 1.0, NEIGHBOURS), ResidualField(25.0, sites, 1.0)
    fields = dense.draw(4000, rng)
    kriged = near.between_sites(fields[0], places)
    assert kriged[:5] == pytest.approx(fields[0, :5], abs=1e-3)
    assert kriged == pytest.approx(dense.between_sites(fields[0], places), abs=0.08)
    joint = np.cov(np.hstack([fields[:, :200], near.draw_elsewhere(fields, places, rng)]).T)
    assert joint == pytest.approx(exact(25.0, np.vstack([sites[:200], places])), abs=0.1)


def test_a_run_keeps_the_method_that_drew_it_and_agrees_with_the_dense_one(tmp_path, monkeypatch):
    def rate(run):
        found = estimate(run, Sliders(correlation=10.0), measure="repair_cost").exceedance
        return found.expected

    def run(name):
        return simulate(
            make_study(tmp_path / name, grid_town(4)), tmp_path / name / "run", samples=500
        )

    dense = run("dense")
    before, error = rate(dense)
    monkeypatch.setattr("riskcore.hazard.demands.MOST_EXACT", 5)
    monkeypatch.setattr("riskcore.hazard.demands.NEIGHBOURS", 4)
    near = run("near")
    assert [own.batches[0].neighbours for own in (dense, near)] == [0, 4]
    assert rate(near)[0] == pytest.approx(before, abs=3 * np.hypot(error, rate(near)[1]))
    assert rate(load_run(tmp_path / "dense/run"))[0] == pytest.approx(before, rel=1e-12)
