"""The list of inspections for California under Loma Prieta's map: its speed, and simulated truths.

Give `speed`, `page` or `truths` for one part, and `--truths N` for their number. A truth is drawn
from the very model that the list takes, so it tests the updating, and not that model.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from _common import SHARED, option, report

from riskcore._arrays import Floats, Ints
from riskcore._geo import earth_centred_km
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.fragility.mechanism import CHOSEN, EVENT_FACTOR
from riskcore.hazard.demands import DemandModel
from riskcore.inputs.fragility.reports import Report
from riskcore.results.inspections import UNSAFE_STATE, Inventory, inspections_of, load_inventory
from riskcore.scenario.event import Event
from riskcore.study.alternatives import Question
from riskcore.study.events import Finding, SavedEvent, save_event
from riskcore.study.workspace import Workspace

BRIDGES, MAP = (
    SHARED / "data/bridges/california_2025.csv",
    SHARED / "data/shaking/lomaprieta_grid.xml",
)
EPICENTRE = np.array([[-121.88, 37.04]])
BANDS = (0, 0.003, 0.01, 0.03, 0.1, 0.3, 1.01)
BATCHES = (20, 40, 70, 100, 150, 200, 300, 400, 550, 750, 1000)


def write_study(folder: Path, bridges: Path = BRIDGES) -> Path:
    folder.mkdir(exist_ok=True)
    text = f"name = 'California'\n[bridges]\nfile = '{bridges}'\nstate = 'CA'\n"
    (folder / "study.toml").write_text(f"{text}[shakemap]\nfile = '{MAP}'\n", "utf-8")
    return folder


def speed(folder: Path) -> dict[str, Any]:
    start = time.perf_counter()
    inventory, _ = load_inventory(write_study(folder / "state"))
    count, read = len(inventory.ids), time.perf_counter()
    found = inspections_of(inventory, MAP, None, 1)
    found.csv()
    listing = time.perf_counter() - read
    corners = (f"{lon},{lat},0.3" for lon in (-125, -114) for lat in (32, 43))
    (whole := folder / "whole_state.csv").write_text("\n".join(["lon,lat,sa10_g", *corners]))
    begun = time.perf_counter()
    everything = inspections_of(inventory, whole, None, 1).csv()
    return {
        "under_a_made_up_map_of_the_whole_state": {
            "listed": everything.count(b"\n") - 1,
            "listing_s": time.perf_counter() - begun,
        },
        "structures": count,
        "on_the_map": len(found.table),
        "reading_the_inventory_s": read - start,
        "listing_s": listing,
        "listing_over_reading": listing / (read - start),
    }


def draw_truths(inventory: Inventory, event: Event, count: int) -> Ints:
    """Draw damage states by the sampler of a run, which shares no code with the updating."""
    assets, rng = inventory.leading, np.random.default_rng(0)
    model = DemandModel(assets.fragility.demand_names, assets.sites)
    past = list(assets.alternatives[Question("past_retrofits")].values())
    exact = event.prediction.exact | {
        CHOSEN["past_retrofits"]: rng.choice(len(past), (count, 1), p=past),
        EVENT_FACTOR: rng.standard_normal((count, 1)),
    }
    residual = model.draw_residual(inventory.spec.hazard.correlation, count, rng)
    eta = rng.standard_normal((count, 1))
    demands = model.realise(event.prediction.motions, eta, residual, np.zeros(count), rng, exact)
    curves = assets.fragility.shaking
    return curves.levels(demands, rng.standard_normal((count, len(assets))))


def shaken_part(folder: Path) -> tuple[Inventory, Event]:
    """Return the structures with a chance of damage of 1 in 10,000 or more."""
    table = inspections_of(load_inventory(write_study(folder / "state"))[0], MAP, None, 1).table
    kept = set(table["bridge_id"][table["chance_none"] < 1 - 1e-4])
    header, *lines = BRIDGES.read_text("utf-8").splitlines()
    own = [line for line in lines if line.partition(",")[0] in kept]
    (folder / "shaken.csv").write_text("\n".join([header, *own]), "utf-8")
    inventory, _ = load_inventory(write_study(folder / "shaken", folder / "shaken.csv"))
    return inventory, inventory.shakemap(MAP)


def truths(folder: Path) -> dict[str, Any]:
    inventory, event = shaken_part(folder)
    ids, prior = inventory.leading.ids, inventory.findings(event, {}).chances()
    km = np.linalg.norm(
        earth_centred_km(inventory.leading.lonlat) - earth_centred_km(EPICENTRE), axis=1
    )
    by_map = np.argsort(-prior[:, CLOSING_STATE:].sum(axis=1))
    tallies: dict[int, list[Floats]] = {20: [], 200: [], 1000: []}
    needed: dict[str, list[int]] = {"by_distance": [], "by_the_map": [], "with_updating": []}
    for truth in draw_truths(inventory, event, option("--truths", 60)):
        order, seen = by_map, 0
        for seen in BATCHES:
            reports = {ids[bridge]: Report(int(truth[bridge])) for bridge in order[:seen]}
            chances, rest = inventory.findings(event, reports).chances(), order[seen:]
            order = np.r_[
                order[:seen], rest[np.argsort(-chances[rest, CLOSING_STATE:].sum(axis=1))]
            ]
            if seen in tallies:
                unsafe = chances[rest, UNSAFE_STATE:].sum(axis=1)
                band = np.digitize(unsafe, BANDS) - 1
                sums = (unsafe, truth[rest] >= UNSAFE_STATE)
                tallies[seen].append(np.array([np.bincount(band, x, len(BANDS) - 1) for x in sums]))
        if total := (truth >= CLOSING_STATE).sum():
            for name, own in zip(needed, (np.argsort(km), by_map, order), strict=True):
                found = (truth[own] >= CLOSING_STATE).cumsum()
                needed[name].append(int(found.searchsorted(0.8 * total)) + 1)
    result: dict[str, Any] = {"structures": len(ids), "bands_from": list(BANDS[:-1])}
    for seen, rows in tallies.items():
        expected, observed = np.swapaxes(rows, 0, 1)
        result[f"after_{seen}"] = {
            "expected_unsafe": expected.sum(axis=0).round(1).tolist(),
            "observed": observed.sum(axis=0).tolist(),
            "standard_error": ((observed - expected).std(axis=0) * len(rows) ** 0.5)
            .round(1)
            .tolist(),
        }
    result["inspections_for_80_percent"] = {
        name: {"median": float(np.median(own)), "mean": float(np.mean(own))}
        for name, own in needed.items()
    }
    return result


def page(folder: Path) -> dict[str, Any]:
    """Time a finding, from its click until the headline has changed, with 500 in already."""
    sys.path.append(str(Path(__file__).parents[1]))
    from tests.browser.driver import App, chromium, server

    inventory, event = shaken_part(folder)
    truth = dict(zip(inventory.ids, draw_truths(inventory, event, 1)[0].tolist(), strict=True))
    first = inspections_of(inventory, MAP, None, 1).table["bridge_id"][:500]
    saved = SavedEvent(kind="shakemap", findings={x: Finding(truth[x], False, None) for x in first})
    result = {}
    studies = {"california": folder / "state", "san_francisco": SHARED / "studies/san-francisco"}
    for name, study in studies.items():
        copy = Workspace(home := folder / f"home_{name}").open(study)
        save_event(copy.folder, "", saved, lambda same: same)
        with server(home, "open", study) as url, chromium() as browser:
            app, seconds = App(browser, url), []
            app.open("scenario?show=inspect")
            for seen in range(501, 508):
                app.lacks("will improve")
                app.page.wait_for_timeout(3000)
                app.page.locator(".st-key-to_inspect").get_by_role("combobox").first.click()
                app.page.get_by_role("option", name="Undamaged").click()
                start = time.perf_counter()
                app.page.wait_for_function(f"document.body.textContent.includes('{seen} seen')")
                seconds.append(time.perf_counter() - start)
        result[name] = {"median_s": float(np.median(seconds)), "worst_s": max(seconds)}
    return result


if __name__ == "__main__":
    if not BRIDGES.is_file():
        sys.exit(print("Skipped: the shared files are absent."))
    every = [speed, page, truths]
    parts = [part for part in every if part.__name__ in sys.argv] or every
    with tempfile.TemporaryDirectory() as scratch:
        report({part.__name__: part(Path(scratch)) for part in parts})
