"""A study's zip with its run inside, so that someone else opens the same answers at once.

A run from a zip is a stranger's. Only the files that a run has are taken, its own study may name
none outside it, and its samples must fit that study before anything is computed from them.
"""

import posixpath
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from riskcore._errors import InputError
from riskcore._files import disk_problems_as_input_errors
from riskcore.inputs.load import Study
from riskcore.readers.containers import to_zip, unzip
from riskcore.results.sampling import check_run
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.kept import KEPT_FOLDER, packed
from riskcore.simulation.manifest import RUN_FILE, SNAPSHOT_FOLDER, write_manifest
from riskcore.simulation.memory import check_memory
from riskcore.simulation.store import RunStore, run_folder
from riskcore.study.archive import bundle_from_disk, bundle_from_uploads
from riskcore.study.document import STUDY_FILE, read_spec
from riskcore.study.files import named_files
from riskcore.study.workspace import WorkingCopy, Workspace

_RUN = "run"  # its folder in the zip
_PLAIN = r"[\w-]{1,80}\.\w{1,10}"
_OWN_FILE = re.compile(
    rf"{RUN_FILE}|{SNAPSHOT_FOLDER}/{_PLAIN}|chunks/\d+-\d+(\.[\w-]{{1,80}})?\.parquet"
    rf"|{KEPT_FOLDER}/[\w-]{{1,80}}/{_PLAIN}",
    re.ASCII,
)
_MOST_RUNS, _MOST_CHUNKS = 5, 2000


def study_zip(copy: WorkingCopy, store: RunStore | None, study: Study | None) -> bytes:
    """Return the study's zip, with this run and its verified plans if one is given.

    Args:
        copy: The study.
        store: Its run.
        study: The study as loaded, whose decision and prices go with the run if that serves it.
    """
    files = bundle_from_disk(copy.file).contents
    if store is None:
        return to_zip(files)
    if study and store.serves(study):
        with suppress(InputError, OSError), store.writing():  # unless it is being simulated
            store.refresh(study)
    own = [store.folder / RUN_FILE, *store.folder.glob("*/*.*")]
    by_name = {path.relative_to(store.folder).as_posix(): path for path in sorted(own)}
    held = {name: path.read_bytes() for name, path in by_name.items() if _OWN_FILE.fullmatch(name)}
    held |= packed(store.folder)
    return to_zip(files | {f"{_RUN}/{name}": content for name, content in held.items()})


def open_upload(workspace: Workspace, uploads: Mapping[str, bytes]) -> WorkingCopy:
    """Add a study from its zip, or its study.toml and files. An unsound run is left out."""
    members = uploads
    if len(uploads) == 1 and next(iter(uploads.values())).startswith(b"PK"):
        members = unzip(*next(iter(uploads.items())))
    homes = [name.removesuffix(RUN_FILE) for name in members if name.endswith(f"/{RUN_FILE}")]
    rest = {name: content for name, content in members.items() if not name.startswith((*homes,))}
    copy = workspace.add(bundle_from_uploads(rest if homes else uploads))
    said = [f"Only its first {_MOST_RUNS} runs were taken."] if homes[_MOST_RUNS:] else []
    for home in homes[:_MOST_RUNS]:
        named = (
            (name.removeprefix(home), members[name]) for name in members if name.startswith(home)
        )
        try:
            _take_run(copy, {name: content for name, content in named if _OWN_FILE.fullmatch(name)})
        except InputError as error:
            said.append(
                f"The run in {posixpath.basename(home[:-1])}/ was left out, so simulate the study"
                f" again. {error.problems[0]}"
            )
    if said:
        copy.set_notices([*copy.notices(), *said])
    return copy


def _take_run(copy: WorkingCopy, files: Mapping[str, bytes]) -> None:
    with disk_problems_as_input_errors(), tempfile.TemporaryDirectory(dir=copy.folder) as scratch:
        folder = Path(scratch) / _RUN
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        try:
            store = _checked(folder)
        except InputError as error:
            problem = error.problems[0].replace(f"{scratch}/", "").split(". Resume")[0]
            raise InputError(problem.rstrip(".") + ".") from error
        manifest = store.manifest
        home = run_folder(copy.runs, store.study, manifest.seed, direct=manifest.batches[0].direct)
        copy.runs.mkdir(exist_ok=True)
        if not home.exists():
            folder.rename(home)


def _checked(folder: Path) -> RunStore:
    """Return the run's store, or raise what is wrong with it."""
    spec = read_spec(folder / SNAPSHOT_FOLDER / STUDY_FILE)
    if not all(re.fullmatch(_PLAIN, table[key]) for _, table, key in named_files(spec.given())):
        raise InputError("It names a file outside itself.")
    store = RunStore(folder)
    manifest = store.manifest
    chunks = sum(-(-batch.samples // batch.chunk_samples) for batch in manifest.batches)
    if not 0 < chunks <= _MOST_CHUNKS:
        raise InputError(f"It has no samples, or over {_MOST_CHUNKS:,} files of them.")
    check_memory(store.study, manifest.samples, is_dense=not manifest.batches[0].neighbours)
    # What it claims to be a run of is not taken on trust.
    write_manifest(folder, manifest.model_copy(update={"fingerprint": fingerprint(store.study)}))
    try:
        if (run := store.load()) is None:
            raise InputError("It has no samples.")
        check_run(run)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:  # of arrays that misfit
        raise InputError("Its samples do not fit its study.") from error
    return store
