"""What findings say of the bridges not yet seen, against exact integration and brute force."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from riskcore.inputs.fragility.reports import Report
from riskcore.results.event import EventDamage
from riskcore.results.inspections import load_inventory
from riskcore.scenario.findings import CLOSED_IF
from riskcore.scenario.realisations import Realisations
from riskcore.simulation.earthquakes import earthquakes_of
from tests.cases import SOFT_TOWN, command_json, grid_town, make_study, soft_town, states_of
from tests.scenario.test_shakemaps import GRID, study_at

EAST_KM = np.array([0, 1, 2.5, 6, 14])
EDGES = np.r_[-np.inf, np.log(np.array([0.2, 0.3, 0.45, 0.7]) / 0.25), np.inf]


def exactly(states):
    """The chance that some of five bridges in a row take these states, as a normal integral."""
    tau = 0.7 * 0.298 / np.hypot(0.298, 0.625)
    rho = np.exp(-3 * np.abs(EAST_KM[:, None] - EAST_KM) / 25.7)
    covariance = tau**2 + (0.7**2 - tau**2) * rho + 0.6**2 * np.eye(5)
    own, state = list(states), np.array(list(states.values()))
    normal = multivariate_normal(cov=covariance[np.ix_(own, own)], seed=0, abseps=1e-7)
    return normal.cdf(EDGES[state + 1], lower_limit=EDGES[state])


def listed(folder, capsys, rows):
    study = study_at(folder, [(-118.09 + km / 92.2, 34) for km in EAST_KM])
    (folder / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.25] * 4))
    (folder / "uncertainty.xml").write_text(GRID.format("STDPSA10", "ln(g)", *[0.7] * 4))
    (folder / "found.csv").write_text("bridge_id,damage\n" + rows)
    flags = "--shakemap", folder / "grid.xml", "--damage", folder / "found.csv"
    both = [
        {row["id"]: row["probabilities"] for row in command_json(capsys, name, study, *flags)["bridges"]}
        for name in ("inspections", "scenario")
    ]  # fmt: skip
    assert all(both[0][name] == pytest.approx(own) for name, own in both[1].items())
    return both[0]


@pytest.mark.parametrize("seen", [{0: 0}, {0: 4}, {0: 0, 1: 0, 3: 0}, {0: 4, 1: 3, 3: 4}, {0: 4, 1: 0, 3: 2}])  # fmt: skip
def test_the_chances_match_exact_integration(seen, tmp_path, capsys):
    found = listed(tmp_path, capsys, "".join(f"p{i},{state}\n" for i, state in seen.items()))
    for other in (2, 4):
        joint = np.array([exactly(seen | {other: state}) for state in range(5)])
        assert found[f"p{other}"] == pytest.approx(joint / joint.sum(), abs=0.003)


def test_a_closed_bridge_is_probably_damaged_and_darkens_its_neighbour(tmp_path, capsys):
    found = listed(tmp_path, capsys, "p0,closed")
    joint = np.array([[exactly({0: a, 1: b}) * CLOSED_IF[a] for b in range(5)] for a in range(5)])
    assert found["p0"] == pytest.approx(joint.sum(axis=1) / joint.sum(), abs=0.003)
    assert found["p1"] == pytest.approx(joint.sum(axis=0) / joint.sum(), abs=0.003)
    assert found["p0"][0] < 0.05


def states(earthquakes, event, count):
    drawn = Realisations(earthquakes, event, count)
    return states_of(drawn.fragility, drawn.damage)


@pytest.mark.parametrize(
    "settings",
    [{}, {"alternatives": {"fragility": {"hazus": 1, "shinozuka": 1, "hazus-fitted": 2}}}],
)
def test_chances_and_realisations_match_the_draws_that_agree_with_the_findings(settings, tmp_path):
    """By default there are four models of shaking, past retrofits, and a factor that all share."""
    earthquakes = earthquakes_of(make_study(tmp_path, grid_town(3), **settings))
    shaken = EventDamage.on_fault(earthquakes, "Coast", 7.8, 0.5)
    every, ids = states(earthquakes, shaken.event, 400_000), earthquakes.study.assets.ids
    for seen in ({0: 4, 5: 3}, {0: 0, 1: 0, 4: 0, 5: 0}):
        kept = every[(every[:, list(seen)] == list(seen.values())).all(axis=1)]
        reports = {ids[bridge]: Report(state) for bridge, state in seen.items()}
        told = EventDamage.of_reports(earthquakes, reports, shaken)
        damaged = 1 - told.chances[:, 0]
        assert np.abs(damaged - (every > 0).mean(axis=0))[[2, 3]].min() > 0.05
        assert damaged == pytest.approx((kept > 0).mean(axis=0), abs=0.01 + 1.7 / len(kept) ** 0.5)
        again = states(earthquakes, told.event, 20_000)
        assert (again > 0).mean(axis=0) == pytest.approx(damaged, abs=0.015)
        assert (again > 0).sum(axis=1).std() == pytest.approx(
            (kept > 0).sum(axis=1).std(), rel=0.06
        )


def test_findings_hold_where_the_ground_fails_too(tmp_path):
    earthquakes = earthquakes_of(make_study(tmp_path, soft_town(), ground_failure=SOFT_TOWN))
    shaken = EventDamage.on_fault(earthquakes, "Coast", 7.8, 0.5)
    every, ids = states(earthquakes, shaken.event, 60_000), earthquakes.study.assets.ids
    kept = every[(every[:, :3] == 0).all(axis=1)]
    told = EventDamage.of_reports(earthquakes, dict.fromkeys(ids[:3], Report()), shaken)
    bridges = earthquakes.study.assets.is_structure
    assert told.chances[bridges, 0] == pytest.approx((kept[:, bridges] == 0).mean(axis=0), abs=0.03)


def test_a_structure_beyond_the_study_tells_of_those_in_it(tmp_path):
    files = grid_town(3)
    files["bridges.csv"] += "far,-118.3,33.97,HWB8,3,50,12,False\n"
    make_study(tmp_path, files)
    inventory = load_inventory(tmp_path)[0]
    earthquakes = inventory.earthquakes
    assert inventory.others.ids == ["far"]
    shaken = EventDamage.on_fault(earthquakes, "Coast", 7.0, 0.5)
    told = EventDamage.of_reports(earthquakes, {"far": Report(4)}, shaken, inventory.others)
    assert (told.chances[:, 0] < shaken.chances[:, 0] - 0.02).all()
    drawn = (states(earthquakes, told.event, 20_000) == 0).mean(axis=0)
    assert drawn == pytest.approx(told.chances[:, 0], abs=0.015)


def test_the_range_narrows_as_findings_come_in(tmp_path):
    earthquakes = earthquakes_of(make_study(tmp_path, grid_town(6), network={"demand_factor": 0.1}))
    shaken = EventDamage.on_fault(earthquakes, "Coast", 7.8, 0.5)
    truth = states(earthquakes, shaken.event, 50)
    truth, ids = truth[np.argsort(truth.sum(axis=1))[25]], earthquakes.study.assets.ids
    spreads = []
    for step in (len(ids), 3, 1):
        reports = {ids[i]: Report(int(truth[i])) for i in range(1, len(ids), step) if step < 9}
        closed = (
            EventDamage.of_reports(earthquakes, reports, shaken).realise(2000).standing()["closed"]
        )
        spreads.append(closed.std())
    assert spreads[0] > 1.5 * spreads[1] > 3 * spreads[2]
