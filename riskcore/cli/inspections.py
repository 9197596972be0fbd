"""The command that lists what to inspect after an earthquake."""

from pathlib import Path
from typing import Annotated

import typer

from riskcore.cli.common import AsJson, StudyArgument, show

_LISTED = 20


def inspections(
    study: StudyArgument,
    shakemap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="grid.xml, or the rasters' folder or zip.")
    ] = None,
    damage: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The findings so far, such as the list filled in."),
    ] = None,
    crews: Annotated[int, typer.Option(min=1, max=100, help="Split the list by area.")] = 1,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The list as .csv, .gpkg, or .html to print."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List every structure on a ShakeMap in the order to inspect them. Roads are optional."""
    from riskcore.charts.response import list_details, list_headline, list_table
    from riskcore.report.inspections import write_inspections
    from riskcore.results.inspections import CHANCES, inspections_of, load_inventory

    inventory, own = load_inventory(study)
    found = inspections_of(inventory, shakemap or own, damage, crews)
    if out:
        write_inspections(found, out)
    table = found.table.drop(columns=[*CHANCES, "stake"]).rename(columns={"bridge_id": "id"})
    table["probabilities"] = found.table[CHANCES].to_numpy().tolist()
    result = {
        "event": found.name,
        "bridges": table.astype(object).where(table.notna(), None).to_dict("records"),
        "warnings": found.cautions,
    }
    first = list_table(found.unseen[:_LISTED])
    notes = f"{list_headline(found)}.", list_details(found)
    show(result, as_json, list(first), first.to_numpy().tolist(), notes)
