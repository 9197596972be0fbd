"""A study's bridges, and the assets made of those that count."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from riskcore._arrays import Ints
from riskcore._errors import (
    FileRemedy,
    InputError,
    Message,
    Weight,
    counted,
    listed,
    raise_problems,
)
from riskcore._geo import earth_centred_km
from riskcore.fragility.curves import Fragility
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.classes import assign_classes
from riskcore.inputs.fragility.curves import build_fragility, has_curves
from riskcore.inputs.hazard.basins import fill_depths
from riskcore.inputs.hazard.vs30 import ON_WATER, mapped_vs30
from riskcore.inputs.joins import with_joins
from riskcore.inputs.off_network import with_detours
from riskcore.inputs.records import with_records
from riskcore.matching.linking import link_bridges, report_matches
from riskcore.matching.naming import plain_names
from riskcore.matching.served import LINK_COLUMNS, as_columns
from riskcore.readers.columns.bridges import BRIDGES
from riskcore.readers.conform import Table, conform, missing_column
from riskcore.readers.osm_bridges import structures_of
from riskcore.readers.raw import ReadOptions
from riskcore.study.document import about_key, is_snapshot
from riskcore.study.files import named_file, read_input
from riskcore.study.network import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

_NOT_WEAKEST = "not the weakest on its link"


def absent_coordinates(table: Table) -> list[str]:
    """Return a problem for each coordinate that neither a column nor a geometry gives."""
    return [
        missing_column(table.source, table.header, BRIDGES[name])
        for name in ("lon", "lat")
        if name not in table.matched and table.frame[name].isna().all()
    ]


def read_bridges(
    spec: StudySpec,
    folder: Path,
    remarks: Remarks,
    kind: str = "bridges",
    network: Network | None = None,
) -> Table:
    """Read and check the bridges, or the transit lines' structures.

    Where the bridges' file is the roads' own, they are the network's links that are tagged.
    """
    if not spec.bridges.file:
        raise InputError(
            Message(
                "The study has no bridges yet. Upload the file",
                FileRemedy(", or set bridges.file"),
                ".",
                is_next_step=True,
            )
        )
    is_roads = kind == "bridges" and spec.bridges.file == spec.network.links
    if is_roads and network is not None and not (tagged := tagged_links(network)).empty:
        source = named_file(folder, spec.bridges.file).name
        raw = structures_of(tagged, network.lines[tagged.index], source, linked=True)
        table = remarks.read(conform(raw, BRIDGES, ReadOptions()))
    else:
        table = remarks.read(read_input(spec, folder, kind))
    table = table.said(problems=absent_coordinates(table))
    if not table.frame.index.is_unique:  # as where one way of OpenStreetMap gives several rows
        table = replace(table, frame=table.frame.set_axis(range(1, len(table.frame) + 1)))
    frame = table.frame
    if "bridge_id" not in table.matched:
        frame["bridge_id"] = frame.index.astype(str)
        remarks.warn(
            Message(
                f"{table.source} has no bridge_id column, so each {table.row_noun}'s number is its "
                "id.",
                weight=Weight.HARMLESS,
            )
        )
    frame["spans"] += frame["approach_spans"].fillna(0)
    blank = table.flag(frame["bridge_id"] == "", "the id is blank. Give every bridge an id.")
    table = table.said(problems=blank).checked()
    table = with_joins(table, spec, folder, remarks) if kind == "bridges" else table
    return replace(table, frame=with_records(table.frame, spec.bridges))


def tagged_links(network: Network) -> pd.DataFrame:
    """Return the network's roads that are tagged as being on a bridge."""
    return network.links[network.links["bridge"] & ~network.links["connector"]]


def place_bridges(
    table: Table, spec: StudySpec, folder: Path, network: Network, remarks: Remarks
) -> Assets:
    """Tie the bridges to their roads, and give each that counts its ground, class and curves."""
    matches = link_bridges(table, spec.bridges, network, remarks)
    if not (used := matches["left_out"] == "").any():
        raise InputError(_nowhere_near(table, network))
    kept, links = table.frame[used].copy(), matches["links"][used].tolist()
    kept[LINK_COLUMNS] = as_columns(links, network)
    kept = give_ground_and_class(kept, table, spec, folder, remarks)
    fragility = build_fragility(kept, table, spec)
    if spec.bridges.one_per_link:
        weakest = _weakest_per_link(fragility, *_pairs(links))
        others = kept.index.delete(weakest)
        matches.loc[others, "left_out"] = _NOT_WEAKEST
        matches.loc[others, "reason"] += f" Left out: {_NOT_WEAKEST}."
        kept, fragility = kept.iloc[weakest], fragility.take(weakest)
        links = [links[bridge] for bridge in weakest]
    left_out = table.frame.assign(reason=matches["left_out"])[matches["left_out"] != ""]
    plain = {}
    if not is_snapshot(folder):  # a run keeps the names that it was given
        made = zip(matches["bridge_id"], plain_names(table.frame, matches, network), strict=True)
        plain = {
            own: new for (own, new), old in zip(made, matches["name"], strict=True) if new != old
        }
    shown = matches["bridge_id"].map(plain | spec.bridges.names)
    matches = matches.assign(name=shown.where(shown.notna(), matches["name"])).set_index(
        "bridge_id"
    )
    if defaulted := int(kept["vs30"].isna().sum()):
        said = f"{counted(defaulted, 'bridge')} with no Vs30 got {spec.hazard.vs30:g} m/s."
        is_chosen = "vs30" in spec.hazard.model_fields_set
        weight = Weight.USUAL if defaulted == len(kept) else Weight.SLIGHT
        (remarks.note if is_chosen else remarks.warn)(
            Message(said, weight=weight, gist="the ground's stiffness is a default")
        )
    serving, served = _pairs(links)
    return Assets(
        table=kept.reset_index(drop=True),
        left_out=left_out,
        fragility=fragility,
        vs30=kept["vs30"].fillna(spec.hazard.vs30).to_numpy(float),
        serving=serving,
        served=served,
        matches=matches,
        plain_names=plain,
        renamed=spec.bridges.names,
    )


def give_ground_and_class(
    rows: pd.DataFrame, table: Table, spec: StudySpec, folder: Path, remarks: Remarks
) -> pd.DataFrame:
    """Fill in the Vs30, the basin's depths and the class of some rows of a table, in place."""
    if spec.hazard.vs30_file:
        rows["vs30"] = _vs30_from_raster(rows, spec, folder, remarks)
    fill_depths(rows, spec, folder, remarks)
    rows["class"] = assign_classes(rows, table, spec, remarks)
    return rows


def _pairs(links: list[tuple[int, ...]]) -> tuple[Ints, Ints]:
    """Return every bridge and directed link that it serves, as two arrays."""
    serving = np.repeat(np.arange(len(links)), list(map(len, links)))
    return serving, np.array([link for own in links for link in own], int)


def add_structures(bridges: Assets, spec: StudySpec, folder: Path, remarks: Remarks) -> Assets:
    """Add the transit lines' own structures, which are out of use from extensive damage on."""
    table = read_bridges(spec, folder, remarks, "structures")
    own = table.frame.assign(link_id="", other_links="", link_directions="", no_detour=True)
    taken = own["bridge_id"].isin([*bridges.ids, *bridges.left_out["bridge_id"]])
    raise_problems(
        table.flag(taken, "a road bridge has this id. Give the structure its own.")
        + table.flag(own[["lon", "lat"]].isna().any(axis=1), "no coordinates. Give lon and lat.")
    )
    return _with_unlinked(bridges, own, table, spec, folder, remarks)


def add_off_network(
    bridges: Assets,
    needed: Collection[str],
    table: Table,
    spec: StudySpec,
    folder: Path,
    remarks: Remarks,
) -> Assets:
    """Bring in the road bridges nearby that were left out, and any structures that are `needed`.

    They are shaken, but close no link. So are those that the study gives an empty list of links.
    """
    out, matches = bridges.left_out, bridges.matches
    is_given = out["bridge_id"].isin(
        [own for own, links in spec.bridges.links.items() if links == ()]
    )
    is_wanted = is_given | out["bridge_id"].isin(list(needed))
    if spec.bridges.off_network and not (spec.bridges.one_per_link or spec.hazard.events):
        beside = out[out["bridge_id"].map(matches["is_beside"]).astype(bool)]
        is_wanted[beside.index[has_curves(beside, spec.fragility)]] = True
    own = out[is_wanted].drop(columns="reason")
    if len(own):
        own = with_detours(own, matches, is_given[own.index])
        own[LINK_COLUMNS] = ""
        rest = replace(bridges, left_out=out[~is_wanted], off_network=tuple(own["bridge_id"]))
        bridges = _with_unlinked(rest, own, table, spec, folder, Remarks())
    report_matches(matches, bridges.off_network, table.source, remarks)
    return bridges


def _with_unlinked(
    bridges: Assets,
    own: pd.DataFrame,
    table: Table,
    spec: StudySpec,
    folder: Path,
    remarks: Remarks,
) -> Assets:
    """Add these rows of the table as assets that serve no link."""
    own = give_ground_and_class(own, table, spec, folder, remarks)
    build_fragility(own, table, spec)  # for its errors, which name this file's rows
    both = pd.concat([bridges.table, own], ignore_index=True)
    vs30 = both["vs30"].fillna(spec.hazard.vs30).to_numpy(float)
    fragility = build_fragility(both, replace(table, frame=both), spec)
    return replace(bridges, table=both, fragility=fragility, vs30=vs30)


def _nowhere_near(table: Table, network: Network) -> str:
    lonlat = table.frame[["lon", "lat"]].dropna().to_numpy()
    start = f"{table.source}: none of its {counted(len(table.frame), 'bridge')} is on a road."
    if not len(lonlat):
        return f"{start} Give each a lon and a lat."
    tree = KDTree(earth_centred_km(network.lonlat))
    as_given, swapped, mirrored = (
        tree.query(earth_centred_km(points))[0].min()
        for points in (lonlat, lonlat[:, ::-1], lonlat * [-1, 1])
    )
    if as_given < 20:
        remedy = "Raise the snap distance, give the roads' shapes, or see why they were left out."
    elif min(swapped, mirrored) < 20:
        remedy = "Swap longitude and latitude." if swapped < 20 else "West longitudes are negative."
    else:
        remedy = f"The nearest is {as_given:,.0f} km away. Check its area and coordinate system."
    return Message(f"{start} {remedy}", points=lonlat)


def _vs30_from_raster(
    kept: pd.DataFrame, spec: StudySpec, folder: Path, remarks: Remarks
) -> pd.Series:
    """Return each bridge's own Vs30, or else that of the study's map."""
    file = named_file(folder, spec.hazard.vs30_file or "")
    mapped = mapped_vs30(spec, folder, lonlat := kept[["lon", "lat"]].to_numpy(float))
    found, wanted = pd.Series(mapped.vs30, kept.index), kept["vs30"].isna()
    remarks.note(f"{counted(int(found[wanted].count()), 'bridge')} took Vs30 from {file.name}.")
    if (on_water := wanted & mapped.on_water).any():
        remarks.warn(
            Message(
                f"{file.name} shows water at {listed('bridge', kept['bridge_id'][on_water])}: "
                f"{ON_WATER}. Each takes the nearest land's Vs30, if there is land within 5 km. "
                "Give its own vs30 where that is known.",
                points=lonlat[on_water],
                weight=Weight.SLIGHT,
                gist="bridges over water take the ground of their banks",
            )
        )
    if (outside := wanted & found.isna() & ~on_water).any():
        message = (
            f"{file.name} has no Vs30 in m/s at {listed('bridge', kept['bridge_id'][outside])}. "
            "Check the raster's extent and unit."
        )
        remarks.warn(
            Message(
                message,
                points=lonlat[outside],
                gist="some bridges lie off the map of Vs30",
            )
        )
    return kept["vs30"].fillna(found)


def stray_edits(table: Table, bridges: Assets, spec: StudySpec) -> list[str]:
    """Return a warning for the study's edits of bridges that the inventory lacks."""
    ids = {*table.frame["bridge_id"], *bridges.ids}
    return [
        Message(
            about_key(
                key,
                f"{table.source} has no {listed('bridge', stray)}, so the edit has "
                "no effect. Correct the id, or remove the edit.",
            ),
            weight=Weight.HARMLESS if key == "bridges.names" else Weight.USUAL,
            gist="an edit names an unknown bridge",
        )
        for key, names in (
            ("bridges.links", spec.bridges.links),
            ("bridges.names", spec.bridges.names),
            ("bridges.records", spec.bridges.records),
            ("fragility.bridges", spec.fragility.bridges),
        )
        if (stray := [name for name in names if name not in ids])
    ]


def _weakest_per_link(fragility: Fragility, serving: Ints, served: Ints) -> Ints:
    """Return Wang and Jia's representatives: each link's bridge of lowest mean capacity."""
    strength = fragility.mean_strength
    order = np.lexsort((serving, strength[serving], served))
    return np.unique(serving[order][np.unique(served[order], return_index=True)[1]])
