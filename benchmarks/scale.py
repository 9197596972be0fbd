"""This script measures time and peak memory as the job grows, each case in its own process.

It takes half an hour. Name cases to run only those.
"""

import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _common import (
    SHARED,
    edited,
    move_slider,
    report,
    seconds,
    shaken_example,
    slider_moves,
    traffic_only,
)

from riskcore._files import EXAMPLE
from riskcore.demand.aggregation import shift
from riskcore.inputs.load import Study, load_study
from riskcore.results.asking import ask
from riskcore.results.decision import decide
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.study.network import assignment
from riskcore.study.schema import Sliders

CITY = SHARED / "studies/los-angeles"


def run(study: Study, folder: Path, samples: int, workers: int | None = None) -> dict[str, float]:
    began = time.perf_counter()
    solves = simulate(study, folder / "run", samples=samples, workers=workers).solves
    return {"run_s": time.perf_counter() - began, "solves": solves}


def with_sliders(figures: dict[str, float], folder: Path) -> dict[str, float]:
    loaded = load_run(folder / "run")
    move_slider(loaded, Sliders())
    moves = [seconds(partial(move_slider, loaded, sliders)) for sliders in slider_moves(loaded)]
    return figures | {
        "slider_median_ms": 1000 * float(np.median(moves)),
        "slider_slowest_ms": 1000 * max(moves),
    }


def example(folder: Path, samples: int = 1000, workers: int | None = None) -> dict[str, float]:
    return run(traffic_only(shaken_example()), folder, samples, workers)


def more_bridges(folder: Path, times: int) -> dict[str, float]:
    """Run and plan with this many bridges for each of the example's, on its link and near it."""
    shutil.copytree(EXAMPLE, folder / "study")
    bridges = pd.concat([pd.read_csv(EXAMPLE / "bridges.csv")] * times, ignore_index=True)
    copies = bridges["bridge_id"].duplicated()
    bridges.loc[copies, ["lon", "lat"]] += np.random.default_rng(0).uniform(
        -0.003, 0.003, (copies.sum(), 2)
    )
    bridges.loc[copies, "bridge_id"] = bridges.index[copies].astype(str)
    bridges.to_csv(folder / "study/bridges.csv", index=False)
    figures = run(traffic_only(shaken_example(folder / "study")), folder, 1000)
    run_gb, results = peak_gb(), ask(load_run(folder / "run"), goal="severe", budget="10%")
    planning = seconds(partial(decide, results, Progress()))
    return {"bridges": len(bridges), **figures, "run_gb": run_gb, "plan_s": planning}


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def hundred_thousand(folder: Path) -> dict[str, float]:
    """Run 100,000 samples at a gap of 1%, which changes nothing that is stored or redrawn."""
    study = edited(traffic_only(shaken_example()), {("simulation", "gap"): 0.01})
    return with_sliders(run(study, folder, 100_000), folder)


def city_intact(folder: Path) -> dict[str, float]:
    study = load_study(CITY)
    network, settings = study.network, study.spec.simulation
    assert network.unaggregated
    began = time.perf_counter()
    full = assignment(network.unaggregated, settings).solve()
    figures = {"solve_s": time.perf_counter() - began, "relative_gap": full.relative_gap}
    return figures | vars(shift(network, assignment(network, settings).solve(), full))


CASES: dict[str, Callable[[Path], dict[str, float]]] = {
    "example": example,
    "one_core": partial(example, workers=1),
    "tenfold_samples": partial(example, samples=10_000),
    "bridges": partial(more_bridges, times=3),
    "tenfold_bridges": partial(more_bridges, times=30),
    "100000_samples": hundred_thousand,
    "city_intact": city_intact,
    "city_run": lambda folder: with_sliders(run(load_study(CITY), folder, 1100), folder),
}
BASES = {"one_core": "example", "tenfold_samples": "example", "tenfold_bridges": "bridges"}

if sys.argv[1:2] == ["--case"]:
    with tempfile.TemporaryDirectory() as scratch:
        result = CASES[sys.argv[2]](Path(scratch))
    print(json.dumps(result | {"peak_gb": peak_gb()}))
else:
    names = [name for name in CASES if name in sys.argv] or [
        n for n in CASES if CITY.exists() or "city" not in n
    ]
    results = {
        name: json.loads(subprocess.check_output([sys.executable, __file__, "--case", name]))
        for name in names
    }
    for name, base in BASES.items():
        if {name, base} <= results.keys():
            results[name] |= {
                f"{key}_ratio": results[name][key] / x for key, x in results[base].items()
            }
    report(results)
