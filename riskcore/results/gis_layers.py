"""A run's bridges, roads and zones, with their results, as GIS layers."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Ints, Shapes
from riskcore._defaults import ACCESS, HORIZON_YEARS
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.inputs.access.places import cut_off_measure
from riskcore.inputs.options import PlanArray
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import distinct
from riskcore.results.decision import Decision
from riskcore.results.remedies import in_print
from riskcore.risk.access import CutOff
from riskcore.risk.damage_map import chance_within
from riskcore.risk.ranking import Ranking
from riskcore.simulation.measures import caveats
from riskcore.simulation.traffic import traffic_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def layer_of(table: pd.DataFrame, shapes: Shapes) -> "GeoDataFrame":
    from geopandas import GeoDataFrame  # slow to import, and few commands need it

    return GeoDataFrame(table.reset_index(drop=True), geometry=list(shapes), crs="EPSG:4326")


def _needed_by(rows_by_name: Mapping[str, Ints], count: int) -> list[str]:
    """Return, for each row of a layer, the names of the lifelines that it is part of."""
    held = {name: set(rows.tolist()) for name, rows in rows_by_name.items()}
    return ["; ".join(name for name in held if row in held[name]) for row in range(count)]


def _bridges(results: CaseResults, ranking: Ranking, plan: PlanArray | None) -> "GeoDataFrame":
    bridges, place = results.run.study.assets, np.argsort(ranking.bridge)
    table = bridges.table[["bridge_id", "link_id", "class"]].assign(name=bridges.names)
    for state, name in list(enumerate(DAMAGE_STATES))[1:]:
        damage = results.estimate.damage(state, given=False)
        table[f"{name}_in_{HORIZON_YEARS}y"] = damage.probability
        table[f"{name}_standard_error"] = damage.standard_error
    table = table.assign(
        rank=place + 1,
        rate_removed=ranking.reduction[place],
        rate_removed_standard_error=ranking.standard_error[place],
        rank_verified=ranking.verified[place],
    )
    if results.causes:
        table = table.assign(kind=bridges.kind, likely_closed_by=results.causes)
    if plan is not None:
        table["retrofit"] = np.array(["", *results.options.names[1:]])[plan]
        table["retrofit_cost"] = results.options.cost[np.arange(len(plan)), plan]
    if lifelines := results.run.study.lifelines:
        table["lifelines"] = _needed_by({x.name: x.members(bridges) for x in lifelines}, len(table))
    return layer_of(table, shapely.points(bridges.lonlat))


def _roads(results: CaseResults) -> "GeoDataFrame":
    network, weights = results.run.study.network, results.estimate.weights
    traffic, damage = traffic_of(results.run.study), weights.run.samples.damage

    rates = np.zeros((2, network.roads.link_count))
    for start in range(0, len(damage), 2000):
        service = traffic.service(damage[start : start + 2000])
        rate = weights.rate[start : start + 2000]
        rates[:, traffic.links] += [rate @ service.is_reduced, rate @ (service.capacity == 0)]
    table = network.links[["link_id", "name", "from_node", "to_node", "capacity_vph"]].assign(
        flow_vph=network.by_worse_direction(traffic.intact.flow_vph),
        travel_min=network.by_worse_direction(traffic.intact.travel_min),
        **{
            f"{name}_in_{HORIZON_YEARS}y": chance_within(network.by_worse_direction(rate))
            for name, rate in zip(("impaired", "closed"), rates, strict=True)
        },
    )
    if lifelines := results.run.study.lifelines:
        table["lifelines"] = _needed_by({x.name: x.rows for x in lifelines}, len(table))
    return layer_of(table, network.lines)


def _zones(results: CaseResults) -> "GeoDataFrame":
    zones = results.run.study.zones
    table = pd.DataFrame(
        {
            "zone": zones.ids,
            "name": zones.names,
            "people": zones.people.sum(axis=1),
            "jobs": zones.jobs,
        }
    )
    if results.losses is not None and results.zone_minutes is not None:
        level, low, high = results.zone_minutes
        table = table.assign(
            return_period=results.return_period,
            loss_utils=level * results.run.study.spec.accessibility.decay_per_min,
            loss_minutes=level,
            loss_minutes_low=low,
            loss_minutes_high=high,
            expected_annual_loss_utils=results.losses.rate @ results.losses.by_zone(),
        )
    for kind in results.run.study.places.kinds if results.run.study.places else ():
        if cut_off_measure(kind) in results.run.measures:
            cut_off = CutOff.of_run(results.run, kind, results.case.sliders)
            table[f"{kind}_in_reach"] = cut_off.places.served[cut_off.places.kinds.index(kind)]
            table[f"{kind}_cut_off_in_{HORIZON_YEARS}y"] = cut_off.chance
            table[f"{kind}_cut_off_per_year"] = cut_off.expected
    return layer_of(table, zones.areas)


def layer_cautions(results: CaseResults) -> list[str]:
    """Say what the layers rest on: the case's estimate, and each measure that the zones show."""
    run = results.run
    by_zone = (m for m in run.measures.values() if m.name == ACCESS or m.analysis == "places")
    return distinct(results.cautions, *(caveats(measure, run.study) for measure in by_zone))


def gis_layers(
    results: CaseResults, ranking: Ranking, decision: Decision | None = None
) -> dict[str, "GeoDataFrame"]:
    """Return the layers 'bridges', 'roads' and 'zones', in EPSG:4326.

    Each has what it is for in `attrs['about']`, and its cautions in `attrs['warnings']`. Its files
    keep both.

    Args:
        results: The run, with the measure and the sliders that the layers are for.
        ranking: Gives each bridge's rank, and the annual rate that its retrofit removes.
        decision: With it, the bridges also have `retrofit` and `retrofit_cost`.
    """
    layers = {
        "bridges": _bridges(results, ranking, decision.plan if decision else None),
        "roads": _roads(results),
        "zones": _zones(results),
    }
    cautions = distinct(decision.cautions if decision else (), layer_cautions(results))
    for layer in layers.values():
        layer.attrs["about"] = decision.about if decision else results.about()
        layer.attrs["warnings"] = [str(in_print(caution)) for caution in cautions]
    return layers


def to_geojson(layer: "GeoDataFrame") -> bytes:
    """Return the layer's file, with coordinates to a tenth of a metre."""
    shapes = shapely.transform(
        shapely.orient_polygons(layer.geometry.array), lambda xy: xy.round(6)
    )
    features = layer.set_geometry(shapes, crs=layer.crs).to_geo_dict(drop_id=True)
    return json.dumps(features | layer.attrs, ensure_ascii=False).encode()


def to_geopackage(layers: Mapping[str, "GeoDataFrame"]) -> bytes:
    """Return one file that holds all the layers, by their names."""
    from pyogrio.errors import DataLayerError, DataSourceError

    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "results.gpkg"
        try:
            for name, layer in layers.items():
                lines = [f"{key.capitalize()}: {x}" for key, x in layer.attrs["about"].items()]
                about = {"DESCRIPTION": "\n".join([*lines, *layer.attrs["warnings"]])}
                layer.to_file(
                    file, layer=name, driver="GPKG", promote_to_multi=False, layer_options=about
                )
        except (DataLayerError, DataSourceError):
            # GDAL's errors carry no cause. If it was a full disk, this raises the system's own.
            with file.open("ab") as same:
                same.write(bytes(1 << 20))
            raise
        return file.read_bytes()
