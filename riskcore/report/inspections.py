"""The list of inspections as a file: for print, for a spreadsheet or for a GIS."""

from datetime import UTC, datetime
from pathlib import Path

from markupsafe import Markup

from riskcore._errors import InputError
from riskcore._files import write_outputs
from riskcore.charts.response import list_details, list_headline, list_table
from riskcore.maps.inspections import inspection_map
from riskcore.maps.svg import Atlas
from riskcore.report.templates import template
from riskcore.results.inspections import NOT_REVIEWED, Inspections
from riskcore.results.remedies import in_print

PRINTED = 40  # for each crew


def inspections_html(found: Inspections, crew: int | None = None) -> bytes:
    """Return a map and the first structures of each crew, or of one, with blanks for findings."""
    atlas, unseen, pages = Atlas(), found.unseen, []
    for number, rows in (unseen[unseen["crew"] == crew] if crew else unseen).groupby("crew"):
        drawn = inspection_map(found, rows[:PRINTED], 400)
        pages.append(
            {
                "crew": number if found.table["crew"].max() > 1 else None,
                "map": Markup(atlas.draw(drawn, "The structures to inspect")),
                "legend": drawn.legend,
                "table": list_table(rows[:PRINTED]).assign(Finding=""),
                "count": len(rows),
            }
        )
    return (
        template("inspections.html")
        .render(
            study=found.inventory.spec.name,
            is_made_up=found.inventory.spec.illustrative,
            time=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            headline=list_headline(found),
            details=f"{list_details(found)} {NOT_REVIEWED}",
            cautions=list(map(in_print, found.cautions)),
            definitions=Markup(atlas.definitions),
            pages=pages,
        )
        .encode()
    )


FORMATS = {".csv": Inspections.csv, ".gpkg": Inspections.geopackage, ".html": inspections_html}


def write_inspections(found: Inspections, out: Path) -> None:
    """Write the list in the format that the file's name ends in."""
    if (make := FORMATS.get(out.suffix.lower())) is None:
        raise InputError(f"{out.name}: end the name in one of {', '.join(FORMATS)}.")
    write_outputs({out: make(found, None)})
