"""Findings are calibrated on truths that are simulated under Loma Prieta's map."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.cases import needs_shared


@pytest.mark.slow
@needs_shared
def test_as_many_are_unsafe_as_the_updated_chances_say():
    command = [sys.executable, "inspections.py", "truths", "--truths", "20", "--json"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2] / "benchmarks")
    found = json.loads(printed)["truths"]
    for seen in (20, 200, 1000):
        expected, observed, error = map(np.array, found[f"after_{seen}"].values())
        assert expected.sum() > 20
        assert (np.abs(observed - expected) <= 4 * np.maximum(error, np.sqrt(expected + 1))).all()
    needed = {name: own["mean"] for name, own in found["inspections_for_80_percent"].items()}
    assert needed["with_updating"] < needed["by_the_map"] < needed["by_distance"]
