"""A study, loaded whole or as far as its files allow."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from riskcore._errors import FileRemedy, InputError, Message, cautions_among, raise_problems
from riskcore.fragility.service import CAPACITY_PRESETS
from riskcore.hazard.intensities import PERIOD_S
from riskcore.hazard.sources.fault import Fault
from riskcore.inputs.access.districts import load_districts
from riskcore.inputs.access.gazetteer import Gazetteer, gazetteer_of
from riskcore.inputs.access.lifelines import Lifeline, load_lifelines
from riskcore.inputs.access.places import Places, load_places
from riskcore.inputs.access.transit import Transit, load_transit
from riskcore.inputs.access.zones import Zones, load_zones
from riskcore.inputs.assets import Assets
from riskcore.inputs.bridges import (
    add_off_network,
    add_structures,
    place_bridges,
    read_bridges,
    stray_edits,
)
from riskcore.inputs.calibration import with_counts
from riskcore.inputs.counts import counted_traffic
from riskcore.inputs.fragility.alternatives import with_alternatives, with_long_shaking
from riskcore.inputs.ground.loading import with_ground
from riskcore.inputs.hazard.basins import basin_cautions
from riskcore.inputs.hazard.events import load_events
from riskcore.inputs.hazard.loading import StudyHazard, check_intensities, load_rupture_sources
from riskcore.inputs.hazard.official import with_scaling
from riskcore.inputs.hazard.official_choice import load_official_curve
from riskcore.inputs.network import load_network
from riskcore.inputs.network_checks import cut_off_warnings, network_warnings
from riskcore.inputs.off_network import off_network_warnings
from riskcore.readers.hazard_curves import OfficialCurve
from riskcore.study.alternatives import Question
from riskcore.study.document import STUDY_FILE, find_study, is_snapshot, read_spec
from riskcore.study.files import downloads_in_use
from riskcore.study.network import Network
from riskcore.study.remarks import Remarks, as_meant
from riskcore.study.schema import Sliders, StudySpec
from riskcore.study.schema.network import Download
from riskcore.study.sliders import WhatIf, what_if
from riskcore.study.stored_remarks import stored_remarks

PARTS = ("network", "bridges", "hazard", "access")

_USUAL_SAMPLES, _CITY_SAMPLES, _CITY_LINK_ZONES = 6000, 2000, 1_000_000


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that a simulation needs, checked."""

    spec: StudySpec
    network: Network
    assets: Assets  # the bridges and, with ground failure, the road sections and tunnels
    hazard: StudyHazard
    zones: Zones
    transit: Transit | None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    official_curve: OfficialCurve | None = None
    places: Places | None = None
    lifelines: tuple[Lifeline, ...] = ()
    downloads: tuple[Download, ...] = ()  # those whose files it uses
    districts: pd.DataFrame | None = None  # a name and a shape for each

    @property
    def gazetteer(self) -> Gazetteer:
        """Its places, by name."""
        return gazetteer_of(self.zones, self.places, self.assets.structures)

    @cached_property
    def connection_nodes(self) -> list[tuple[int, int]]:
        """The nodes at which each of its connections starts and ends."""
        node_of = self.gazetteer.node_of
        return [
            (node_of(connection.source), node_of(connection.target))
            for connection in self.spec.connection
        ]

    def what_if(self, sliders: Sliders | None = None) -> WhatIf:
        """Return the study under these sliders, which replace its own one by one."""
        causes = self.assets.ground.causes if self.assets.ground else ()
        return what_if(self.spec, self.hazard, sliders, self.assets.alternatives, causes)

    @property
    def is_city(self) -> bool:
        """Tell whether its solves are so dear that it takes few samples."""
        return self.network.roads.link_count * len(self.network.zones) > _CITY_LINK_ZONES

    @property
    def first_samples(self) -> int:
        """The size of a run's first batch: the study's own, or else one for its network."""
        return self.spec.simulation.samples or (_CITY_SAMPLES if self.is_city else _USUAL_SAMPLES)

    @property
    def cause(self) -> str:
        """What to call one of its events."""
        return "earthquake" if self.spec.fragility.intensity_name in PERIOD_S else "event"

    @property
    def cautions(self) -> tuple[str, ...]:
        """The warnings that go with all of its results, the weightiest first."""
        return tuple(cautions_among(self.warnings))

    @property
    def default_capacity(self) -> tuple[float, ...]:
        """The capacity left in each state, under the alternative of the most weight."""
        leader = next(iter(self.assets.alternatives[Question("capacity")]))
        return self.spec.fragility.capacity_left or CAPACITY_PRESETS[leader]

    def with_sliders(self, sliders: Sliders) -> "Study":
        """Return the study with these settings as its starting point."""
        changes = {"sliders": self.what_if(sliders).sliders}
        return replace(self, spec=self.spec.model_copy(update=changes))


@dataclass(frozen=True, eq=False)
class Draft:
    """The parts of a study that load, and the remarks on each of PARTS."""

    spec: StudySpec
    remarks: dict[str, Remarks]
    network: Network | None = None
    bridges: Assets | None = None
    hazard: StudyHazard | None = None
    zones: Zones | None = None
    transit: Transit | None = None
    official_curve: OfficialCurve | None = None
    places: Places | None = None
    lifelines: tuple[Lifeline, ...] = ()
    downloads: tuple[Download, ...] = ()
    assets: Assets | None = None  # the bridges, with all that ground failure adds
    districts: pd.DataFrame | None = None

    @property
    def gazetteer(self) -> Gazetteer | None:
        """Its places by name, once its roads and zones have loaded."""
        return gazetteer_of(self.zones, self.places, self.bridges) if self.zones else None

    @property
    def faults(self) -> tuple[Fault, ...]:
        return self.hazard.faults if self.hazard else ()

    @property
    def problems(self) -> list[str]:
        """All that stops a run: what did not load, and the doubts still to be answered."""
        return [
            problem for part in self.remarks.values() for problem in part.stops(self.spec.meant)
        ]

    def complete(self) -> Study:
        """Return the study, or raise all of its problems."""
        raise_problems(self.problems)
        said = self.remarks.values()
        assert self.network is not None
        assert self.bridges is not None
        assert self.hazard is not None
        assert self.zones is not None
        return Study(
            self.spec,
            self.network,
            self.assets or self.bridges,
            self.hazard,
            self.zones,
            self.transit,
            warnings=tuple(as_meant(warning) for part in said for warning in part.warnings),
            notes=tuple(note for part in said for note in part.notes),
            places=self.places,
            lifelines=self.lifelines,
            official_curve=self.official_curve,
            downloads=self.downloads,
            districts=self.districts,
        )


def load_study(study: str | Path, *, cautions: bool = True) -> Study:
    """Load a study and check it.

    Args:
        study: Its folder, its study.toml, or the word 'example'.
        cautions: Also judge its inputs. A run's own copy is never judged again: it loads whatever
            was doubted, and has the run's warnings and notes.

    Raises:
        InputError: With every problem of every part, and every doubt still to be answered.
    """
    file = find_study(study)
    is_stored = is_snapshot(file.parent)
    draft = load_draft(read_spec(file), file.parent, cautions=cautions and not is_stored)
    if cautions and not is_stored:
        return draft.complete()
    said = stored_remarks(file.parent.parent) if is_stored else Remarks()
    said.problems = [problem for part in draft.remarks.values() for problem in part.problems]
    return replace(draft, remarks={"network": said}).complete()


def load_roads(spec: StudySpec, folder: Path) -> tuple[Network | None, Remarks]:
    """Load the roads and demand: the slowest part, which depends on [network] alone."""
    network = None
    with Remarks().collecting() as said:
        network = load_network(spec, folder, said)
        # These matter more than how the files were read, so they come first.
        said.warnings[:0] = network_warnings(network.unaggregated or network)
    return network, said


def load_draft(
    spec: StudySpec,
    folder: Path,
    roads: tuple[Network | None, Remarks] | None = None,
    *,
    cautions: bool = True,
) -> Draft:
    """Load each part of a study that can be loaded, and collect the problems of the others.

    Args:
        spec: The study's settings.
        folder: The folder that its files are named from.
        roads: What `load_roads` gave, if that is at hand.
        cautions: Also judge its hazard, which takes time.
    """
    network, on_network = with_counts(spec, folder, roads or load_roads(spec, folder))
    remarks = {part: Remarks() for part in PARTS} | {"network": on_network}
    draft = Draft(spec, remarks, network, downloads=downloads_in_use(spec, folder))
    draft = _with_people(draft, folder)
    has_names = not remarks["access"].problems  # or else every place would seem unknown
    draft = _with_bridges(draft, folder, traces_lifelines=has_names)
    draft = _with_official_curve(draft, folder)
    draft = _with_hazard(draft, folder, cautions=cautions)
    draft = _with_ground(draft, folder)
    draft = _with_transit(draft, folder)
    if has_names and (gazetteer := draft.gazetteer):
        remarks["access"].problems += _connection_problems(spec, gazetteer)
    return draft


def _with_people(draft: Draft, folder: Path) -> Draft:
    if draft.network:
        with draft.remarks["access"].collecting() as said:
            zones = load_zones(draft.spec, folder, draft.network, said)
            draft = replace(draft, zones=zones)
            draft = replace(draft, places=load_places(draft.spec, folder, zones, said))
            draft = replace(draft, districts=load_districts(draft.spec, folder, zones, said))
    return draft


def _with_bridges(draft: Draft, folder: Path, *, traces_lifelines: bool) -> Draft:
    """Add the bridges. What has loaded is kept if a later step fails, for the pages to show."""
    spec, network, bridges = draft.spec, draft.network, None
    with draft.remarks["bridges"].collecting() as said:
        table = read_bridges(spec, folder, said, network=network)
        if network is None:
            return draft
        bridges = place_bridges(table, spec, folder, network, said)
        if not is_snapshot(folder):  # a run's counts are settled
            counts = counted_traffic(spec, folder, bridges, network)
            bridges = replace(bridges, table=bridges.table.assign(daily_traffic=counts))
        if spec.lifeline and traces_lifelines:
            draft = _with_lifelines(draft, bridges)
        needed = {name for route in draft.lifelines for name in route.on + route.over}
        bridges = add_off_network(bridges, needed, table, spec, folder, said)
        said.warn(*off_network_warnings(bridges, network))
        if spec.transit.structures:
            bridges = add_structures(bridges, spec, folder, said)
        said.warn(*stray_edits(table, bridges, spec), *cut_off_warnings(network, bridges))
        bridges = with_alternatives(bridges, table, spec, network, said)
    return replace(draft, bridges=bridges)


def _with_lifelines(draft: Draft, bridges: Assets) -> Draft:
    if draft.zones:
        with draft.remarks["access"].collecting() as said:
            gazetteer = gazetteer_of(draft.zones, draft.places, bridges)
            return replace(draft, lifelines=load_lifelines(draft.spec, bridges, gazetteer, said))
    return draft


def _with_hazard(draft: Draft, folder: Path, *, cautions: bool) -> Draft:
    spec, bridges, hazard = draft.spec, draft.bridges, None
    with draft.remarks["hazard"].collecting() as said:
        if not spec.hazard.events:
            lonlat = draft.network.lonlat if draft.network else None
            vs30 = bridges.sites.vs30 if bridges else None
            hazard = load_rupture_sources(spec, folder, lonlat, said, vs30, cautions=cautions)
        elif bridges:
            hazard = StudyHazard.of_events(load_events(spec, folder, bridges, said))
        if hazard:
            hazard = with_scaling(hazard, spec, draft.official_curve, said)
            said.warn(*basin_cautions(hazard, bridges.sites) if bridges else ())
            _check_hazard(spec, hazard, bridges)
        if hazard and bridges:
            bridges = with_long_shaking(bridges, spec, hazard, said)
    return replace(draft, hazard=hazard, bridges=bridges)


def _with_ground(draft: Draft, folder: Path) -> Draft:
    network, bridges, hazard = draft.network, draft.bridges, draft.hazard
    if network and bridges and hazard and not draft.remarks["hazard"].problems:
        with draft.remarks["hazard"].collecting() as said:
            assets = with_ground(bridges, draft.spec, folder, network, hazard, said)
            return replace(draft, assets=assets)
    return draft


def _with_official_curve(draft: Draft, folder: Path) -> Draft:
    if draft.network is None:
        return draft
    curve = load_official_curve(draft.spec, folder, draft.network.lonlat, draft.remarks["hazard"])
    return replace(draft, official_curve=curve)


def _with_transit(draft: Draft, folder: Path) -> Draft:
    if draft.network and draft.bridges:
        with draft.remarks["access"].collecting() as said:
            transit = load_transit(draft.spec, folder, draft.network, draft.bridges, said)
            return replace(draft, transit=transit)
    return draft


def _check_hazard(spec: StudySpec, hazard: StudyHazard, bridges: Assets | None) -> None:
    if what_if(spec, hazard, None, bridges.alternatives if bridges else None).annual_rate == 0:
        raise InputError("No fault has any earthquakes. Give one a rate above 0.")
    further = bridges.fragility.demand_names if bridges else []
    check_intensities(hazard, [spec.fragility.intensity_name, *further])


def _connection_problems(spec: StudySpec, gazetteer: Gazetteer) -> list[str]:
    problems = []
    for connection in spec.connection:
        where, nodes = f"connection '{connection.name}'", []
        for end in (connection.source, connection.target):
            try:
                nodes.append(gazetteer.node_of(end))
            except InputError as error:
                problems.append(f"{where}: {error}")
        if len(nodes) > len(set(nodes)):
            problems.append(f"{where}: both ends are at one junction. Choose places farther apart.")
    return [Message(FileRemedy(f"{STUDY_FILE}, "), problem) for problem in problems]
