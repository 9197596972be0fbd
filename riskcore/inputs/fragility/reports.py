"""What is known of bridges after an event: their damage, and any closure."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskcore._errors import listed, raise_problems
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.inputs.fragility.inspections import state_of_label
from riskcore.inputs.joins import loose_ids
from riskcore.readers.columns.bridges import DAMAGE
from riskcore.readers.conform import Table
from riskcore.readers.export import to_csv
from riskcore.readers.formats import read_table

FINDING = "finding"  # the column that inspectors fill in
_CLOSED_WORDS = ("closed", "close", "closure", "shut")
_OPEN_WORDS = ("open", "opened", "reopened", "ok")


class Report(NamedTuple):
    """What is known of one bridge."""

    state: int = 0  # of damage
    closed: bool = False  # whatever its damage would leave open
    days: float | None = None  # until it is back in full service, if known

    @property
    def is_graded(self) -> bool:
        """Tell whether its damage is known. That of a bridge which is only closed is not."""
        return bool(self.state) or not self.closed

    @property
    def words(self) -> str:
        """Say what is known, but for the days."""
        damage = DAMAGE_STATES[self.state].capitalize()
        if self.closed:
            return f"{damage}, closed" if self.state else "Closed"
        return damage


def is_sheet(table: Table) -> bool:
    """Tell whether a table is a crew's sheet, which tells of some bridges and never of all."""
    return table.matched.get("damage", "").strip().lower() == FINDING


def is_sheet_file(path: Path) -> bool:
    return is_sheet(read_table(path, DAMAGE))


def read_reports(
    path: Path, ids: Sequence[str], *, strict: bool = True, skips_blanks: bool = True
) -> tuple[dict[str, Report], list[str]]:
    """Read a table of damaged or closed bridges.

    Args:
        path: The table. If it has no column of damage or of closure, it lists closed bridges.
        ids: The inventory's. An id that is not among them is compared again without spaces, case
            and leading zeros.
        strict: Refuse an id that is not found. Otherwise its row is left out, with a warning.
        skips_blanks: Take a row with no damage as not yet seen. Otherwise it is undamaged.

    Returns:
        The reports by the inventory's ids, and warnings on how the file was read.
    """
    table = read_table(path, DAMAGE)
    frame, notes = table.frame, list(table.notes)
    known = pd.Series(list(ids), dtype=str)
    loose = loose_ids(known)
    is_alone = ~loose.duplicated(keep=False)
    alike = loose_ids(frame["bridge_id"]).map(
        dict(zip(loose[is_alone], known[is_alone], strict=True))
    )
    found = frame["bridge_id"].where(frame["bridge_id"].isin(known), alike)
    words = frame["damage"].str.normalize("NFKC").str.strip(" .").str.lower()
    closed = words.isin(_CLOSED_WORDS) | frame["closed"].astype(bool)
    state = words.where(~words.isin([*_CLOSED_WORDS, *_OPEN_WORDS]), "").map(state_of_label)
    is_told = pd.Series(True, frame.index)
    if not {"damage", "closed"} & table.matched.keys():
        closed[:] = True
        notes.append(f"{table.source} has no column 'damage', so each of its bridges is closed.")
    elif "damage" in table.matched:
        is_blank = (words == "") & ~closed
        if not skips_blanks:
            notes += table.flag(is_blank, "no damage is given, so it is taken as none.")
        elif not is_sheet(table):
            notes += table.flag(is_blank, "no damage is given, so it is taken as not yet seen.")
        is_told &= ~(is_blank & skips_blanks)
    found = found.where(is_told)
    problems = table.flag(found.notna() & found.duplicated(), "a bridge is repeated. Keep one row.")
    if state.isna().any():
        labels = listed("label", map(repr, frame["damage"][state.isna()].unique()))
        remedy = f"Use {', '.join(DAMAGE_STATES)} or closed."
        problems += table.flag(state.isna(), f"unknown damage {labels}. {remedy}")
    if (is_stray := found.isna() & is_told).any():
        strays = listed("bridge", frame["bridge_id"][is_stray])
        said = table.flag(is_stray, f"the study has no {strays}. Its ids are like '{ids[0]}'.")
        (problems if strict or found.isna().all() else notes).extend(said)
    raise_problems(problems)
    rows = zip(found, state, closed, frame["days"], strict=True)
    reports = {
        name: Report(int(damage), bool(is_closed), None if np.isnan(days) else float(days))
        for name, damage, is_closed, days in rows
        if isinstance(name, str)
    }
    return reports, notes


def reports_csv(reports: Mapping[str, Report]) -> str:
    """Return the text of a table that `read_reports` reads back."""
    rows = [
        (name, DAMAGE_STATES[r.state] if r.is_graded else "closed", r.closed, r.days)
        for name, r in reports.items()
    ]
    frame = pd.DataFrame(rows, columns=["bridge_id", "damage", "closed", "days"])
    return to_csv(frame.astype({"days": float}), DAMAGE, always=list(frame))
