"""The events that are saved with a study."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from riskcore import InputError
from riskcore.readers.shakemap import identity
from riskcore.study.archive import bundle_from_disk, bundle_from_uploads
from riskcore.study.edits import with_values
from riskcore.study.events import Finding, SavedEvent, read_events, save_event, with_findings
from riskcore.study.workspace import Workspace
from tests.cases import write_study

BAD = Finding(3, False, None)
REAL = SavedEvent(kind="shakemap", map_id="nc1", map_version="1", findings={"b1": BAD})


def test_people_who_enter_findings_at_once_lose_none(tmp_path):
    key = save_event(tmp_path, "", REAL, lambda event: event)

    def enter(number):
        save_event(tmp_path, key, REAL, lambda event: with_findings(event, {f"c{number}": BAD}))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(enter, range(200)))
    assert len(read_events(tmp_path)[key].findings) == 201


@pytest.mark.parametrize(
    ("before", "changes", "keeps"),
    [
        (REAL, {"map_version": "2"}, True),
        (REAL, {"map_id": ""}, True),
        (REAL.but(kind="known", map_id=""), {"kind": "shakemap"}, True),
        (REAL.but(kind="fault"), {"magnitude": 7}, True),
        (REAL, {"map_id": "nc2"}, False),
        (REAL, {"kind": "fault"}, False),
        (REAL.but(kind="fault"), {"kind": "shakemap"}, False),
    ],
)
def test_findings_stay_with_their_earthquake(before, changes, keeps, tmp_path):
    first = save_event(tmp_path, "", before, lambda event: event)
    second = save_event(tmp_path, first, before, lambda event: event.but(**changes))
    events = read_events(tmp_path)
    assert events[first].findings == {"b1": BAD}
    assert (first == second, bool(events[second].findings)) == (keeps, keeps)


def test_an_event_outlasts_undo_and_a_changed_original_and_travels_in_the_zip(tmp_path):
    workspace, study = Workspace(tmp_path / "home"), write_study(tmp_path / "study")
    copy = workspace.open(study)
    copy.save(with_values(copy.spec(), {("name",): "Renamed"}))
    event = REAL.but(shakemap=copy.add_file("grid.xml", b"the map"))
    save_event(copy.folder, "", event, lambda same: same)
    copy.undo()
    workspace.open(write_study(study, name="Changed by its author"))
    other = workspace.add(bundle_from_uploads({"study.zip": bundle_from_disk(copy.file).to_zip()}))
    assert read_events(other.folder) == read_events(copy.folder) == {"1": event}
    assert (other.folder / event.shakemap).read_bytes() == b"the map"


@pytest.mark.parametrize(
    "text",
    ["{", '{"1": {"shakemap": "../study.toml"}}', '{"1": {"findings": {"b": [9, true, null]}}}'],
)
def test_a_damaged_file_of_events_is_named(text, tmp_path):
    (tmp_path / "events.json").write_text(text)
    with pytest.raises(InputError, match=r"events\.json is damaged"):
        read_events(tmp_path)


def test_a_grid_gives_its_earthquake_and_its_version():
    grid = b"""<shakemap_grid event_id="nc1" shakemap_version="7">
    <event magnitude="6.9" event_description="Hill &amp; Dale"/><grid_data>1 2"""
    assert identity({"grid.xml": grid}) == ("M 6.9, Hill & Dale", "nc1", "7")
    assert identity({"pga.flt": b"\0\1"}) == ("", "", "")


def test_a_finding_never_lands_in_an_earthquake_that_somebody_else_has_just_chosen(tmp_path):
    drill = SavedEvent(fault="Coast")
    for name in ("a", "b"):  # both start on an event that is not saved yet
        save_event(
            tmp_path / "same", "1", drill, lambda x, name=name: with_findings(x, {name: BAD})
        )
    assert list(read_events(tmp_path / "same")["1"].findings) == ["a", "b"]
    save_event(tmp_path, "1", drill, lambda event: event.but(kind="shakemap"))
    key = save_event(tmp_path, "1", drill, lambda event: with_findings(event, {"a": BAD}))
    found = {own: (event.kind, len(event.findings)) for own, event in read_events(tmp_path).items()}
    assert found == {"1": ("shakemap", 0), key: ("fault", 1)}
