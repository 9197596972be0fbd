"""This module reads the text files of a GTFS feed, and finds the trips of its busiest day."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd

from riskcore._errors import InputError, listed
from riskcore.readers.cells import as_code, as_text, column_numbers
from riskcore.readers.containers import base_name
from riskcore.readers.headers import simplify
from riskcore.readers.raw import RawTable, by_rows
from riskcore.readers.table import read_delimited
from riskcore.readers.text import decode

Feed = dict[str, pd.DataFrame]

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# Each file's columns: those that it needs, and those that it may have.
_FILES = {
    "routes": ("route_id", "route_short_name route_long_name"),
    "trips": ("route_id trip_id", "service_id direction_id shape_id"),
    "stops": ("stop_id stop_lon stop_lat", "stop_name parent_station"),
    "stop_times": (
        "trip_id stop_id stop_sequence",
        "arrival_time departure_time pickup_type drop_off_type location_id location_group_id "
        "start_pickup_drop_off_window",
    ),
    "calendar": (" ".join(["service_id", *_DAYS, "start_date", "end_date"]), ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", ""),
    "shapes": ("shape_id shape_pt_lon shape_pt_lat shape_pt_sequence", ""),
}
_NEEDED = ("routes", "trips", "stops", "stop_times")
_NUMBERS = ("_lon", "_lat", "_sequence", "_secs")
_CODES = ("_type", "date", *_DAYS)


def is_feed(members: Mapping[str, bytes]) -> bool:
    """Tell whether the files of a zip or a folder are those of a GTFS feed."""
    names = {base_name(name).lower() for name in members}
    return len(names & {f"{name}.txt" for name in _NEEDED}) >= 2


def read_tables(source: str, members: Mapping[str, bytes]) -> Feed:
    """Return each of the feed's tables by name, indexed by row, with its times in minutes.

    An optional file that is absent or has no rows gives an empty table.
    """
    return {name: _table(source, members, name) for name in _FILES}


def _table(source: str, members: Mapping[str, bytes], name: str) -> pd.DataFrame:
    needed, optional = (each.split() for each in _FILES[name])
    known, where = set(map(simplify, needed + optional)), f"{source}, {name}.txt"
    found = [text for each, text in members.items() if base_name(each).lower() == f"{name}.txt"]
    text = decode(found[0], where)[0] if found else ""
    if text.strip():
        raw = read_delimited(text, where, lambda cells: len(known & set(map(simplify, cells))))
    elif name in _NEEDED:
        raise InputError(f"{source} has no {name}.txt. Give the whole GTFS feed.")
    else:
        raw = RawTable(where, "CSV", needed, by_rows([]), [])
    missing = [column for column in needed if raw.find(column) is None]
    if missing and len(raw):
        raise InputError(f"{where} has no {listed('column', missing)}. Export the feed again.")
    frame = pd.DataFrame(index=pd.Index(raw.numbers, int))
    for column in needed + optional:
        cells = raw.cells(column)
        if column.endswith(_NUMBERS):
            frame[column], bad = column_numbers(cells)
            refuse(frame, bad, where, f"{column} is not a number. Correct it.")
        elif column.endswith("_time"):
            frame[column] = _minutes(pd.Series(cells, frame.index, str).str.strip(), where, column)
        else:
            tidy = as_code if column.endswith(_CODES) else as_text
            tidied = {cell: tidy(cell) for cell in set(cells)}
            frame[column] = pd.Series([tidied[cell] for cell in cells], frame.index, str)
    return frame


def refuse(frame: pd.DataFrame | pd.Series, rows: Any, where: str, what: str) -> None:
    """Raise an error about the marked rows, if there are any."""
    if rows.any():
        raise InputError(f"{where}, {listed('row', frame.index[rows])}: {what}")


def _minutes(times: pd.Series, where: str, column: str) -> pd.Series:
    """Return the minutes since the service day began, which may run past 24:00."""
    distinct = pd.Series(times.unique(), dtype=str)
    parts = distinct.str.extract(r"^(\d+):(\d\d?)(?::(\d\d?))?$").astype(float)
    minutes = times.map((60 * parts[0] + parts[1] + parts[2].fillna(0) / 60).set_axis(distinct))
    refuse(
        times, minutes.isna() & (times != ""), where, f"{column} is not like 08:30:00. Correct it."
    )
    return minutes.astype(float)


def busiest_services(source: str, feed: Feed) -> set[str]:
    """Return the services that run on the day with most trips, even if the calendar has expired."""
    trips, weekly, dated = feed["trips"], feed["calendar"], feed["calendar_dates"]
    counts, best = trips["service_id"].value_counts(), set(trips["service_id"])
    starts = pd.to_datetime(weekly["start_date"], format="%Y%m%d", errors="coerce").dropna()
    days = {f"{start + pd.Timedelta(days=n):%Y%m%d}" for start in set(starts) for n in range(7)}
    most = 0
    for day in sorted(days | set(dated["date"][dated["date"].str.fullmatch(r"\d{8}")])):
        try:
            weekday = _DAYS[datetime.strptime(day, "%Y%m%d").weekday()]
        except ValueError:
            raise InputError(
                f"{source}, calendar_dates.txt: {day} is not a date like 20240131. Correct it."
            ) from None
        runs = (
            (weekly[weekday] == "1") & (weekly["start_date"] <= day) & (weekly["end_date"] >= day)
        )
        changes = dated[dated["date"] == day].set_index("service_id")["exception_type"]
        services = {*weekly["service_id"][runs], *changes.index[changes == "1"]}
        services -= set(changes.index[changes == "2"])
        if (count := counts[counts.index.isin(services)].sum()) > most:
            best, most = services, count
    return best
