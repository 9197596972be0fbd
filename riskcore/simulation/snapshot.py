"""A study with nothing left to derive, which is what a run keeps of it."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from riskcore._caching import shared
from riskcore._files import write_atomically
from riskcore.inputs.ground.model import (
    EXPOSURE_FILE,
    ZONES_FILE,
    exposure_csv,
    ground_table,
    zones_json,
)
from riskcore.inputs.hazard.basins import DEPTHS
from riskcore.inputs.hazard.events import event_table
from riskcore.inputs.hazard.official_choice import curve_csv
from riskcore.inputs.hazard.stored_sources import STORED_SOURCES, encode_sources
from riskcore.inputs.load import Study
from riskcore.readers.columns.access import DISTRICTS, LINES, PLACES, ZONES
from riskcore.readers.columns.bridges import BRIDGES
from riskcore.readers.columns.hazard import EVENTS
from riskcore.readers.columns.network import DEMAND, LINKS, NODES
from riskcore.readers.export import to_csv
from riskcore.study.alternatives import of_hazard, of_travellers
from riskcore.study.document import STUDY_FILE, validate
from riskcore.study.network import ONE_HOUR, Network
from riskcore.study.schema import STUDY_FORMAT, StudySpec

# These columns of links serve to match bridges, which a snapshot's are already.
_FOR_MATCHING = ["route", "road_class", "bridge", "bridge_name", "tunnel", "layer"]
# And these of bridges serve to match them or to class or name them.
_CLUES = ["service", "traffic_direction", "parallel", "columns_per_bent"]
_CLUES += ["signed_route", "location", "service_under"]
_OFFICIAL = "official-curve.csv"
_ON_READING = {"crs", "columns", "layers", "damage_maps", "zone_results", "not_shared"}


@shared(key=lambda study: study, keep=8)
def resolved_document(study: Study) -> dict[str, Any]:
    """Return the snapshot's study.toml, with every default written out. Do not change it."""
    whole, ids = study.spec.whole(), set(study.assets.structures.ids)
    edits, official = whole["fragility"]["bridges"], study.official_curve
    transit, access = (
        {key: value for key, value in whole[section].items() if key not in _ON_READING}
        for section in ("transit", "accessibility")
    )
    transit |= {kind: f"{kind}.csv" for kind in ("lines", "structures") if kind in transit}
    questions = {
        **study.assets.alternatives,
        **of_hazard(study.hazard),
        **of_travellers(study.spec),
    }
    weighed = {
        question.choice: {name: round(weight, 12) for name, weight in weights.items()}
        for question, weights in questions.items()
        if not question.region
    }
    node_ids = study.network.nodes["node_id"].to_numpy(object)
    titles = {**study.assets.plain_names, **study.assets.renamed}
    names = {"family": weighed["fragility"], "preset": weighed["capacity"]}
    document = whole | {
        "format": STUDY_FORMAT,
        "network": {kind: f"{kind}.csv" for kind in ("links", "nodes", "demand")}
        | {"synthetic_demand": study.network.synthetic, "gateways": study.network.gateways}
        | _day_of(study.network),
        "bridges": {"file": "bridges.csv", "include_culverts": True}
        | {"names": {own: name for own, name in titles.items() if own in ids}}
        | {"links": {name: [] for name in study.assets.off_network}},  # so that none is matched
        "connection": [
            {"name": connection.name, "from": node_ids[source], "to": node_ids[target]}
            for connection, (source, target) in zip(
                study.spec.connection, study.connection_nodes, strict=True
            )
        ],
        "lifeline": [lifeline.as_found(study.network) for lifeline in study.lifelines],
        "hazard": _hazard_table(study),
        "alternatives": {
            choice: weights
            for choice, weights in weighed.items()
            if len(weights) > 1 or choice not in ("fragility", "capacity")  # which `names` has
        },
        "official_curve": (
            {"file": _OFFICIAL, "curve": official.label, **official.depths_km} if official else {}
        ),
        "download": [download.whole() | {"file": None} for download in study.downloads],
        "shakemap": whole["shakemap"] | {"file": None},
        "fragility": whole["fragility"]
        | {key: only for key, (only, *more) in names.items() if not more and only != "custom"}
        | {"bridges": {k: edits[k] for k in sorted(edits) if k in ids}},
        "places": {
            "file": "places.csv" if study.places else None,
            "within_min": whole["places"]["within_min"],
        },
        "districts": {"file": None if study.districts is None else "districts.csv"},
        "transit": transit | {"snap_m": 0},  # its table names every bridge
        "accessibility": access | {"zones": None if study.zones.table is None else "zones.csv"},
    }
    del document["ground_failure"]  # so that a study with none has the fingerprint that it had
    ground = {"ground_failure": ground_table(study.assets.ground)} if study.assets.ground else {}
    found = validate(StudySpec, document | ground).whole()
    return {key: value for key, value in found.items() if ground or key != "ground_failure"}


def _day_of(network: Network) -> dict[str, Any]:
    """Return the keys of [network] that say how its trips make up a day."""
    day = (
        {"hour_share": network.hour_share}
        if network.hours == ONE_HOUR
        else {"periods": dict(network.hours)}
    )
    return day | ({"truck_cars": network.truck_cars} if network.has_trucks else {})


def _hazard_table(study: Study) -> dict[str, Any]:
    hazard = study.hazard
    return study.spec.hazard.model_dump(include={"correlation", "vs30", *DEPTHS}) | {
        "scaling": asdict(hazard.scaling) if hazard.scaling else None,
        "ground_motion_by_region": hazard.ground_motion,
        "fault": list(map(asdict, hazard.faults)),
        "source_models": [STORED_SOURCES] if hazard.published else [],
        "events": "events.csv" if hazard.events else None,
    }


@shared(key=lambda study: (study.network, study.assets, study.hazard))
def sampled_files(study: Study) -> dict[str, bytes]:
    """Return the files that the samples depend on, by name."""
    bridges = study.assets.structures.table.drop(columns=_CLUES)
    own, hazard = study.assets.structures.is_transit, study.hazard
    tables = {
        "nodes.csv": to_csv(study.network.nodes, NODES),
        "links.csv": to_csv(
            study.network.links.drop(columns=_FOR_MATCHING, errors="ignore"), LINKS
        ),
        "demand.csv": to_csv(study.network.trips_by_period(), DEMAND),
        "bridges.csv": to_csv(bridges[~own], BRIDGES, always=["other_links"]),
    }
    if own.any():
        tables["structures.csv"] = to_csv(bridges[own], BRIDGES)
    if hazard.events:
        tables["events.csv"] = to_csv(event_table(hazard.events, study.assets.ids), EVENTS)
    files = {name: text.encode() for name, text in tables.items()}
    if study.assets.ground:
        files[EXPOSURE_FILE] = exposure_csv(study.assets.ground)
    return files | ({STORED_SOURCES: encode_sources(hazard.published)} if hazard.published else {})


def access_files(study: Study) -> dict[str, bytes]:
    """Return the files that accessibility alone depends on, by name."""
    tables = {"lines.csv": to_csv(study.transit.table, LINES)} if study.transit else {}
    if study.zones.table is not None:
        tables["zones.csv"] = to_csv(study.zones.table, ZONES, always=["population"])
    return {name: text.encode() for name, text in tables.items()}


def place_files(study: Study) -> dict[str, bytes]:
    """Return the file of critical places, if there is one, by name."""
    return {"places.csv": to_csv(study.places.table, PLACES).encode()} if study.places else {}


def district_files(study: Study) -> dict[str, bytes]:
    """Return the file of districts, if there is one, by name."""
    if study.districts is None:
        return {}
    return {"districts.csv": to_csv(study.districts, DISTRICTS).encode()}


def snapshot_files(study: Study) -> dict[str, bytes]:
    """Return all the files of a study that loads as this one did, by name."""
    document = tomli_w.dumps(resolved_document(study)).encode()
    official = {_OFFICIAL: curve_csv(study.official_curve)} if study.official_curve else {}
    return (
        sampled_files(study)
        | access_files(study)
        | place_files(study)
        | district_files(study)
        | official
        | ({ZONES_FILE: zones_json(study.assets.ground)} if study.assets.ground else {})
        | {STUDY_FILE: document}
    )


def write_snapshot(files: Mapping[str, bytes], folder: Path) -> None:
    """Write the files into the folder, but for those that are already as they should be."""
    for name, content in files.items():
        if not (folder / name).is_file() or (folder / name).read_bytes() != content:
            write_atomically(folder / name, content)
