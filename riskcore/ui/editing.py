"""Forms that save each edit as it is made, and keep one that cannot be saved on the screen.

An `Editor` lives in the session. Its widgets only note that they were changed, and `save_pending`
saves them before any page is drawn, so an edit is kept even if the next click leaves its page.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

import pandas as pd
import streamlit as st

from riskcore._errors import InputError
from riskcore.study.schema import StudySpec
from riskcore.ui import state

Change = Callable[[StudySpec, dict[str, Any]], StudySpec]  # takes the changed entries, by name
PAGE = "routed"  # the session's key for the title of the page on show
DRAWINGS = "drawings"  # and for the count of pages that were drawn to their end
_EDITORS = "editors"
_SERIALS = count()
Store = Callable[[dict[str, Any]], str | None]  # saves them; gives any revision of the study made


@dataclass
class _Entry:
    saved: Any
    entered: Any
    start: Any  # what its widget was made with, which a table's edits are relative to
    key: str = field(default_factory=lambda: f"entry.{next(_SERIALS)}")
    read: Callable[[Any], Any] | None = None  # gives its value from its widget's unread state
    is_pending: bool = False
    saved_in: str = ""  # the study's revision that its last edit made
    sent_until: int = 0  # the count of whole drawings up to which its value is sent again

    def send_again(self) -> None:
        """Have its value sent with its widget, until a whole drawing has reached the browser."""
        self.sent_until = st.session_state.get(DRAWINGS, 0) + 1

    def stands_for(self, saved: Any) -> bool:
        """Tell whether the widget may stay as it is, now that the study holds this value."""
        known = self.saved if self.is_pending else self.entered
        return _same(saved, known) or self.saved_in == state.revision()

    def on_change(self, read: Callable[[Any], Any] = lambda value: value) -> Callable[[], None]:
        """Return its widget's callback.

        That must not use Streamlit: the next rerun could stop it there, and it is called only once.
        """
        return lambda: setattr(self, "read", read)


def _same(one: Any, other: Any) -> bool:
    return one.equals(other) if isinstance(one, pd.DataFrame) else bool(one == other)


def with_edits(table: pd.DataFrame, edits: dict[str, Any]) -> pd.DataFrame:
    """Apply the state of a `st.data_editor` to the table that it was given."""
    rows = table.to_dict("records")
    for row, cells in edits["edited_rows"].items():
        rows[int(row)] |= cells
    rows = [row for number, row in enumerate(rows) if number not in edits["deleted_rows"]]
    is_resized = edits["deleted_rows"] or edits["added_rows"]
    edited = pd.DataFrame(
        rows + edits["added_rows"], None if is_resized else table.index, table.columns
    )
    for name, kind in table.dtypes.items():
        if pd.api.types.is_bool_dtype(kind):
            edited[name] = edited[name].eq(True)
        else:
            edited[name] = edited[name].astype(float if kind.kind in "iuf" else kind)
    return edited


def filled_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Number an edited table's rows from 1, and leave out those in which nothing is typed yet."""
    numbered = table.set_axis(range(1, len(table) + 1))
    typed = numbered.select_dtypes(exclude=bool)
    return numbered[(typed.notna() & typed.ne("")).any(axis=1)]


class Editor:
    """What was entered in some widgets, until it is saved or discarded.

    Attributes:
        problems: Why the entries are not saved, if they are not.
        page: The title of the page that last drew it.
    """

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._store: Store | None = None
        self._is_new = False
        self.problems: tuple[str, ...] = ()
        self.page = ""
        self.key = f"editor.{next(_SERIALS)}"

    def _entry(self, name: str, saved: Any) -> _Entry:
        entry = self._entries.get(name)
        if entry is None or not entry.stands_for(saved):
            entry = self._entries[name] = _Entry(saved, saved, saved)
        if entry.key not in st.session_state:  # its widget was hidden, and starts afresh
            entry.start = entry.entered
        entry.saved, self.page = saved, st.session_state.get(PAGE, "")
        return entry

    def _note(self, entry: _Entry, value: Any) -> None:
        entry.entered, entry.is_pending, self._is_new = value, True, True
        entry.send_again()

    def field(
        self, widget: Callable[..., Any], label: str, name: str, saved: Any, **options: Any
    ) -> Any:
        """Draw a widget that shows the saved value, or an entry not yet saved. Return that."""
        entry, kind = self._entry(name, saved), widget.__name__
        if kind == "multiselect":
            options["default"] = [
                choice for choice in entry.entered if choice in options["options"]
            ]
        elif "options" in options:
            choices = list(options["options"])
            options["index"] = choices.index(entry.entered) if entry.entered in choices else None
        elif kind == "number_input" and "placeholder" in options:
            options["value"] = None  # only then can it be emptied again
            # A drawing that is cut short never reaches the browser, which would report it as empty.
            if entry.key not in st.session_state:
                entry.send_again()
            if st.session_state.get(DRAWINGS, 0) <= entry.sent_until:
                st.session_state[entry.key] = entry.entered
        else:
            options["value"] = entry.entered
        widget(label, key=entry.key, on_change=entry.on_change(), **options)
        return entry.entered

    def table(self, name: str, saved: pd.DataFrame, **options: Any) -> pd.DataFrame:
        """Draw an editable table in the same way, and return it as entered."""
        entry = self._entry(name, saved)
        on_change = entry.on_change(partial(with_edits, entry.start))
        st.data_editor(entry.start, key=entry.key, on_change=on_change, **options)
        return entry.entered

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def entered(self, name: str) -> Any:
        """Return what a field that has been drawn now holds."""
        return self._entries[name].entered

    def enter(self, name: str, value: Any) -> None:
        """Put a value in a field that has been drawn, as if typed. Call it from a callback."""
        entry = self._entries[name] = _Entry(self._entries[name].saved, value, value)
        self._note(entry, value)

    @property
    def changed(self) -> dict[str, Any]:
        """The entries that differ from what is saved, by name."""
        return {
            name: entry.entered
            for name, entry in self._entries.items()
            if entry.is_pending and not _same(entry.entered, entry.saved)
        }

    def saves_by(self, change: Change) -> None:
        """Say how the entries change the study. Without this, they are only kept."""

        def store(changed: dict[str, Any]) -> str:
            state.save(lambda spec: change(spec, changed))
            return state.revision()

        self.saves_to(store)

    def saves_to(self, store: Store) -> None:
        """Say how the entries are saved, if that is not in study.toml."""
        self._store = store
        if not self.changed:
            self.problems = ()

    def save(self) -> None:
        """Save any new entries, or else note why they cannot be."""
        for entry in self._entries.values():
            if entry.read and entry.key in st.session_state:
                self._note(entry, entry.read(st.session_state[entry.key]))
                entry.read = None
        if not self._is_new or (store := self._store) is None:
            return
        try:
            revision = (store(changed) if (changed := self.changed) else None) or ""
        except InputError as error:
            self.problems = error.problems
        else:
            self.problems = ()
            for entry in self._entries.values():
                if entry.is_pending:
                    entry.is_pending, entry.saved, entry.saved_in = False, entry.entered, revision
        self._is_new = False

    def discard(self) -> None:
        """Go back to what is saved."""
        self._entries, self.problems, self._is_new = {}, (), False


def _editors() -> dict[Hashable, Editor]:
    editors: dict[Hashable, Editor]
    editors = st.session_state.setdefault(_EDITORS, {}).setdefault(state.current().key, {})
    return editors


def editor(*name: Hashable) -> Editor:
    """Return the open study's editor of this name."""
    return _editors().setdefault(name, Editor())


def save_pending() -> None:
    """Save what has been entered since the last page was drawn."""
    for editor in list(_editors().values()):
        editor.save()


def pages_not_saved() -> list[str]:
    """Return the titles of the pages that hold an entry which could not be saved."""
    return list(dict.fromkeys(editor.page for editor in _editors().values() if editor.problems))


def discard_all() -> None:
    """Drop every entry that is not saved."""
    _editors().clear()
