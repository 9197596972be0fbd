"""Retrofit options as the rows of a table, in a file or on a page."""

from typing import Any

import pandas as pd

from riskcore.inputs.assets import Assets
from riskcore.inputs.options import FACTOR_COLUMNS
from riskcore.inputs.retrofits import published_for
from riskcore.readers.columns.bridges import OPTIONS
from riskcore.study.document import validate
from riskcore.study.schema import OptionRule, RetrofitSpec


def row_factors(row: dict[str, Any]) -> list[float] | None:
    """Return a row's four factors, if it has any: a state's own, or median_factor, or 1."""
    given = [row[name] for name in FACTOR_COLUMNS]
    if pd.isna([*given, row.get("median_factor")]).all():
        return None
    general = 1.0 if pd.isna(row.get("median_factor")) else row["median_factor"]
    return [general if pd.isna(value) else value for value in given]


def rules_from_table(frame: pd.DataFrame, source: str) -> list[dict[str, Any]]:
    """Turn a table with the columns of OPTIONS into rules, as study.toml holds them."""
    rules = []
    for number, row in zip(frame.index, frame.to_dict("records"), strict=True):
        given = {key: row[key] for key in ("class", "bridge_id", "cost", "cost_per_m2")}
        given |= {
            key: row.get(key) for key in ("cost_share", "least_cost", "helps", "ground_factor")
        }
        given = {"name": row["option"], **given}
        given = {key: value for key, value in given.items() if pd.notna(value) and value != ""}
        given |= {
            "median_factor": row_factors(row),
            "available": False if row["available"] is False else None,
        }
        rules.append(validate(OptionRule, given, f"{source}, row {number}").given())
    return rules


def rules_as_table(spec: RetrofitSpec, bridges: Assets | None = None) -> pd.DataFrame:
    """Return the study's rules, or the published ones, as a table with the columns of OPTIONS."""
    rows = []
    for rule in spec.option or published_for(bridges):
        factors = rule.median_factor or ()
        row = {"option": rule.name, **rule.given(), "available": rule.available is not False}
        row["median_factor"] = factors[0] if len(set(factors)) == 1 else None
        row["helps"] = ", ".join(rule.helps).replace("_", " ") if rule.helps else None
        row["ground_factor"] = rule.ground_factor[0] if rule.ground_factor else None
        rows.append(
            row | dict(zip(FACTOR_COLUMNS, factors if len(set(factors)) > 1 else (), strict=False))
        )
    kinds = {"text": "str", "number": float, "flag": bool}
    columns = {column.name: kinds[column.type] for column in OPTIONS.columns}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)
