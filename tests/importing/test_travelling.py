"""A study's zip holds its run and verified plans, and a stranger's run is checked."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from riskcore.importing.travelling import open_upload, study_zip
from riskcore.inputs.load import load_study
from riskcore.readers.containers import to_zip, unzip
from riskcore.report.document import report_html
from riskcore.results.asking import ask
from riskcore.results.decision import decide
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import add_samples, simulate
from riskcore.simulation.store import RunStore, load_run, run_folder
from riskcore.simulation.tables import from_parquet, to_parquet
from riskcore.simulation.traffic import Traffic
from riskcore.study.decision import with_kept
from riskcore.study.edits import with_values
from riskcore.study.workspace import Workspace
from tests.cases import COAST, HILL, assert_same, grid_town, write_study

CHUNK = "run/chunks/000-00000.parquet"


def run_in(copy):
    study = load_study(copy.folder)
    return RunStore(run_folder(copy.runs, study, 0)).load(study)


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """A study with 300 samples and 300 more, a kept plan, and its report; and its zip."""
    folder = tmp_path_factory.mktemp("sender")
    study = write_study(folder / "s", grid_town(3), (COAST, HILL), simulation={"samples": 300})
    copy = Workspace(folder / "home").open(study)
    store = RunStore(run_folder(copy.runs, load_study(copy.folder), 0))
    simulate(load_study(copy.folder), store.folder)
    add_samples(store.folder, 300)
    spec = with_values(copy.spec(), {("retrofit", "budget"): 4e5, ("money", "value_of_time"): 30})
    copy.save(spec)
    results = ask(run_in(copy))
    copy.save(with_kept(spec, results.with_plan(results.plan)))
    report = report_html(ask(run_in(copy)), Progress(), load_study(copy.folder))
    return run_in(copy), report, study_zip(copy, store, load_study(copy.folder))


def test_a_zip_opens_on_the_same_answers_with_no_solve(sent, tmp_path, monkeypatch):
    run, report, content = sent
    copy = open_upload(Workspace(), {"town.zip": content})
    assert copy.notices() == ()
    monkeypatch.setattr(Traffic, "solve", lambda *_: pytest.fail("solved again"))
    opened = run_in(copy)
    assert len(opened) == 600
    assert_same(run, opened)
    assert report_html(ask(opened), Progress(), opened.study) == report

    for name, member in unzip("", content).items():  # the commands take its run as it is
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(member)
    results = ask(load_run(tmp_path / "run"))
    assert results.options.by_name(results.plan) == copy.spec().retrofit.kept.plan
    assert results.staleness == ""


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_a_released_run_travels(release, tmp_path):
    fixture = shutil.copytree(Path(__file__).parents[1] / "fixtures" / release, tmp_path / "old")
    run = next(file.parent for file in sorted(fixture.glob("*/run.json")))
    content = study_zip(Workspace(tmp_path / "a").open(fixture / "study"), RunStore(run), None)
    copy = open_upload(Workspace(), {"old.zip": content})
    (folder,) = copy.runs.iterdir()
    assert_same(load_run(run), load_run(folder))


def in_manifest(change):
    def edit(members):
        manifest = json.loads(members["run/run.json"])
        change(manifest)
        members["run/run.json"] = json.dumps(manifest).encode()

    return edit


def in_chunk(column, change):
    def edit(members):
        arrays, metadata = from_parquet(members[CHUNK])
        arrays[column] = change(arrays[column])
        members[CHUNK] = to_parquet(arrays, format="3", seconds=metadata[b"seconds"].decode())

    return edit


def naming_outside(members):
    name = "run/snapshot/study.toml"
    members[name] = members[name].replace(b'"links.csv"', b'"../../../study.toml"')


@pytest.mark.parametrize(
    ("edit", "why"),
    [
        (naming_outside, "names a file outside"),
        (lambda members: members.pop("run/snapshot/study.toml"), "study.toml"),
        (lambda members: members.update({"run/run.json": b"[]"}), "damaged"),
        (lambda members: members.update({CHUNK: b"PAR1"}), "damaged"),
        (lambda members: members.update({"run/snapshot/links.csv": b"a,b\n"}), "was edited"),
        (in_manifest(lambda run: run["batches"][0].update(samples=10**12)), "over 2,000 files"),
        (in_manifest(lambda run: run["batches"][0].update(chunk_samples=0)), "damaged"),
        (in_manifest(lambda run: run["batches"][0].update(source_shares=[])), "do not fit"),
        (in_manifest(lambda run: run["analysis_tags"].update(recovery="../../x")), "damaged"),
        (in_chunk("damage", lambda damage: damage + 200), "do not fit"),
        (in_chunk("damage", lambda damage: damage[:, :2]), "do not fit"),
        (in_chunk("source", lambda source: source + 9), "do not fit"),
        (in_chunk("keep_probability", np.zeros_like), "do not fit"),
        (in_chunk("travel_time_ratio", lambda ratio: ratio * np.nan), "do not fit"),
    ],
)
def test_an_unsound_run_is_left_out_and_the_study_still_opens(sent, edit, why, tmp_path):
    members = unzip("", sent[2])
    edit(members)
    copy = open_upload(Workspace(), {"town.zip": to_zip(members)})
    (notice,) = copy.notices()
    assert re.search(f"The run in run/ was left out.*{why}", notice)
    assert str(tmp_path) not in notice
    assert not list(copy.folder.rglob("run.json"))
    assert load_study(copy.folder).spec.retrofit.budget == 4e5


def test_only_a_runs_own_files_are_taken_and_its_claim_is_not_trusted(sent, tmp_path):
    members = unzip("", sent[2])
    members |= {"run/../../planted.txt": b"x", "run/chunks/../../../planted.txt": b"x", "run/a.py": b"x"}  # fmt: skip
    members["study.toml"] = members["study.toml"].replace(b"0.05", b"0.5")
    claimed = run_folder(Path(), load_study(open_upload(Workspace(), {"a.zip": to_zip(members)}).folder), 0)  # fmt: skip
    in_manifest(lambda run: run.update(fingerprint=claimed.name[:12]))(members)
    copy = open_upload(Workspace(), {"town.zip": to_zip(members)})
    assert not [*tmp_path.rglob("planted.txt"), *tmp_path.rglob("a.py")]
    (folder,) = copy.runs.iterdir()
    assert not RunStore(folder).serves(load_study(copy.folder))


def test_a_table_that_would_swell_is_refused_unread():
    with pytest.raises(ValueError, match="too large"):
        from_parquet(to_parquet({"pattern": np.zeros((1000, 50_001), bool)}))


def test_a_zip_brings_its_fits_and_an_unsound_one_is_made_again(sent, monkeypatch):
    run, _, content = sent
    members = unzip("", content)
    with monkeypatch.context() as patch:
        for slow in ("paired_samples.fit_surrogate", "stability._rival"):
            patch.setattr(f"riskcore.retrofit.{slow}", lambda *_, **__: pytest.fail("done again"))
        found = decide(ask(run_in(open_upload(Workspace(), {"town.zip": content}))), Progress())
    fits = [name for name in members if "/kept/fit-" in name]
    for name in fits:
        arrays, _ = from_parquet(members[name])
        members[name] = to_parquet(arrays | {"height": np.nan * arrays["height"]})
    again = decide(ask(run_in(open_upload(Workspace(), {"a.zip": to_zip(members)}))), Progress())
    assert fits
    assert found.stability == again.stability == decide(ask(run), Progress()).stability
