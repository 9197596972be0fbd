"""Previews are corrected by real solves, so that a surrogate that flatters does not show."""

from dataclasses import replace

import numpy as np
import pytest

from riskcore.inputs.options import build_options
from riskcore.retrofit.checks import Checked, blend
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import PairedSamples, paired_samples_of
from riskcore.retrofit.planner import Planner
from riskcore.simulation.progress import Progress


@pytest.fixture
def flattered(town_run, monkeypatch):
    """An evaluator with no checks, whose surrogate leaves a third of the harm that it should."""
    honest = PairedSamples.preview

    def flatter(self, rows, damage):
        values = honest(self, rows, damage)
        return np.where(values < self.values[rows], values / 3, values)

    monkeypatch.setattr(PairedSamples, "preview", flatter)
    paired = paired_samples_of(replace(town_run, folder=None, analyses={}), "delay_hours")
    return PlanEvaluator(
        paired,
        build_options(
            town_run.study.spec.retrofit, town_run.study.assets, town_run.study.spec.money
        ),
    )


def test_a_search_checks_its_previews_and_their_bands_hold_the_truth(flattered):
    planner = Planner(flattered)
    previews = [planner.best(share * planner.options.dearest_total) for share in (0.03, 0.1, 0.25)]
    said = [preview.share_removed for preview in previews]
    guesses = [flattered.guess(preview.plan).share_removed.value for preview in previews]
    truths = [
        flattered.verify(preview.plan, Progress()).share_removed.value for preview in previews
    ]
    assert np.mean(np.subtract(guesses, truths)) > 0.08
    assert np.mean([abs(share.value - true) for share, true in zip(said, truths, strict=True)]) < 0.04  # fmt: skip
    assert all(abs(share.value - true) < 1.96 * share.standard_error for share, true in zip(said, truths, strict=True))  # fmt: skip


def test_a_verification_corrects_its_neighbours_and_narrows_their_bands(flattered):
    plan = np.full(len(flattered.options.cost), 2)
    neighbour = np.where(np.arange(len(plan)) == 3, 0, plan)
    unchecked, guess = flattered.preview(neighbour).share_removed, flattered.guess(neighbour)
    assert unchecked.standard_error > 3 * guess.share_removed.standard_error
    flattered.verify(plan, Progress())
    corrected = flattered.preview(neighbour).share_removed
    true = flattered.verify(neighbour, Progress()).share_removed.value
    assert abs(corrected.value - true) < 0.3 * abs(unchecked.value - true)
    assert corrected.standard_error < 0.5 * unchecked.standard_error


def test_a_plan_between_two_nested_ones_is_blended_by_cost():
    def checked(*strength):
        return Checked(np.array(strength, float), *np.zeros((4, 1)), 0)

    near, size = (checked(1, 0, 0, 0), checked(1, 1, 1, 0)), np.array([5.0, 1, 3, 2])
    weights, unexplained = blend(near, np.array([1.0, 1, 0, 0]), size)
    assert weights == pytest.approx([0.75, 0.25])
    assert unexplained == pytest.approx((0.75 / 6) ** 0.5)
    assert blend(near, np.array([0.0, 0, 0, 1]), size)[1] == pytest.approx(1)
