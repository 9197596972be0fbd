"""This module gives each link an id of its own."""

from dataclasses import replace

import numpy as np

from riskcore._arrays import Bools
from riskcore._errors import Message, counted
from riskcore.readers.conform import Table, repeated_ids

_MOST_MISTAKES = 20  # with more repeated ids than this, the repeats are the file's convention


def with_own_ids(table: Table) -> Table:
    """Return the links with distinct ids, or with a problem where a repeat looks like a mistake.

    Some files give one id to both directions of a road, or to every piece of it. Those ids gain
    .1, .2 and so on. A link that is listed twice is always a problem, as it would count twice.
    """
    links = table.frame.reset_index(drop=True)
    if "link_id" not in table.matched:
        ids = [str(number) for number in range(1, len(links) + 1)]
        return replace(table, frame=table.frame.assign(link_id=ids))
    is_repeated = links["link_id"].duplicated(keep=False) & (links["link_id"] != "")
    if not is_repeated.any():
        return table
    shared = links[is_repeated]
    ways = list(zip(shared["link_id"], shared["from_node"], shared["to_node"], strict=True))
    known = set(ways)
    are_opposites = all(start != end and (own, end, start) in known for own, start, end in ways)
    is_listed_twice = shared.duplicated(["link_id", "from_node", "to_node", "geometry"], keep=False)
    count = shared["link_id"].nunique()
    if not (are_opposites or count > _MOST_MISTAKES):
        return table.said(problems=repeated_ids(table, "link_id", is_repeated.to_numpy()))
    if is_listed_twice.any():
        twice = links.index.isin(shared.index[is_listed_twice])
        return table.said(problems=repeated_ids(table, "link_id", twice))
    sharers = "the two directions of a road" if are_opposites else "several links"
    note = Message(
        f"{table.source} gives {sharers} the same id, in {counted(count, 'case')}. "
        "They were told apart by .1, .2 and so on.",
        is_routine=True,
    )
    return _numbered(table, is_repeated.to_numpy()).said(notes=[note])


def with_pieces_apart(table: Table) -> Table:
    """Return the links with distinct ids, where a piece of one line took the id of another."""
    ids = table.frame["link_id"]
    return _numbered(table, (ids.duplicated() & (ids != "")).to_numpy())


def _numbered(table: Table, rows: Bools) -> Table:
    """Give the id of each of these rows the first of .1, .2 and so on that is free."""
    if not rows.any():
        return table
    ids, taken = table.frame["link_id"].to_numpy(object).copy(), set(table.frame["link_id"])
    last: dict[str, int] = {}
    for row in np.flatnonzero(rows):
        own = ids[row]
        while ids[row] in taken:
            last[own] = last.get(own, 0) + 1
            ids[row] = f"{own}.{last[own]}"
        taken.add(ids[row])
    return replace(table, frame=table.frame.assign(link_id=ids))
