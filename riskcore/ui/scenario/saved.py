"""The saved event that a session has open, and the controls that change it for everyone."""

from collections.abc import Callable
from typing import Any, NamedTuple

import streamlit as st

from riskcore.study.events import Events, SavedEvent, delete_event, read_events, save_event
from riskcore.ui import state
from riskcore.ui.editing import editor
from riskcore.ui.widgets import reporting

_EVENT = "event"  # in the session and in the address
_FIRST = "1"


def widget_key(name: str) -> str:
    return f"scenario.{state.current().key}.{name}"


def _open(key: str) -> None:
    st.session_state[widget_key(_EVENT)] = st.query_params[_EVENT] = key


def control(
    widget: Callable[..., Any],
    label: str,
    name: str,
    shown: Any,
    save: Callable[[Any], None],
    **options: Any,
) -> Any:
    """Draw a control whose entry is saved before the next drawing, even if that is cut short."""
    form = editor(_EVENT, name)
    form.field(widget, label, name, shown, **options)
    form.saves_to(lambda changed: save(changed[name]))
    return shown


class OpenEvent(NamedTuple):
    """An event as it was saved when the page was drawn. One with no key is not saved yet."""

    key: str
    event: SavedEvent

    def change(self, change: Callable[[SavedEvent], SavedEvent]) -> None:
        with reporting():
            key = self.key or _FIRST  # so that all who start on the usual event share it
            _open(save_event(state.current().folder, key, self.event, change))

    def set(self, **values: object) -> None:
        self.change(lambda event: event.but(**values))

    def setting(
        self,
        widget: Callable[..., Any],
        label: str,
        field: str,
        *,
        usual: Any = None,
        resets: tuple[str, ...] = (),
        **options: Any,
    ) -> Any:
        """Draw a control that shows one of its fields, or else the usual value, and saves to it."""
        value = getattr(self.event, field)

        def save(new: Any) -> None:
            # Its own last entry may have made it another earthquake since this was drawn.
            latest = read_events(state.current().folder).get(self.key or _FIRST, self.event)
            self._replace(event=latest).set(**dict.fromkeys(resets), **{field: new})

        return control(widget, label, field, usual if value is None else value, save, **options)


def title_of(event: SavedEvent) -> str:
    """Name an event in a list."""
    sources = {
        "fault": f"Drill on {event.fault or 'a fault'}",
        "set": f"Event {event.outside_id or 'of the set'}",
        "curve": "From the risk curve",
        "shakemap": event.map_title or "A ShakeMap",
        "known": "Closures",
    }
    return event.name or sources[event.kind]


def open_event(usual: Callable[[], SavedEvent]) -> OpenEvent:
    """Return the event that the session or its address names, or else the last, or the usual."""
    events = read_events(state.current().folder)
    if not events:
        st.session_state.pop(widget_key(_EVENT), None)
        _watch(_FIRST, events)
        return OpenEvent("", usual())
    wanted = st.session_state.get(widget_key(_EVENT)), st.query_params.get(_EVENT), [*events][-1]
    _open(key := next(own for own in wanted if own in events))
    if len(events) > 1:
        control(
            st.selectbox,
            "Saved events",
            "chosen",
            key,
            _open,
            options=sorted(events, key=int, reverse=True),
            format_func=lambda own: f"{own}. {title_of(events[own])}",
        )
    _watch(key, events)
    return OpenEvent(key, events[key])


@st.fragment(run_every=3)
def _watch(key: str, events: Events) -> None:
    """Redraw the page when somebody else changes its event."""
    if read_events(state.current().folder).get(key) != events.get(key):
        st.rerun()


def event_buttons(opened: OpenEvent) -> None:
    """Offer to name the event, to start another like it, and to delete it."""
    if not opened.key:
        return
    with st.popover("Name or delete", icon=":material/edit:", type="tertiary"):
        opened.setting(st.text_input, "Its name", "name", placeholder=title_of(opened.event))
        fresh, folder = opened.event.but(name="", findings={}), state.current().folder
        st.button(
            "Start another, with no findings",
            on_click=lambda: _open(save_event(folder, "", fresh, lambda event: event)),
        )
        st.button("Delete it and its findings", on_click=delete_event, args=(folder, opened.key))
