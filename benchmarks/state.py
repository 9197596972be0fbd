"""This script takes a made-up state from its files to a verified programme, with every default.

It has 300,000 links, 1,000 zones and 7,000 bridges, under USGS's model of the western states.
With --samples N it runs that many, and does not go on until the plan is stable.
"""

import resource
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from _common import SHARED, move_slider, option, report, seconds
from _state import write_state

from riskcore.inputs.load import load_study
from riskcore.results.asking import ask
from riskcore.results.decision import decide
from riskcore.results.sampling import simulate_until, stopping_for
from riskcore.simulation.progress import Progress
from riskcore.simulation.traffic import traffic_of
from riskcore.study.schema import Sliders

SOURCES, BUDGET = SHARED / "data/sources/usgs_2018_western.zip", "5%"


def from_files_to_programme(folder: Path, samples: int | None) -> dict[str, Any]:
    times = [time.perf_counter()]
    study = load_study(folder)
    times.append(time.perf_counter())
    intact, roads = traffic_of(study).intact, study.network.roads
    times.append(time.perf_counter())
    stopping = stopping_for(study, until_stable=None if samples else BUDGET)
    run = simulate_until(study, folder / "run", stopping, Progress(), samples=samples).run
    times.append(time.perf_counter())
    decision = decide(ask(run, budget=BUDGET), Progress())
    times.append(time.perf_counter())
    strengths = (Sliders(fragility_scale=scale) for scale in (0.7, 0.8, 0.9, 1.1, 1.2, 1.4))
    moves = [seconds(partial(move_slider, run, sliders)) for sliders in strengths]
    stages = "load", "intact_traffic", "simulate", "plan_and_verify"
    return {
        "links": roads.link_count,
        "zones": len(study.network.zones),
        "bridges": len(study.assets),
        "peak_time_over_empty": 60
        * intact.total_travel_time_h
        / (intact.flow_vph @ roads.free_flow_min),
        "samples": len(run),
        "seconds": dict(zip(stages, np.diff(times), strict=True), in_all=times[-1] - times[0]),
        "peak_gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        "slider_median_ms": 1000 * float(np.median(moves)),
        "stable": decision.stability.is_stable,
        "reliable": not decision.assessment.doubt,
    }


if __name__ == "__main__" and SOURCES.exists():
    with tempfile.TemporaryDirectory() as scratch:
        write_state(Path(scratch), SOURCES)
        report(from_files_to_programme(Path(scratch), option("--samples", 0) or None))
