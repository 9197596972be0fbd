"""What to inspect first after an earthquake, among every structure of the inventory."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from riskcore._arrays import Floats
from riskcore._errors import InputError, Message, cautions_among, counted
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.inputs.access.gazetteer import district
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.reports import FINDING, Report, read_reports
from riskcore.inputs.hazard.loading import StudyHazard
from riskcore.inputs.inventory import UNLISTED, load_others
from riskcore.inputs.load import Draft, Study, load_draft
from riskcore.readers.export import plain_csv
from riskcore.results.cautions import distinct
from riskcore.results.gis_layers import layer_of, to_geopackage
from riskcore.results.remedies import in_print
from riskcore.scenario.chances import findings_of, stock_elsewhere
from riskcore.scenario.event import Event
from riskcore.scenario.findings import Findings as Findings
from riskcore.scenario.shakemap import shakemap_event
from riskcore.scenario.stakes import areas, stakes
from riskcore.scenario.stock import Stock
from riskcore.simulation.earthquakes import Earthquakes, earthquakes_of
from riskcore.study.document import find_study, read_spec
from riskcore.study.files import named_file
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

UNSAFE_STATE = DAMAGE_STATES.index("moderate")
CHANCES = [f"chance_{state}" for state in DAMAGE_STATES]
NOT_REVIEWED = "These are chances from a model, and no engineer has reviewed them."


@dataclass(frozen=True, eq=False)
class Inventory:
    """A study's structures: those that its results count, if it has roads, and the others."""

    draft: Draft
    folder: Path
    study: Study | None

    @classmethod
    def of(cls, draft: Draft, folder: Path) -> "Inventory":
        """Use as much of a study as loads. Only its bridges must."""
        return cls(draft, folder, _with_roads(draft))

    @property
    def spec(self) -> StudySpec:
        return self.draft.spec

    @cached_property
    def _read(self) -> tuple[Assets | None, Remarks]:
        draft, said = self.draft if self.study else replace(self.draft, bridges=None), Remarks()
        return load_others(draft, self.folder, said), said

    @property
    def others(self) -> Assets | None:
        return self._read[0]

    @property
    def leading(self) -> Assets:
        """The study's assets or, with no roads, all the structures."""
        found = self.study.assets if self.study else self.others
        assert found is not None
        return found

    @property
    def cautions(self) -> list[str]:
        said = cautions_among(self._read[1].warnings)
        if self.study:  # which has said the rest of its own bridges
            return [caution for caution in said if getattr(caution, "gist", "") == UNLISTED]
        if not self.spec.network.links:
            return said
        why = f"The roads are left out of the order, because of this: {self.draft.problems[0]}"
        return [Message(why, gist="the roads are left out"), *said]

    @cached_property
    def ids(self) -> list[str]:
        return self.leading.inventory.index.tolist()

    @cached_property
    def earthquakes(self) -> Earthquakes | None:
        return earthquakes_of(self.study) if self.study and self.study.hazard.sources else None

    def shakemap(self, path: Path, uncertain: bool = True, magnitude: float | None = None) -> Event:
        return shakemap_event(
            self.leading, self.spec, path, uncertain=uncertain, magnitude=magnitude
        )

    def findings(self, event: Event, reports: Mapping[str, Report]) -> Findings:
        if self.earthquakes:
            return findings_of(self.earthquakes, event, reports, self.others)
        sliders, scale = self.spec.sliders, self.spec.sliders.fragility_scale or 1.0
        stocks = [Stock(self.leading, self.leading.fragility.scaled(scale), event.prediction)]
        if self.study and (rest := stock_elsewhere(event, self.others, scale)):
            stocks.append(rest)
        correlation = sliders.correlation or self.spec.hazard.correlation
        return Findings(stocks, event.weights, correlation, reports)


def _with_roads(draft: Draft) -> Study | None:
    """Return the study, which here needs no earthquakes of its own; or None if it is not ready."""
    if draft.hazard is None or draft.remarks["hazard"].stops(draft.spec.meant):
        remarks = draft.remarks | {"hazard": Remarks()}
        draft = replace(draft, hazard=StudyHazard((), {}), assets=None, remarks=remarks)
    return None if draft.problems else draft.complete()


def _described(stock: Stock, event: Event, study: Study | None, is_solved: bool) -> pd.DataFrame:
    assets, table = stock.assets, stock.assets.table
    ln_median = np.array(event.weights) @ next(iter(stock.prediction.motions.values())).ln_median
    place = table["location"].to_numpy(object, copy=True)
    unplaced = (place == "") & stock.covered
    place[unplaced] = [district(*at) for at in assets.lonlat[unplaced].round(2).tolist()]
    described = pd.DataFrame(
        {
            "bridge_id": assets.ids,
            "name": assets.names,
            "owner": table["owner"].to_numpy(),
            "place": place,
            "lon": assets.lonlat[:, 0].round(6),
            "lat": assets.lonlat[:, 1].round(6),
            "on_network": np.isin(np.arange(len(assets)), assets.serving),
            "intensity_g": np.exp(ln_median).round(3),
        }
    )
    return described.join(stakes(assets, study, is_solved=is_solved))


def _is_listed(findings: Findings) -> Floats:
    return np.concatenate([stock.covered & stock.assets.is_structure for stock in findings.stocks])


def _chances(findings: Findings) -> Floats:
    every = [findings.chances(index) for index in range(len(findings.stocks))]
    return np.concatenate(every)[_is_listed(findings)]


@lru_cache(maxsize=4)
def _before_findings(inventory: Inventory, event: Event, is_solved: bool) -> pd.DataFrame:
    findings = inventory.findings(event, {})
    tables = [
        _described(stock, event, None if index else inventory.study, is_solved)
        for index, stock in enumerate(findings.stocks)
    ]
    table = pd.concat(tables)[_is_listed(findings)].reset_index(drop=True)
    table[CHANCES] = _chances(findings)
    return table


@dataclass(frozen=True, eq=False)
class Inspections:
    """The structures that an event shakes, in the order to inspect them. Those seen come last."""

    inventory: Inventory
    name: str
    table: pd.DataFrame
    cautions: list[str]

    @property
    def unseen(self) -> pd.DataFrame:
        return self.table[~self.table["is_seen"]]

    def expected(self, state: int) -> float:
        """Return the number expected in a damage state or a worse one, those seen included."""
        return float(self.table[CHANCES[state:]].to_numpy().sum())

    def sheet(self, crew: int | None = None) -> pd.DataFrame:
        """Return the list for all crews or for one, with a blank for each finding.

        What is already reported stands apart, so that a sheet which comes back late undoes nothing.
        """
        table = self.table[self.table["crew"] == crew] if crew else self.table
        table = table.drop(columns=["stake", "is_seen"]).round(
            dict.fromkeys([*CHANCES, "chance_unsafe"], 4)
        )
        table.insert(table.columns.get_loc("lon"), FINDING, "")
        return table.assign(study=self.inventory.spec.name, event=self.name)

    def csv(self, crew: int | None = None) -> bytes:
        return plain_csv(self.sheet(crew)).encode()

    def geopackage(self, crew: int | None = None) -> bytes:
        sheet = self.sheet(crew)
        points = shapely.points(sheet[["lon", "lat"]].to_numpy())
        layer, about = (
            layer_of(sheet, points),
            {"study": self.inventory.spec.name, "event": self.name},
        )
        layer.attrs |= {"about": about, "warnings": [NOT_REVIEWED, *map(in_print, self.cautions)]}
        return to_geopackage({"inspections": layer})


def inspection_list(
    inventory: Inventory,
    event: Event,
    findings: Findings,
    *,
    name: str = "",
    crews: int = 1,
    is_solved: bool = True,
) -> Inspections:
    """Order the structures by their chance of moderate damage or worse, times what hangs on them.

    Args:
        inventory: The structures.
        event: Its shaking, before any finding.
        findings: What has been reported since.
        name: The event's, if it has its own.
        crews: Split the map into this many areas, which findings do not move.
        is_solved: Use the everyday traffic, which may first have to be solved.
    """
    if not 1 <= crews <= 100:
        raise InputError("Give 1 to 100 crews.")
    table = _before_findings(inventory, event, is_solved).copy()
    work = table[CHANCES[UNSAFE_STATE:]].sum(axis=1).to_numpy()
    table.insert(0, "crew", areas(table[["lon", "lat"]].to_numpy(), work, crews))
    if reports := findings.reports:
        table[CHANCES] = _chances(findings)
    table["chance_unsafe"] = table[CHANCES[UNSAFE_STATE:]].sum(axis=1)
    table["reported"] = [
        reports[x].words if x in reports else "" for x in table["bridge_id"].tolist()
    ]
    table["is_seen"] = table["bridge_id"].isin([k for k, r in reports.items() if r.is_graded])
    order = np.lexsort((-table["chance_unsafe"] * table["stake"], table["is_seen"]))
    table = table.iloc[order].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    total = sum(int(stock.assets.is_structure.sum()) for stock in findings.stocks)
    counts = {
        "Off the map, and not listed": total - len(table),
        "With no count of traffic, and so ranked by their width": table["daily_traffic"]
        .isna()
        .sum(),
    }
    said = [f"{why}: {counted(int(n), 'structure')}." for why, n in counts.items() if n]
    cautions = distinct(inventory.cautions, event.notes, said)
    return Inspections(inventory, name or event.name, table, cautions)


def load_inventory(study: str | Path) -> tuple[Inventory, Path | None]:
    """Return a study's structures, and its own ShakeMap if it names one."""
    spec = read_spec(file := find_study(study))
    own = named_file(file.parent, spec.shakemap.file) if spec.shakemap.file else None
    return Inventory.of(load_draft(spec, file.parent, cautions=False), file.parent), own


def inspections_of(
    inventory: Inventory, shakemap: Path | None, damage: Path | None, crews: int
) -> Inspections:
    """Make the list from a ShakeMap's file, and any file of findings."""
    if shakemap is None:
        raise InputError("The study names no ShakeMap. Give one, with --shakemap.")
    event, said = inventory.shakemap(shakemap), list[str]()
    reports: dict[str, Report] = {}
    if damage:
        reports, said = read_reports(damage, inventory.ids, strict=False)
    found = inspection_list(inventory, event, inventory.findings(event, reports), crews=crews)
    return replace(found, cautions=distinct(said, found.cautions))
