"""This module holds the command that shows which roads each bridge serves."""

from typing import Annotated

import typer

from riskcore._errors import raise_problems
from riskcore.cli.common import AsJson, StudyArgument, show


def match(
    study: StudyArgument,
    review: Annotated[
        bool, typer.Option("--review", help="Only those that need a look, the most urgent first.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show which roads each bridge serves, and why. Needs no hazard."""
    from riskcore.study.bridges.linking import find_roads_below
    from riskcore.study.bridges.placing import place_bridges, read_bridges, stray_edits
    from riskcore.study.bridges.review import to_review
    from riskcore.study.bridges.served import directions_by_id
    from riskcore.study.document import find_study, read_spec
    from riskcore.study.load import load_roads

    file = find_study(study)
    spec = read_spec(file)
    network, remarks = load_roads(spec, file.parent)
    raise_problems(remarks.problems)
    assert network is not None
    table = read_bridges(spec, file.parent, remarks, network=network)
    bridges = place_bridges(table, spec, file.parent, network, remarks)
    remarks.warn(*stray_edits(table, bridges, spec))
    every = bridges.matches
    listed = to_review(every) if review else every[~every["is_far"]]
    placed = listed.dropna(subset=["lon", "lat"])
    found = find_roads_below(placed, bridges.inventory.loc[placed.index], spec.bridges, network)
    below = dict(zip(placed.index, directions_by_id(found, network), strict=True))
    served = [() if out else links for links, out in listed[["links", "left_out"]].to_numpy()]
    records = [
        {
            "id": name,
            "name": row["name"],
            "links": list(ways),
            "directions": list(ways.values()),
            "below": list(below.get(name, ())),
            "confidence": round(row["confidence"], 3),
            "reason": row["reason"],
            "needs_review": row["needs_review"],
        }
        for (name, row), ways in zip(
            listed.to_dict("index").items(), directions_by_id(served, network), strict=True
        )
    ]
    result = {"bridges": records, "outside": int(every["is_far"].sum())}
    rows = [
        (
            each["id"],
            each["name"],
            ", ".join(each["links"]) or "none",
            f"{each['confidence']:.0%}",
            each["reason"],
        )
        for each in records
    ]
    header = ("Bridge", "Name", "Links", "Confidence", "Reason")
    said = {"warnings": remarks.warnings, "notes": remarks.notes}
    show(result | said, as_json, header, rows, remarks.notes)
