"""This module holds the command that fits fragility curves to inspections."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from riskcore._defaults import Method
from riskcore._errors import InputError
from riskcore.cli.common import AsJson, parse_numbers, show

if TYPE_CHECKING:
    from riskcore.fragility.fitting import Fit

_FIELDS = ("median", "beta", "median_interval", "beta_interval", "cases", "fit_p_value")


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    intensity: Annotated[str | None, typer.Option(metavar="COL")] = None,
    damage: Annotated[str | None, typer.Option(metavar="COL")] = None,
    method: Annotated[Method, typer.Option(help="Shinozuka's Method 1 or Method 2.")] = "common",
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COL[:A,B]", help="Split by it, cut at A and B. May repeat."),
    ] = None,
    label: Annotated[
        list[str] | None,
        typer.Option(metavar="X=STATE", help="How to read a damage label. May repeat."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit fragility curves to a table of inspected bridges."""
    from riskcore.figures.evidence import fit_table
    from riskcore.study.fragility.inspections import ALL_ROWS, read_inspections

    labels = dict(text.rpartition("=")[::2] for text in label or [])
    inspections = read_inspections(file, intensity, damage).relabelled(labels)
    columns = dict(text.partition(":")[::2] for text in by or [])
    split = {name: parse_numbers(cuts, "--by") if cuts else [] for name, cuts in columns.items()}
    fits = inspections.fit(method, split)

    def named(group: str, text: str) -> str:
        return text if group == ALL_ROWS else f"{group}: {text}"

    warnings = [named(group, text) for group, each in fits.items() for text in each.warnings]
    if not any(each.curves for each in fits.values()):
        raise InputError(*(f"{file.name}: {text}" for text in warnings))
    read_as = inspections.labels
    result = _as_lists(fits) | {
        "labels": dict(zip(read_as["label"], read_as["state"], strict=True)),
        "warnings": inspections.warnings + warnings,
    }
    tables = {group: fit_table(each) for group, each in fits.items() if each.curves}
    rows = [(group, *row) for group, table in tables.items() for row in table.to_numpy()]
    note = "; ".join(
        f"{name or 'blank'} as {state} ({count:,})" for name, count, state in read_as.to_numpy()
    )
    show(result, as_json, ("Group", *next(iter(tables.values()))), rows, [f"Read {note}."])


def _as_lists(fits: dict[str, Fit]) -> dict[str, Any]:
    """Return the fits as JSON lists, with one entry for each curve."""
    from riskcore.fragility.curves import DAMAGE_STATES

    curves = [(group, curve) for group, each in fits.items() for curve in each.curves]
    return {
        "group": [group for group, _ in curves],
        "state": [DAMAGE_STATES[curve.state] for _, curve in curves],
        **{name: [getattr(curve, name) for _, curve in curves] for name in _FIELDS},
    }
