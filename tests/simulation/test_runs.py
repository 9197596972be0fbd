import json

import numpy as np
import pytest

from riskcore import InputError
from riskcore._arrays import inclusion_probabilities
from riskcore.simulation.progress import CancelledError, Progress
from riskcore.simulation.selection import systematic_sample
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import RunStore, load_run
from riskcore.simulation.traffic import Traffic
from tests.cases import COAST, CURVE, TWO_TOWNS, assert_same, grid_town, make_study


class CancelAt(Progress):
    def reach(self, done):
        if done > 300:
            self.cancel()
        super().reach(done)


def test_candidates_are_kept_with_their_stated_probabilities():
    rng = np.random.default_rng(0)
    probability = inclusion_probabilities(rng.lognormal(0, 2, 30), 8)
    assert probability.sum() == pytest.approx(8)
    assert probability.max() == 1
    draws = np.array([systematic_sample(probability, 8, rng) for _ in range(20_000)])
    assert (np.diff(np.sort(draws), axis=1) > 0).all()
    assert np.bincount(draws.ravel()) / len(draws) == pytest.approx(probability, abs=0.012)


def test_the_result_depends_on_the_seed_and_not_on_workers_or_interruptions(town, tmp_path):
    whole = simulate(town, tmp_path / "whole", samples=700, workers=1)
    with pytest.raises(CancelledError):
        simulate(town, tmp_path / "cut", samples=700, progress=CancelAt())
    assert len(load_run(tmp_path / "cut")) == 250
    assert_same(simulate(town, tmp_path / "cut", samples=700, workers=3), whole)
    assert_same(load_run(tmp_path / "whole"), whole)
    other = simulate(town, tmp_path / "other", samples=700, seed=1)
    assert not np.isin(other.samples.eta, whole.samples.eta).any()


def test_asking_for_more_adds_a_batch_and_keeps_the_rest(town, tmp_path):
    first, more = (simulate(town, tmp_path, samples=count) for count in (100, 150))
    assert more.kept.tolist() == [100, 50]
    assert np.array_equal(more.samples.eta[:100], first.samples.eta)
    assert len(np.unique(more.samples.eta)) == 150


def test_stored_draws_give_back_the_damage_and_each_outcome(town, town_run):
    samples, traffic = town_run.samples, Traffic(town)
    assert np.array_equal(
        town.assets.fragility.damage(samples.demands, samples.latents), samples.damage
    )
    left = traffic.inputs(samples.damage, traffic.elasticity_of(samples.demands))
    assert town_run.solves == len(np.unique(left, axis=0)) < len(town_run)
    assert (samples.damage == 0).all(axis=1).any()
    ratios = [traffic.time_ratio(traffic.extra_hours(traffic.solve(row))) for row in left[:30]]
    assert town_run.values("travel_time_ratio")[:30] == pytest.approx(ratios)


def test_bridges_at_one_spot_share_a_ground_motion_but_not_a_strength(tmp_path):
    twins = f"bridge_id,lon,lat,{CURVE}\n" + "".join(
        f"{n},-118,34,0.2,0.3,0.4,0.5,0.6\n" for n in "ab"
    )
    fragility = {"family": "custom", "intensity": "PGA"}
    study = make_study(tmp_path / "s", TWO_TOWNS | {"bridges.csv": twins}, fragility=fragility)
    samples = simulate(study, tmp_path / "run", samples=100).samples
    assert np.array_equal(*samples.demands["PGA"].T)
    assert not np.array_equal(*samples.damage.T)


def test_solves_that_miss_the_gap_are_reported(tmp_path):
    study = make_study(tmp_path / "study", grid_town(), simulation={"max_iterations": 1})
    warnings = simulate(study, tmp_path / "run", samples=50).warnings
    assert any("the traffic had not quite settled" in warning for warning in warnings)


def test_a_folder_is_never_reused_for_something_else(town, tmp_path):
    simulate(town, tmp_path / "run", samples=10)
    other = make_study(tmp_path / "study", grid_town(), [COAST])
    for study, options, message in (
        (other, {}, "another study"),
        (town, {"seed": 5}, "seed 0"),
        (town, {"direct": True}, "without --direct"),
    ):
        with pytest.raises(InputError, match=message):
            simulate(study, tmp_path / "run", samples=10, **options)
    with pytest.raises(InputError, match="holds other files"):
        simulate(town, tmp_path / "study")
    with RunStore(tmp_path / "run").writing(), pytest.raises(InputError, match="another process"):
        simulate(town, tmp_path / "run", samples=20)


def test_a_damaged_chunk_is_named_and_simulated_again(town, tmp_path):
    whole = simulate(town, tmp_path, samples=300)
    file = tmp_path / "chunks/000-00000.parquet"
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 0xFF
    file.write_bytes(content)
    with pytest.raises(InputError, match=r"000-00000\.parquet is damaged"):
        load_run(tmp_path)
    assert_same(simulate(town, tmp_path, samples=300), whole)


def test_a_later_format_is_refused(town, tmp_path):
    simulate(town, tmp_path, samples=5)
    manifest = json.loads((tmp_path / "run.json").read_text())
    assert manifest["format"] == 3
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"format": 4}))
    with pytest.raises(InputError, match="Upgrade Riskcore"):
        load_run(tmp_path)
