"""The events that a study keeps beside its study.toml: their shaking, settings and findings.

They are apart from study.toml, so that a finding reads no input again, and no Undo takes one back.
"""

import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from riskcore._errors import InputError
from riskcore._files import disk_problems_as_input_errors, write_atomically
from riskcore.study.schema.fields import Section

EVENTS_FILE = "events.json"
Kind = Literal["fault", "set", "curve", "shakemap", "known"]
_SAVING = threading.RLock()
_StoredFile = Annotated[str, Field(pattern=r"^files/[0-9a-f]{8}/[^/\\]*[^/\\.]$")]


class Finding(NamedTuple):
    """What is known of one bridge, and the list that says so; "" for a click or a crew's sheet."""

    state: Annotated[int, Field(ge=0, le=4)]
    closed: bool
    days: Annotated[float, Field(ge=0, le=36_500)] | None
    listed_in: str = ""


class SavedEvent(Section):
    """A real earthquake, a drill, or a set of closures."""

    name: str = ""  # in place of the one that follows from its shaking
    kind: Kind = "fault"
    fault: str | None = None
    magnitude: Annotated[float, Field(ge=4, le=9.5)] | None = None
    position: Annotated[int, Field(ge=0, le=100)] = 50  # per cent along the fault
    outside_id: str | None = None  # in the study's event set
    shakemap: _StoredFile | None = None
    map_title: str = ""  # as the map gives them
    map_id: str = ""
    map_version: str = ""
    map_magnitude: Annotated[float, Field(ge=4, le=9.5)] | None = None  # in place of the map's
    usgs_id: str = ""  # if it was fetched
    uncertain: bool = True
    realisations: Annotated[int, Field(ge=10, le=2000)] | None = None
    repair_crews: Annotated[int, Field(ge=1, le=10_000)] | None = None
    inspection_crews: Annotated[int, Field(ge=1, le=100)] = 1
    findings: dict[str, Finding] = {}  # by bridge id, the latest last

    def but(self, **changes: object) -> "SavedEvent":
        return SavedEvent.model_validate(dict(self) | changes)

    def is_another(self, other: "SavedEvent") -> bool:
        """Tell whether the other is a different earthquake, of which its findings say nothing."""
        if self.kind == other.kind == "shakemap":
            return bool(self.map_id and other.map_id and self.map_id != other.map_id)
        if (self.kind, other.kind) == ("known", "shakemap"):  # findings may come before the map
            return bool(self.map_id and other.map_id != self.map_id)
        return (self.kind, self.fault, self.outside_id) != (
            other.kind,
            other.fault,
            other.outside_id,
        )


Events = dict[str, SavedEvent]  # by a key that never changes, the last changed last
_EVENTS = TypeAdapter(dict[Annotated[str, Field(pattern=r"^\d{1,9}$")], SavedEvent])


def parse_events(content: bytes) -> Events:
    try:
        return _EVENTS.validate_json(content)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"])) or "its start"
        raise InputError(
            f"{EVENTS_FILE} is damaged, at {where}. Restore it, or move it out of the study."
        ) from error


def read_events(folder: Path) -> Events:
    file = folder / EVENTS_FILE
    return parse_events(file.read_bytes()) if file.is_file() else {}


def _write(folder: Path, events: Events) -> None:
    with disk_problems_as_input_errors():
        write_atomically(folder / EVENTS_FILE, _EVENTS.dump_json(events, exclude_defaults=True))


def _new_key(events: Events) -> str:
    return str(max(map(int, events), default=0) + 1)


def save_event(
    folder: Path, key: str, seen: SavedEvent, change: Callable[[SavedEvent], SavedEvent]
) -> str:
    """Change an event as it is saved at this moment, so that nobody else's change is lost.

    A change to another earthquake starts a new event if this one has findings, which it keeps.

    Args:
        folder: The study's.
        key: The event's, or "" for a new one.
        seen: The event as the caller last saw it, which serves if it is not saved.
        change: Gives the changed event.

    Returns:
        The key under which it was saved.
    """
    with _SAVING:
        events = read_events(folder)
        before = events.get(key, seen)
        if seen.is_another(before):  # somebody has just turned it into another earthquake
            key, before = "", seen
        after = change(before)
        if before.findings and before.is_another(after):
            key, after = "", after.but(name="", findings={})
        key = key or _new_key(events)
        events.pop(key, None)
        _write(folder, events | {key: after})
        return key


def delete_event(folder: Path, key: str) -> None:
    with _SAVING:
        _write(folder, {own: event for own, event in read_events(folder).items() if own != key})


def add_events(folder: Path, content: bytes) -> None:
    """Take in the events of another copy of the study, but for any that are here already."""
    with _SAVING:
        events = read_events(folder)
        for event in parse_events(content).values():
            if event not in events.values():
                events[_new_key(events)] = event
        _write(folder, events)


def with_findings(
    event: SavedEvent,
    findings: Mapping[str, Finding | None],
    in_place_of: frozenset[str] = frozenset(),
) -> SavedEvent:
    """Add findings, or remove one for None. Those of the lists `in_place_of` go first."""
    kept = {
        name: finding
        for name, finding in event.findings.items()
        if name not in findings and finding.listed_in not in in_place_of
    }
    return event.but(findings=kept | {name: new for name, new in findings.items() if new})
