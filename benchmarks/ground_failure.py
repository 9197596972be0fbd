"""Put two earthquakes on California's liquefaction zones, and time a city with those zones.

Words narrow it: northridge, loma_prieta, san_francisco or cost. `--samples` sets the size of the
timed runs.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from _common import SHARED, move_slider, option, report, seconds

from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.load import Study, load_draft, load_study
from riskcore.risk.estimate import estimate
from riskcore.scenario.chances import damage_chances
from riskcore.scenario.consequences import closing_by_cause
from riskcore.scenario.shakemap import shakemap_event
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.simulate import simulate
from riskcore.simulation.traffic import traffic_of
from riskcore.study.document import find_study, read_spec
from riskcore.study.edits import Key, with_values
from riskcore.study.schema import Sliders

DATA, CITY = SHARED / "data", SHARED / "studies/los-angeles"
ZONES = DATA / "ground_failure/cgs_liquefaction_zones_simplified.geojson"
LOMA_PRIETA = DATA / "shaking/lomaprieta_grid.xml"
CASES: dict[str, dict[Key, Any]] = {
    "default": {},
    "as_built": {("alternatives", "past_retrofits"): {"as-built": 1}},
    "hazus": {("alternatives", "liquefaction"): {"hazus": 1}},
}
ZONED: dict[Key, Any] = {("ground_failure",): {"liquefaction": str(ZONES)}}


def loaded(study: Path | str, changes: dict[Key, Any]) -> Study:
    file = find_study(study)
    return load_draft(with_values(read_spec(file), changes), file.parent).complete()


def closed_bridges(study: Study, shakemap: Path, magnitude: float) -> dict[str, float]:
    """Return the bridges with extensive damage or worse: by each cause alone, and by all."""
    earthquakes, is_bridge = Earthquakes(study), study.assets.is_structure
    event = shakemap_event(
        earthquakes.study.assets, earthquakes.study.spec, shakemap, magnitude=magnitude
    )
    by_cause = closing_by_cause(earthquakes, event, earthquakes.fragility)
    by_cause["all_causes"] = damage_chances(earthquakes, event)[:, CLOSING_STATE:].sum(axis=1)
    found = {cause: float(np.nansum(own[is_bridge])) for cause, own in by_cause.items()}
    return found | {"road_sections": float(np.nansum(by_cause["all_causes"][~is_bridge]))}


def on_the_zones(
    table: pd.DataFrame, shakemap: Path, magnitude: float, scratch: Path
) -> dict[str, Any]:
    """Put these bridges, with Caltrans' names, on one link, so that none is left out."""
    link = load_study("example").network.links["link_id"].iloc[0]
    names = pd.read_csv(DATA / "damage/caltrans_hazus_classes.csv", encoding="latin-1")
    name = table["structure_number"].map(names.groupby("BRKEY")["Strucname"].first())
    table.assign(link_id=link, name=name).to_csv(scratch / "bridges.csv", index=False)
    base = ZONED | {("bridges",): {"file": str(scratch / "bridges.csv"), "state": "CA"}}
    return {
        name: closed_bridges(
            loaded("example", base | {("transit",): None} | x), shakemap, magnitude
        )
        for name, x in CASES.items()
    }


def northridge(scratch: Path) -> dict[str, Any]:
    table = pd.read_csv(DATA / "bridges/la_orange.csv").query("year_built < 1994")
    return on_the_zones(table, DATA / "shaking/northridge_raster", 6.7, scratch)


def loma_prieta(scratch: Path) -> dict[str, Any]:
    table = pd.read_csv(DATA / "bridges/california_2025.csv").query("year_built < 1989")
    is_shaken = table["latitude"].between(36.3, 38.1) & table["longitude"].between(-122.7, -121.2)
    return on_the_zones(table[is_shaken], LOMA_PRIETA, 6.9, scratch)


def san_francisco(_: Path) -> dict[str, Any]:
    """Take today's bridges, and the city's own map of classes."""
    return {
        name: closed_bridges(loaded(SHARED / "studies/san-francisco", x), LOMA_PRIETA, 6.9)
        for name, x in CASES.items()
    }


def cost(scratch: Path) -> dict[str, Any]:
    """Simulate Los Angeles without the zones and with them, and move a slider on each."""
    samples, found = option("--samples", 300), dict[str, Any]()
    for name, changes in {"without": {}, "with": ZONED}.items():
        study = loaded(CITY, changes)
        traffic_of(study)
        simulate(study, scratch / f"{name}-warm", samples=2)
        began = time.process_time()
        run = simulate(study, scratch / name, samples=samples)
        per_sample = (time.process_time() - began) / samples
        move_slider(run, Sliders())
        stops = [Sliders(fragility_scale=scale) for scale in np.linspace(0.7, 1.4, 7)]
        moves = [
            seconds(partial(move_slider, run, sliders), time.process_time) for sliders in stops
        ]
        found[name] = {
            "assets": len(study.assets),
            "cpu_s_per_sample": per_sample,
            "slider_ms": 1000 * np.median(moves),
            "ratio_at_475_years": estimate(run).threshold,
        }
    ratio = found["with"]["cpu_s_per_sample"] / found["without"]["cpu_s_per_sample"]
    return found | {"cost_ratio": ratio}


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(print("Skipped: the shared files are absent."))
    every = [northridge, loma_prieta, san_francisco, cost]
    parts = [part for part in every if part.__name__ in sys.argv] or every
    with tempfile.TemporaryDirectory() as folder:
        report({part.__name__: part(Path(folder)) for part in parts})
