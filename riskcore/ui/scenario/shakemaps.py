"""An event's ShakeMap: uploaded, or fetched from USGS, and later revised."""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import streamlit as st

from riskcore.importing.downloads.services import USGS_EVENTS
from riskcore.importing.downloads.usgs import fetch_shakemap, recent_earthquakes
from riskcore.readers.containers import to_zip, unzip
from riskcore.readers.shakemap import identity
from riskcore.results.event import Event
from riskcore.results.inspections import Inventory
from riskcore.study.files import named_file
from riskcore.ui import fetching, state
from riskcore.ui.scenario.saved import OpenEvent, widget_key
from riskcore.ui.widgets import literal, reporting

_read = lru_cache(maxsize=4)(Inventory.shakemap)  # a path names a map by its content


def map_uploader(key: str) -> tuple[str, bytes] | None:
    """Ask for a ShakeMap's files, and return them as one, by name."""
    with st.container(key="shakemap_upload"):
        uploads = st.file_uploader(
            "ShakeMap: grid.xml with its uncertainty.xml, or the rasters",
            accept_multiple_files=True,
            key=key,
            help="From a USGS event page. The rasters are raster.zip, or its .flt and .hdr files.",
        )
    files = {upload.name: upload.getvalue() for upload in uploads}
    if len(files) > 1:
        return f"{min(files).rpartition('.')[0]}.zip", to_zip(files)
    return next(iter(files.items()), None)


@lru_cache(maxsize=4)
def about_map(path: Path) -> dict[str, str]:
    """Return the fields of a saved event that a stored map gives."""
    content = path.read_bytes()
    files = unzip(path.name, content) if content.startswith(b"PK") else {path.name: content}
    return dict(zip(("map_title", "map_id", "map_version"), identity(files), strict=True))


def _take(opened: OpenEvent, inventory: Inventory, name: str, content: bytes, usgs_id: str) -> None:
    """Make a map the event's, if it is sound."""
    copy, event = state.current(), opened.event
    stored = copy.add_file(name, content)
    _read(inventory, copy.folder / stored, event.uncertain, event.map_magnitude)
    about = about_map(copy.folder / stored)
    opened.set(**about | {"map_id": about["map_id"] or usgs_id}, shakemap=stored, usgs_id=usgs_id)
    st.session_state[widget_key("maps")] = st.session_state.get(widget_key("maps"), 0) + 1
    st.rerun()


def _from_usgs(opened: OpenEvent, inventory: Inventory) -> None:
    slot, listing = widget_key("fetch"), widget_key("recent")

    def fetch(event_id: str | None) -> None:
        if event_id:
            fetching.start(slot, partial(fetch_shakemap, event_id))

    if st.button("Recent earthquakes nearby", icon=":material/travel_explore:"):
        lon, lat = np.median(inventory.leading.lonlat, axis=0).tolist()
        fetching.start(listing, partial(recent_earthquakes, lon, lat))
    if recent := fetching.follow(listing):
        key = widget_key("recent_id")
        st.selectbox(
            "Which earthquake",
            recent,
            None,
            recent.get,
            key=key,
            on_change=lambda: fetch(st.session_state[key]),
        )
    elif recent is not None:
        st.caption("USGS has mapped none near here in the last year.")
    with st.form("shakemap_id", border=False):
        typed = st.text_input(
            "USGS event id",
            placeholder="ci3144585",
            help="It ends the address of the earthquake's page at USGS. Northridge's is ci3144585.",
        )
        if st.form_submit_button("Fetch its ShakeMap", icon=":material/cloud_download:"):
            fetch(typed)
    if opened.event.usgs_id and st.button("Take USGS's latest map", icon=":material/refresh:"):
        fetch(opened.event.usgs_id)
    st.caption(f"From {USGS_EVENTS.title}: {USGS_EVENTS.licence.lower()}. The study keeps it.")
    if file := fetching.follow(slot):
        fetching.forget(slot)
        _take(opened, inventory, file.name, file.content, file.name.removesuffix(".zip"))


def _path(opened: OpenEvent, inventory: Inventory) -> Path | None:
    name = opened.event.shakemap or inventory.spec.shakemap.file
    return named_file(state.current().folder, name) if name else None


def pick_shakemap(opened: OpenEvent, inventory: Inventory) -> Event | None:
    """Ask for the event's map, and return its shaking; or None if it has no map yet."""
    event, path = opened.event, _path(opened, inventory)
    if path:
        version = f", version {event.map_version}" if event.map_version else ""
        st.caption(literal(f"{path.name}{version}. A revised map keeps the findings."))
    with st.expander("Another map", key="other_map") if path else st.container():
        with reporting():
            _from_usgs(opened, inventory)
        given = map_uploader(widget_key(f"map.{st.session_state.get(widget_key('maps'), 0)}"))
        with reporting():
            if given:
                _take(opened, inventory, *given, "")
        if event.shakemap:
            unnamed = dict.fromkeys(("map_title", "map_version", "usgs_id"), "")
            st.button("Remove this map", on_click=partial(opened.set, shakemap=None, **unnamed))
        if path:
            opened.setting(st.toggle, "Use its uncertainty", "uncertain")
        if path and inventory.leading.ground:
            opened.setting(
                st.number_input,
                "Its magnitude",
                "map_magnitude",
                min_value=4.0,
                max_value=9.5,
                step=0.1,
                format="%.1f",
                placeholder="As the file says",
                help="Ground failure depends on it. A ShakeMap's rasters do not give it.",
            )
    if path is None:
        return None
    with st.spinner("Reading the ShakeMap…"):
        return _read(inventory, path, event.uncertain, event.map_magnitude)
