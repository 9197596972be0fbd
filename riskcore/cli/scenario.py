"""The command that takes one event through the network."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore._defaults import DEFAULT_REALISATIONS
from riskcore.cli.common import (
    AsJson,
    SliderSettings,
    StudyArgument,
    parse_sliders,
    show,
    with_progress_bar,
)

if TYPE_CHECKING:
    from riskcore.results.event import EventDamage, EventOutcomes
    from riskcore.results.repairs import RepairOrder

_LISTED = 20


def scenario(
    study: StudyArgument,
    shakemap: Annotated[
        Path | None, typer.Option(metavar="FILE", help="grid.xml, or the rasters' folder or zip.")
    ] = None,
    uncertainty: Annotated[
        bool, typer.Option(help="Use the ShakeMap's, where it gives one.")
    ] = True,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help="Or a rupture of this fault.")
    ] = None,
    magnitude: Annotated[
        float | None, typer.Option(help="The fault's largest, or the ShakeMap's, unless given.")
    ] = None,
    position: Annotated[float, typer.Option(help="Along the fault, from 0 to 1.")] = 0.5,
    event: Annotated[str | None, typer.Option(metavar="ID", help="Or one of an event set.")] = None,
    damage: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Bridges known to be damaged or closed; alone or as well."
        ),
    ] = None,
    realisations: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help=f"Also solve the traffic this many times, such as {DEFAULT_REALISATIONS}.",
        ),
    ] = None,
    day: Annotated[
        float | None, typer.Option(min=0, help="Of the recovery; the study's unless given.")
    ] = None,
    recovery: Annotated[
        bool, typer.Option("--recovery", help="Also solve the whole recovery.")
    ] = False,
    crews: Annotated[
        int | None, typer.Option(min=1, help="Repairs at a time; no limit unless given.")
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Retrofits to take as built.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    settings: SliderSettings = None,
    as_json: AsJson = False,
) -> None:
    """Show one event's shaking and damage and, if asked, the traffic and its recovery."""
    from riskcore.inputs.load import load_study
    from riskcore.results.asked_event import choose_event, own_shakemap, solve_if_asked
    from riskcore.results.asking import study_as_asked
    from riskcore.results.inspections import load_inventory
    from riskcore.results.repairs import repair_order

    found = choose_event(
        study_as_asked(load_study(study), parse_sliders(settings), plan),
        shakemap=shakemap,
        fault=fault,
        event=event,
        damage=damage,
        magnitude=magnitude,
        position=position,
        uncertainty=uncertainty,
        otherwise=own_shakemap(study),
        others=lambda: load_inventory(study)[0].others,
    )
    result = _damage_keys(found)
    header, rows, notes = _likeliest(found) if found.event.shakes else _known(found)
    work = partial(solve_if_asked, found, realisations=realisations, day=day, recovery=recovery)
    if solved := with_progress_bar(partial(work, crews=crews, seed=seed)):
        result |= _outcome_keys(*solved)
        notes += _outcome_notes(*solved)
    if crews and damage:
        order = with_progress_bar(partial(repair_order, found, crews))
        result["repairs"] = order.jobs.rename(columns={"bridge_id": "id"}).to_dict("records")
        result["repair_totals"] = order.totals.reset_index().to_dict("records")
        notes += _repair_notes(order)
    show(result, as_json, header, rows, notes)


def _damage_keys(found: EventDamage) -> dict[str, Any]:
    from riskcore.fragility.curves import DAMAGE_STATES

    table, records = found.frame(), []
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        chances, kind = [row.pop(state) for state in DAMAGE_STATES], row.pop("kind")
        causes = {cause: row.pop(f"closed_by_{cause}") for cause in found.by_cause}
        record = {"id": row.pop("bridge_id"), **row}
        record["probabilities"] = None if chances[0] is None else chances
        records.append(record | ({"kind": kind, "closed_by": causes} if causes else {}))
    bridges = len(found.study.assets.structures)
    return {
        "event": found.event.name,
        "bridges": records[:bridges],
        "sections": records[bridges:],
        "ground_failure": found.ground_failure,
        "families": [
            {"name": name, "weight": weight, "at_least": at_least}
            for name, weight, *at_least in found.families_frame().to_numpy()
        ],
        "outside": table["bridge_id"][~found.event.assessed].tolist(),
        "warnings": found.cautions,
    }


def _likeliest(found: EventDamage) -> tuple[list[str], list[list[str]], list[str]]:
    """Return a header, the assets likeliest to have extensive damage or worse, and notes."""
    from riskcore.charts.ground import closures_table
    from riskcore.charts.scenario import family_table
    from riskcore.charts.wording import asset_noun
    from riskcore.fragility.curves import CLOSING_STATE, DAMAGE_STATES

    study, table = found.study, found.frame()[found.event.assessed]
    closes = table[list(DAMAGE_STATES[CLOSING_STATE:])].sum(axis=1)
    listed = table.loc[closes.nlargest(_LISTED).index]
    rows = [
        [key, name, f"{intensity:.3f}", *(f"{chance:.1%}" for chance in chances)]
        for key, name, intensity, *chances in listed[
            ["bridge_id", "name", "intensity_g", *DAMAGE_STATES]
        ].to_numpy()
    ]
    which = asset_noun(study.assets, plural=True)
    families = family_table(found.by_family(), found.family_weights).to_numpy()
    notes = [f"{found.event.name}: the {which} likeliest to have extensive damage or worse."]
    notes += [
        f"{name} (weight {weight}) expects {some} damaged, {bad} extensively or worse, and "
        f"{down} collapsed."
        for name, weight, some, bad, down in families
    ]
    notes.append(found.ground_failure)
    if found.by_cause:
        for cause in closures_table(study.assets, found.by_cause).to_dict("records"):
            title = cause.pop("Closed by")
            counts = ", ".join(f"{count} {str(kind).lower()}" for kind, count in cause.items())
            notes.append(f"  {title} alone is expected to close {counts}.")
    header = ["Id", "Bridge", study.spec.fragility.axis, *map(str.capitalize, DAMAGE_STATES)]
    return header, rows, notes


def _known(found: EventDamage) -> tuple[list[str], list[list[str]], list[str]]:
    """Return a header, the bridges that are known to be damaged or closed, and a note."""
    names = dict(zip(found.study.assets.ids, found.study.assets.names, strict=True))
    rows = [
        [key, names[key], report.words, "" if report.days is None else f"{report.days:g}"]
        for key, report in (found.reports or {}).items()
        if key in names and (report.closed or report.state)
    ]
    return ["Id", "Bridge", "Is", "Days"], rows, [f"{found.event.name}."]


def _outcome_keys(outcomes: EventOutcomes, day: float) -> dict[str, Any]:
    recovery, table = outcomes.recovery_frame(), outcomes.frame(day)
    return {
        "day": day,
        **table["mean"][["cost_a_day", "hours_a_day", "truck_hours"]].to_dict(),
        "simple_cost_a_day": outcomes.simple_cost_a_day,
        "outcomes": table.to_dict("index"),
        "cut_off": outcomes.cut_off_frame(day)["name"].tolist(),
        **({} if recovery is None else {"recovery": recovery.to_dict("records")}),
        "warnings": outcomes.cautions,
    }


def _outcome_notes(outcomes: EventOutcomes, day: float) -> list[str]:
    from riskcore.charts.scenario import outcome_table, simple_words

    table = outcome_table({"Outcome": outcomes.solved}, day).to_numpy()
    return [
        f"On day {day:g}, the mean and nine realisations in ten:",
        *(f"  {name}: {text}" for name, text in table if text != "…"),
        simple_words(outcomes),
    ]


def _repair_notes(order: RepairOrder) -> list[str]:
    from riskcore.charts.response import jobs_table, order_headline

    rows = jobs_table(order)[:_LISTED].to_numpy()
    lines = (f"  {n}. {name} (crew: {crew}), days {a} to {b}" for n, name, _, crew, a, b, _ in rows)
    return [f"{order_headline(order)}:", *lines]
