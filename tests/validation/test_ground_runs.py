"""Runs with ground failure on: every slider against a direct run, and a plan against a fresh one."""

import numpy as np
import pytest

from riskcore.charts.tables import ranking_table
from riskcore.inputs.built_plan import with_plan
from riskcore.inputs.fragility.reports import Report
from riskcore.readers.columns.bridges import PLAN
from riskcore.readers.export import plain_csv
from riskcore.readers.formats import read_table
from riskcore.retrofit.evaluator import evaluator_for
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.ranking import PairedRanking
from riskcore.risk.curves import Exceedance
from riskcore.risk.damage_map import split_by_cause
from riskcore.risk.estimate import estimate
from riskcore.risk.weights import weigh
from riskcore.scenario.known_damage import with_known_damage
from riskcore.simulation.densities import Densities
from riskcore.simulation.earthquakes import Earthquakes, earthquakes_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.proposal import direct_batch, mixture_batch
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.study.schema import Sliders
from riskcore.study.sliders import parse_settings
from tests.cases import (
    COAST,
    SOFT_TOWN,
    THROUGH_TOWN,
    assert_same,
    make_study,
    soft_town,
    states_of,
    traffic_only,
)

FAULTS = COAST, THROUGH_TOWN
MEASURES = {"travel_time_ratio": 1.03, "repair_cost": 3e6}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soft")
    return traffic_only(make_study(folder, soft_town(), FAULTS, ground_failure=SOFT_TOWN))


@pytest.fixture(scope="module")
def run(study, tmp_path_factory):
    return simulate(study, tmp_path_factory.mktemp("soft-run"), samples=1200, seed=1)


def rates(run, sliders=None):
    """The (measures, 2) annual rates of passing each threshold, with their errors."""
    curves = (Exceedance(weigh(run, sliders), m).at(np.array([x])) for m, x in MEASURES.items())
    return np.array([[curve.annual_rate[0], curve.standard_error[0]] for curve in curves])


def assert_agree(ours, theirs, within=0.12):
    assert (ours[:, 1] < within * ours[:, 0]).all()
    # On the logarithm, as the bands are: a weighted estimate that is low has a low error too.
    error = np.hypot(ours[:, 1] / ours[:, 0], theirs[:, 1] / theirs[:, 0])
    assert (np.abs(np.log(ours[:, 0] / theirs[:, 0])) < 3.5 * error).all()


SETTINGS = [
    "fragility_scale=0.6",
    "fragility_scale=1.8",
    "liquefaction=0 landslide=0 fault_offset=0",
    "liquefaction=0.4 fault_offset=0 fragility_scale=1.4 correlation=none",
]
MORE_SETTINGS = "activity=1 liquefaction=0 landslide=0 fault_offset=0 correlation=none b_value=0.7"
MORE_SETTINGS += " max_magnitude=6.8 magnitude_range=6.3,7.2 activity.Town=0"


def closures(samples, rate, fragility):
    """The annual numbers that each mechanism closes, and that all do, with their errors."""
    states = fragility.states_by_mechanism(samples.demands, samples.latents)
    counts = np.column_stack(
        [
            (damage >= 3).sum(axis=1)
            for damage in (*states[:4], states_of(fragility, samples.damage))
        ]
    )
    terms = counts * rate[:, None]
    return np.column_stack([terms.mean(axis=0), terms.std(axis=0) / np.sqrt(len(terms))])


@pytest.fixture(scope="module")
def candidates(study):
    earthquakes = earthquakes_of(study)
    batch = mixture_batch(earthquakes, 1)
    drawn = earthquakes.draw(batch, 220_000, np.random.default_rng(0))
    return drawn, (densities := Densities(earthquakes, drawn, 0)), densities.of_proposal(batch)


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_weights_give_what_plain_draws_close(study, candidates, settings):
    """With no traffic to solve, the samples can be many, and the check sharp."""
    sliders, (drawn, densities, proposal) = parse_settings(settings.split()), candidates
    rate = np.exp(densities.of_target(study.what_if(sliders)) - proposal)
    ours = closures(drawn, rate, earthquakes_of(study).fragility)
    edited = Earthquakes(study.with_sliders(sliders))
    plain = edited.draw(direct_batch(edited, 1), 50_000, np.random.default_rng(1))
    theirs = closures(plain, np.full(len(plain), edited.baseline.annual_rate), edited.fragility)
    assert ours[-1, 1] < 0.06 * ours[-1, 0]
    assert (np.abs(ours[:, 0] - theirs[:, 0]) <= 3.5 * np.hypot(ours[:, 1], theirs[:, 1])).all()


@pytest.fixture(scope="module")
def long_run(study, tmp_path_factory):
    return simulate(study, tmp_path_factory.mktemp("long-run"), samples=20_000, seed=2)


@pytest.mark.slow
@pytest.mark.parametrize("settings", SETTINGS + MORE_SETTINGS.split())
def test_each_slider_against_a_direct_run(study, long_run, settings, tmp_path):
    sliders = parse_settings(settings.split())
    direct = simulate(study.with_sliders(sliders), tmp_path, samples=30_000, direct=True)
    ours, within = rates(long_run, sliders), 0.12
    if len(sliders.given()) > 3:  # few samples serve so many at once: it is precise, or says not
        curves = (Exceedance(weigh(long_run, sliders), m).at(np.array([x])) for m, x in MEASURES.items())  # fmt: skip
        within = np.array([0.3 if curve.reliable[0] else np.inf for curve in curves])
    assert_agree(ours, rates(direct), within)


@pytest.mark.slow
def test_with_every_switch_off_it_is_the_study_with_no_ground_data(long_run, tmp_path):
    tunnel = {"tunnels": "tunnels.csv"}  # which shaking damages too
    plain = make_study(tmp_path / "study", soft_town(), FAULTS, ground_failure=tunnel)
    off = rates(long_run, Sliders(liquefaction=0, landslide=0, fault_offset=0))
    assert_agree(
        off, rates(simulate(traffic_only(plain), tmp_path / "run", samples=30_000, direct=True))
    )
    assert (rates(long_run)[:, 0] - off[:, 0] > 3 * off[:, 1]).all()


def test_the_split_by_cause_adds_up_and_follows_the_sliders(run):
    weights = weigh(run)
    causes = split_by_cause(weights)
    states = run.study.assets.fragility.state[np.arange(len(run.study.assets)), run.samples.damage]
    assert causes.by_asset.sum(axis=0) == pytest.approx(weights.rate @ (states >= 3), rel=1e-5)
    assert (causes.share > 0).all()
    assert not causes.by_asset[0, run.study.assets.kind == "road section"].any()
    without = split_by_cause(weigh(run, Sliders(liquefaction=0)))
    assert dict(zip(without.names, without.share, strict=True))["liquefaction"] == 0


def test_each_model_of_the_span_has_a_title_of_its_own(run):
    titles = [branch.title for branch in estimate(run).span.branches]
    assert {"Liquefaction: Left out", "Landslide: Left out"} < set(titles)
    assert "Liquefaction: Hazus as published" in titles
    assert len(set(titles)) == len(titles)


def test_the_ranking_covers_road_sections(run):
    ranking = PairedRanking(estimate(run, measure="repair_cost"), on_average=True).preview
    assert "road section" in run.study.assets.kind[ranking.bridge[ranking.placed]]


@pytest.mark.slow
def test_a_verified_plan_against_a_fresh_run(study, long_run, tmp_path):
    run = long_run
    measure, at = next(iter(MEASURES.items()))
    evaluator = evaluator_for(run, measure, Sliders(), at, study.spec.retrofit)
    options = evaluator.options
    plan = Planner(evaluator).best(0.4 * options.dearest_total).plan
    verified = evaluator.verify(plan, Progress())
    assert any("round improvement" in options.names[option] for option in plan)
    (tmp_path / "plan.csv").write_text(plain_csv(options.table(plan)))
    built = with_plan(study, read_table(tmp_path / "plan.csv", PLAN))
    fresh = rates(simulate(built, tmp_path / "fresh", samples=60_000, direct=True))[:1]
    assert_agree(np.array([[verified.risk.value, verified.risk.standard_error]]), fresh)
    assert fresh[0, 0] < 0.7 * rates(run)[0, 0]


def test_a_run_opens_whole_without_its_maps_and_on_any_workers(study, tmp_path):
    first = simulate(study, tmp_path / "one", samples=300, workers=1)
    assert_same(first, simulate(study, tmp_path / "two", samples=300, workers=2))
    stored = load_run(tmp_path / "one").study.assets
    assert not list((tmp_path / "one").rglob("*.geojson"))
    assert (stored.ids, stored.names) == (study.assets.ids, study.assets.names)
    assert stored.ground.zones.keys() == {"liquefaction", "landslide"}
    for ours, theirs in zip(
        stored.fragility.mechanisms, study.assets.fragility.mechanisms, strict=True
    ):
        assert np.array_equal(ours.median, theirs.median)


def test_road_sections_and_tunnels_are_not_called_bridges(run):
    assets = run.study.assets
    closed = {assets.ids[0]: Report(closed=True), "t1": Report(closed=True)}
    assert with_known_damage(run.earthquakes, closed).name == "1 bridge and 1 tunnel closed"
    found = estimate(run)
    assert set(ranking_table(found, found.ranking)["Bridge or road"]) == set(assets.names)
