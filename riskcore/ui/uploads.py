"""The upload of one of the study's files, shown as it was read, with its columns to match."""

from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd
import streamlit as st

from riskcore._errors import InputError, counted
from riskcore._files import ASSETS
from riskcore.importing.upload_check import upload_problems
from riskcore.readers.columns.base import Kind
from riskcore.readers.conform import Table, match_columns
from riskcore.readers.export import to_records
from riskcore.readers.formats import read_raw, read_table
from riskcore.readers.grids import is_raster
from riskcore.readers.raw import LayerNeededError, RawTable, ReadOptions
from riskcore.readers.registry import KEPT, Input
from riskcore.study.files import named_file, read_options
from riskcore.ui import state
from riskcore.ui.encodings import choose_encoding
from riskcore.ui.widgets import literal, show_problems, show_warnings

_NONE = "(none)"
_SOUND, _FAULTY = ":green[:material/check_circle:]", ":red[:material/error:]"
TEMPLATES = frozenset(file.stem for file in (ASSETS / "templates").glob("*.csv"))


def file_inputs(panel: str) -> None:
    """Show the box of each input that belongs to this panel."""
    for name, entry in KEPT.items():
        if entry.panel == panel:
            file_input(name)


def file_input(name: str) -> None:
    """Show the box for one of the study's inputs, and take uploads into the study."""
    entry, copy = KEPT[name], state.current()
    files = entry.files_in(state.draft().spec)
    states = [_state_of(entry, file) for file in files]
    with st.container(border=True, key=f"upload_{name}", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            icon = "" if not files else _SOUND if all(s.is_sound for s in states) else _FAULTY
            found = "; ".join(s.words for s in states) or entry.if_none
            st.markdown(
                f"**{entry.label}** {icon}  \n:small[:gray[{found}]]",
                width="stretch",
                help=entry.formats,
            )
            given = st.file_uploader(
                entry.label,
                accept_multiple_files=entry.takes_several,
                # An edit elsewhere loses no upload under way.
                key=f"{copy.key}.{name}.{'|'.join(files)}",
                label_visibility="collapsed",
                width=110,
            )
        uploads = given if isinstance(given, list) else [given] if given else []
        stored = {copy.add_file(upload.name, upload.getvalue()): upload for upload in uploads}
        if new := [file for file in stored if file not in files]:
            _take_if_sound(entry, new, is_empty=not all(stored[file].size for file in new))
        show_problems([problem for s in states for problem in s.unreported])
        _ask_encoding(entry, [*files, *new])
        if files:
            _file_tools(entry, files)
        elif name in TEMPLATES:
            template_button(name)


def _ask_encoding(entry: Input, files: list[str]) -> None:
    """Offer the encodings if one of these files is not Unicode, and the study names none."""
    draft, names = state.draft(), tuple(PurePosixPath(file).name for file in files)
    if draft.spec.encoding or not files:
        return
    tables = (remarks.tables.get(entry.name) for remarks in draft.remarks.values())
    said = [note for table in tables if table is not None for note in table.notes]
    said += [problem for problem in draft.problems if problem.startswith(names)]
    for file in set(files).difference(entry.files_in(draft.spec)):
        said += _tried(state.revision(), entry.name, file)
    if chosen := choose_encoding(said, None, f"{state.revision()}.{entry.name}.encoding"):
        state.set_values({("encoding",): chosen})


class _FileState(NamedTuple):
    words: str
    is_sound: bool
    unreported: list[str]  # its problems that are not among the study's


def _state_of(entry: Input, file: str) -> _FileState:
    draft, base = state.draft(), PurePosixPath(file).name
    tables = (remarks.tables.get(entry.name) for remarks in draft.remarks.values())
    table = None if entry.takes_several else next((t for t in tables if t is not None), None)
    is_blamed = any(base in problem for problem in draft.problems)
    # The study stops at its first bad file, and reads some only when they are used.
    is_known = table is not None or is_blamed or entry.is_model
    unreported = [] if is_known else _tried(state.revision(), entry.name, file)
    read_as = "" if table is None else f": {table.format}, {counted(len(table.frame), 'row')}"
    return _FileState(literal(base) + read_as, not (is_blamed or unreported), unreported)


def _take_if_sound(entry: Input, stored: list[str], *, is_empty: bool) -> None:
    tried = (_tried(state.revision(), entry.name, file) for file in stored)
    if problems := [problem for found in tried for problem in found]:
        show_problems(problems)
        remedy = ", or match this one's columns" if entry.columns_key else ""
        st.caption(f"The study is unchanged. Upload another file{remedy}.")
    if not problems or (not is_empty and st.button("Use it anyway", key=f"anyway_{entry.name}")):
        state.set_values(entry.adding(state.draft().spec, *stored))


@st.cache_resource(max_entries=16, show_spinner="Reading the file…")
def _tried(revision: str, name: str, stored: str) -> list[str]:
    return upload_problems(state.draft().spec, state.current().folder, name, stored)


def template_button(kind_name: str) -> None:
    name = f"{kind_name}.csv"
    content = (ASSETS / "templates" / name).read_bytes()
    st.download_button(
        ":small[Template]",
        content,
        name,
        icon=":material/download:",
        type="tertiary",
        on_click="ignore",
    )


def _file_tools(entry: Input, files: tuple[str, ...]) -> None:
    title = "Columns" if entry.columns_key else "Files" if entry.takes_several else "File"
    panel = st.expander(title, type="compact", key=f"columns_{entry.name}", on_change="rerun")
    if not panel.open:
        return
    with panel:
        if entry.columns_key:
            _columns(entry, files[0])
        for file in dict.fromkeys(files):
            what = literal(PurePosixPath(file).name) if entry.takes_several else "this file"
            key = f"remove_{entry.name}" + (f".{file}" if entry.takes_several else "")
            if st.button(f"Remove {what}", key=key, icon=":material/delete:"):
                state.set_values(entry.removing(state.draft().spec, file))


def uploaded_file(name: str, label: str, help_text: str, *, stays: bool = False) -> Path | None:
    """Ask for a file that is not one of the study's. Unless it stays, an edit empties its box."""
    key = f"{state.current().key if stays else state.revision()}.{name}.file"
    with st.container(key=f"{name}_upload"):
        upload = st.file_uploader(label, key=key, help=help_text)
    if upload is None:
        if name in TEMPLATES:
            template_button(name)
        return None
    copy = state.current()
    return copy.folder / copy.add_file(upload.name, upload.getvalue())


def uploaded_table(kind: Kind, label: str) -> Table | None:
    """Ask for a table that is read once, and show any warnings about it."""
    columns = ", ".join(f"`{column.name}`" for column in kind.columns)
    if path := uploaded_file(kind.name, label, f"Columns: {columns}"):
        table = read_table(path, kind, ReadOptions(encoding=state.draft().spec.encoding))
        show_warnings(table.notes)
        return table
    return None


def _columns(entry: Input, file: str) -> None:
    folder = state.current().folder
    path, options = named_file(folder, file), read_options(state.draft().spec, folder, entry.name)
    if options.layer and st.button(
        f"Choose another than {literal(options.layer)}", key=f"layer_{entry.name}"
    ):
        state.set_values({entry.layer_key: None, entry.columns_key: None})
    try:
        if not is_raster(path):
            _match(entry, read_raw(path, entry.kind, options), options)
    except LayerNeededError as error:
        if layer := st.selectbox(
            "Layer", error.choices, None, key=f"{state.revision()}.{entry.name}.layer"
        ):
            state.set_values({entry.layer_key: layer})
    except InputError:
        st.caption("The file could not be read as a table.")


def _match(entry: Input, raw: RawTable, options: ReadOptions) -> None:
    kind = entry.kind
    matches = match_columns(raw, kind, options)
    if raw.layers and (
        layer := st.selectbox(
            "Zone ids from",
            raw.layers,
            raw.layers.index(options.layer) if options.layer in raw.layers else None,
            placeholder="As found",
            key=f"{state.revision()}.{kind.name}.lookup",
        )
    ) not in (None, options.layer):
        state.set_values({entry.layer_key: layer})
    choices = [_NONE, *dict.fromkeys(filter(None, raw.header))]
    for column in sorted(kind.columns, key=lambda c: not (c.required or c.name in matches)):
        now = raw.header[matches[column.name]] if column.name in matches else _NONE
        chosen = st.selectbox(
            column.name + (" (needed)" if column.required else ""),
            choices,
            choices.index(now),
            help=column.meaning[0].upper() + column.meaning[1:] + ".",
            key=f"{state.revision()}.{kind.name}.{column.name}",
        )
        if chosen != now:
            key = (*entry.columns_key, column.name)
            state.set_values({key: "" if chosen == _NONE else chosen})


def show_tables() -> None:
    """Show each file's first rows as they were understood, for the user to confirm."""
    remarks = state.draft().remarks.values()
    tables = {table.source: table for part in remarks for table in part.tables.values()}
    named = state.draft().spec.encoding
    if (chosen := choose_encoding((), named, f"{state.revision()}.encoding")) != named:
        state.set_values({("encoding",): chosen})
    if source := st.selectbox("File", tables, label_visibility="collapsed", width=320):
        table = tables[source]
        matched = ", ".join(
            f"{theirs} as {ours}" for ours, theirs in table.matched.items() if theirs != ours
        )
        st.caption(literal(f"{table.format}. Read {matched or 'every column under its own name'}."))
        st.dataframe(
            pd.DataFrame(to_records(table.frame.head(200), table.kind)), hide_index=True, height=420
        )
