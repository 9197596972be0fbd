"""These commands read a study, or one of its parts."""

import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskcore._errors import InputError, raise_problems, suggest
from riskcore.cli.common import AsJson, Encoding, StudyArgument, parse_numbers, show, warn

if TYPE_CHECKING:
    from riskcore.inputs.load import Study


def check(study: StudyArgument, as_json: AsJson = False) -> None:
    """Read and check everything, and say what a run will take."""
    from riskcore.hazard.sources.event_set import EventSet
    from riskcore.inputs.load import load_study
    from riskcore.inputs.summary import network_counts
    from riskcore.study.document import find_study, read_notices

    loaded = load_study(study)
    notices = read_notices(find_study(study))
    counts = network_counts(loaded.network)
    off_network = len(loaded.assets.off_network)
    counts["bridges"] = len(loaded.assets.structures) - off_network
    counts |= {"bridges_off_network": off_network, "faults": len(loaded.hazard.faults)}
    result = counts | {
        "culverts_left_out": int((loaded.assets.left_out["reason"] == "culvert").sum()),
        "transit_lines": loaded.transit.table["line"].nunique() if loaded.transit else 0,
        "transit_bridges": len(set(loaded.transit.bridge)) if loaded.transit else 0,
        "events": loaded.hazard.counts[EventSet.noun],
        "sources": loaded.hazard.counts,
        "warnings": loaded.warnings,
        "notes": loaded.notes,
        "notices": notices,
    }
    rows = [
        (name.capitalize().replace("_", " "), f"{count:,.0f}") for name, count in counts.items()
    ]
    show(result, as_json, ("", ""), rows, [*loaded.notes, *notices])
    if not as_json:  # a script does not wait for the timing
        _say_cost(loaded)


def _say_cost(study: "Study") -> None:
    from riskcore.charts.wording import duration
    from riskcore.results.sampling import expected_cost

    typer.echo("Timing a few samples…", err=True)
    try:
        seconds, gigabytes = expected_cost(study)
    except InputError as error:
        warn(error.problems)
        return
    print(
        f"A run of {study.first_samples:,} samples will take about {duration(seconds)} on this"
        f" machine, and up to {gigabytes:.1f} GB."
    )


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    kind: Annotated[str | None, typer.Option(help="The table, such as links or bridges.")] = None,
    crs: Annotated[str | None, typer.Option(help="Where the file names none.")] = None,
    length_unit: Annotated[str | None, typer.Option(help="m, km, ft or mi.")] = None,
    time_unit: Annotated[str | None, typer.Option(help="s, min or h.")] = None,
    speed_unit: Annotated[str | None, typer.Option(help="kph, mph or m/s.")] = None,
    layer: Annotated[str | None, typer.Option(help="A layer, sheet, matrix or zip member.")] = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Print one input file as Riskcore understood it, as CSV, or summarise a source model."""
    from riskcore.cli.source_models import show_source_model
    from riskcore.readers.columns.hazard import GRID, INTERFACE
    from riskcore.readers.export import to_csv, to_records
    from riskcore.readers.formats import read_unchecked
    from riskcore.readers.registry import ROLES
    from riskcore.readers.source_models.formats import is_published_model, read_source_model
    from riskcore.readers.source_models.tables import source_model_of
    from riskcore.study.document import validate
    from riskcore.study.files import read_options
    from riskcore.study.schema import StudySpec

    if kind is None and is_published_model(file):
        show_source_model(read_source_model(file), as_json)
        return
    kinds = {own.name: own for entry in ROLES.values() for own in entry.tables}
    if kind is not None and kind not in kinds:
        raise InputError(f"--kind is '{kind}'. {suggest(kind, kinds)}")
    given = {
        "crs": crs,
        "length_unit": length_unit,
        "time_unit": time_unit,
        "speed_unit": speed_unit,
    }
    spec = validate(StudySpec, {"network": given, "encoding": encoding}, "Options")
    options = read_options(spec, Path(), "links", needs_coordinates=False)
    table = read_unchecked(file, kinds.get(kind or ""), replace(options, layer=layer))
    if table.problems and not kind:
        guess = f"{table.source} was read as {table.kind.name}. If it is not, give --kind."
        raise InputError(guess, *table.problems)
    table.checked()
    if table.kind in (GRID, INTERFACE):
        source_model_of(table)  # checks the rules between its columns
    if "lon" in table.frame and (table.frame[["lon", "lat"]].abs() > [180, 90]).any(axis=None):
        what = "the coordinates are not longitude and latitude. Give --crs, or swap the two."
        table = table.said(notes=[f"{table.source}: {what}"])
    if as_json:
        result = {"kind": table.kind.name, "format": table.format, "columns": table.matched}
        rows = to_records(table.frame, table.kind)
        show(result | {"rows": rows, "warnings": table.notes}, True, (), ())
    else:
        sys.stdout.buffer.write(to_csv(table.frame, table.kind).encode())
        warn(table.notes)


def assign(
    study: StudyArgument,
    gap: Annotated[
        float | None, typer.Option(help="Relative gap; the study's unless given.")
    ] = None,
    compare: Annotated[
        bool,
        typer.Option("--compare", help="Also solve it with no aggregation, and say how far apart."),
    ] = False,
    counts: Annotated[
        bool, typer.Option("--counts", help="Also compare its flows with the traffic counts.")
    ] = False,
    flows: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write each link's traffic in a day.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve the intact network. Needs only [network], and no coordinates."""
    from riskcore._files import check_outputs, write_outputs
    from riskcore.charts.counts import bands_table, counts_words
    from riskcore.demand.aggregation import shift
    from riskcore.demand.weekday import Weekday
    from riskcore.inputs.calibration import check_counts, with_counts
    from riskcore.inputs.network import load_network
    from riskcore.inputs.network_checks import network_warnings
    from riskcore.readers.export import plain_csv
    from riskcore.results.everyday import flows_frame
    from riskcore.study.document import find_study, read_spec
    from riskcore.study.network import assignment
    from riskcore.study.remarks import Remarks

    file, remarks = find_study(study), Remarks()
    spec = read_spec(file)
    gap = spec.simulation.gap if gap is None else gap
    if not 0 < gap < 1:
        raise InputError(f"--gap is {gap:g}. Give a relative gap above 0, such as 1e-6.")
    check_outputs([flows] if flows else [])
    network = load_network(spec, file.parent, remarks, needs_coordinates=counts)
    remarks.warn(*network_warnings(network.unaggregated or network))
    if counts or not spec.network.demand or (flows and (abs(network.lonlat) <= 180).all()):
        fitted, remarks = with_counts(spec, file.parent, (network, remarks))
        raise_problems(remarks.problems)
        network = fitted or network
    weekday = Weekday(network, spec.simulation, gap)
    solved = weekday.peak.intact
    if not solved.converged:
        remarks.warn(
            f"The traffic had not quite settled: its relative gap is {solved.relative_gap:.1e}, "
            f"against {gap:g}. Raise simulation.max_iterations, or ask for less."
        )
    names = ("total_travel_time_h", "relative_gap", "lost_trips", "iterations", "converged")
    rows = [
        ("Total travel time", f"{solved.total_travel_time_h:,.2f} vehicle-hours"),
        ("Relative gap", f"{solved.relative_gap:.1e} after {solved.iterations} iterations"),
        ("Lost trips", f"{solved.lost_trips:,.0f} per hour"),
    ]
    result = {name: getattr(solved, name) for name in names} | {"warnings": remarks.warnings}
    if compare:
        full = (
            assignment(network.unaggregated, spec.simulation).solve(gap=gap)
            if network.unaggregated
            else solved
        )
        moved = shift(network, solved, full)
        result |= {"full_travel_time_h": full.total_travel_time_h, "aggregation": asdict(moved)}
        remarks.note(str(moved))
    if counts:
        if not (found := check_counts(spec, file.parent, weekday)):
            raise InputError(
                f"{file.name} has no counts. Set network.counts, or give bridges' daily_traffic."
            )
        share = network.peak_share
        result["counts"] = [
            {"id": name, "counted": share * count, "modelled": share * flow}
            | {"counted_a_day": count, "modelled_a_day": flow}
            for name, count, flow in zip(
                found.counts.ids, found.counts.daily.tolist(), found.modelled.tolist(), strict=True
            )
        ]
        result["count_errors"] = {name: errors._asdict() for name, errors in found.errors.items()}
        result["count_bands"] = [
            {
                "from": band.low,
                "counts": band.counts,
                "rms": band.errors.rms,
                "standard": band.allowed_rms,
            }
            for band in found.by_volume
        ]
        result["lacks_outside"] = found.lacks_outside
        remedy = " To do that, set network.add_outside = true." if found.lacks_outside else ""
        remarks.note(counts_words(found) + remedy)
        remarks.note(bands_table(found).to_string(index=False))
    if flows:
        write_outputs({flows: plain_csv(flows_frame(weekday)).encode()})
    show(result | {"notes": remarks.notes}, as_json, ("", ""), rows, remarks.notes)


def hazard(
    study: StudyArgument,
    site: Annotated[str, typer.Option(metavar="LON,LAT")],
    levels: Annotated[str, typer.Option(metavar="A,B", help="In g.")] = "0.05,0.1,0.2,0.5,1",
    intensity: Annotated[str, typer.Option(help="PGA, SA(0.3) or SA(1.0).")] = "SA(1.0)",
    compare: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An official hazard curve for the site.")
    ] = None,
    curve: Annotated[
        str, typer.Option(metavar="WORDS", help="Only the curves whose labels have these words.")
    ] = "",
    weigh: Annotated[
        float | None,
        typer.Option(min=0, max=1, help="Save the study scaled to that curve, with this weight."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give a site's hazard curve, by integration. It needs only [hazard]."""
    import numpy as np

    from riskcore.cli.source_models import curves_at, save_scaled, show_comparisons
    from riskcore.hazard.intensities import PERIOD_S
    from riskcore.inputs.hazard.loading import load_rupture_sources
    from riskcore.inputs.hazard.official import compare_with_official, with_scaling
    from riskcore.inputs.hazard.official_choice import in_basin, load_official_curve
    from riskcore.inputs.hazard.vs30 import site_at
    from riskcore.inputs.summary import site_hazard
    from riskcore.study.document import find_study, read_spec
    from riskcore.study.remarks import Remarks

    point, levels_g = parse_numbers(site, "--site"), parse_numbers(levels, "--levels")
    if len(point) != 2 or abs(point[0]) > 180 or abs(point[1]) > 90:
        raise InputError(f"--site is '{site}'. Give longitude, then latitude: --site=-118.2,34.1")
    if min(levels_g) <= 0:
        raise InputError(f"--levels is '{levels}'. Give intensities above 0, in g.")
    name = next((known for known in PERIOD_S if known == intensity.upper()), None)
    if name is None:
        raise InputError(f"--intensity is '{intensity}'. {suggest(intensity, PERIOD_S)}")
    if (curve or weigh is not None) and not compare:
        raise InputError("--curve and --weigh need an official curve. Add --compare FILE.")
    file, remarks = find_study(study), Remarks()
    spec = read_spec(file)
    if spec.hazard.events and not (
        spec.hazard.fault or spec.hazard.faults or spec.hazard.source_models
    ):
        raise InputError(
            f"{file.name} has an event set and no faults. A hazard curve needs faults."
        )
    lonlat = np.array([point])
    sources = load_rupture_sources(spec, file.parent, lonlat, remarks)
    if compare:
        curves = curves_at(compare, (point[0], point[1]), name, curve)
        in_basins = (in_basin(official, spec, file.parent) for official in curves)
        compared = [compare_with_official(spec, sources, official) for official in in_basins]
        if weigh is not None:
            remarks.warn(*save_scaled(file, compare, curves, weigh))
        show_comparisons(compared, remarks, as_json, weigh)
        return
    if spec.alternatives.hazard:
        official = load_official_curve(spec, file.parent, lonlat, remarks)
        sources = with_scaling(sources, spec, official, remarks)
    place, ground = site_at(spec, file.parent, *point)
    remarks.note(ground)
    by_source = site_hazard(spec, sources, place, levels_g, name)
    rates = by_source.sum(axis=0)
    rows = [
        (f"{level:g}", f"{rate:.3e}", f"{1 / rate:,.0f}" if rate > 1e-12 else "")
        for level, rate in zip(levels_g, rates, strict=True)
    ]
    groups = {name: by_source[members].sum(axis=0) for name, members in sources.groups.items()}
    result = {"levels_g": levels_g, "annual_rate": rates, "by_group": groups}
    result |= {"warnings": remarks.warnings, "notes": remarks.notes}
    show(result, as_json, (f"{name} (g)", "Annual rate", "Return period (years)"), rows, [ground])


def match(
    study: StudyArgument,
    review: Annotated[
        bool, typer.Option("--review", help="Only those that need a look, the most urgent first.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show which roads each bridge serves, and why. Needs no hazard."""
    from riskcore.inputs.bridges import add_off_network, place_bridges, read_bridges, stray_edits
    from riskcore.inputs.load import load_roads
    from riskcore.inputs.review import to_review
    from riskcore.matching.linking import find_roads_below
    from riskcore.matching.served import directions_by_id
    from riskcore.study.document import find_study, read_spec

    file = find_study(study)
    spec = read_spec(file)
    network, remarks = load_roads(spec, file.parent)
    raise_problems(remarks.problems)
    assert network is not None
    table = read_bridges(spec, file.parent, remarks, network=network)
    bridges = place_bridges(table, spec, file.parent, network, remarks)
    bridges = add_off_network(bridges, (), table, spec, file.parent, remarks)
    remarks.warn(*stray_edits(table, bridges, spec))
    every = bridges.matches
    listed = to_review(bridges, network, spec.retrofit) if review else every[~every["is_far"]]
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
            record["id"],
            record["name"],
            ", ".join(record["links"]) or "none",
            f"{record['confidence']:.0%}",
            record["reason"],
        )
        for record in records
    ]
    header = ("Bridge", "Name", "Links", "Confidence", "Reason")
    said = {"warnings": remarks.warnings, "notes": remarks.notes}
    show(result | said, as_json, header, rows, remarks.notes)
