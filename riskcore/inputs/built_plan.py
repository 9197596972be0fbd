"""A plan of retrofits, built into a study."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from riskcore._arrays import Bools, Floats
from riskcore._errors import raise_problems, suggest
from riskcore.fragility.mechanism import CAUSES, SHAKING
from riskcore.inputs.load import Study
from riskcore.inputs.option_tables import row_factors
from riskcore.inputs.options import build_options, by_mechanism, helped_mechanisms
from riskcore.readers.conform import Table
from riskcore.study.document import validate
from riskcore.study.edits import Key, with_values
from riskcore.study.schema import OptionRule


def with_plan(study: Study, table: Table) -> Study:
    """Return the study as if the plan were built. A row with no factors takes its option's."""
    options, bridges = (
        build_options(study.spec.retrofit, study.assets, study.spec.money),
        study.assets,
    )
    index = {name: i for i, name in enumerate(bridges.ids)}
    (factor, ground_factor), problems = np.ones((2, len(bridges), 4)), []
    causes = np.zeros((len(bridges), 1, len(CAUSES)), bool)
    for number, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        name, option, where = row["bridge_id"], row["option"], f"{table.source}, row {number}"
        if name not in index:
            problems.append(f"{where}: the study has no bridge '{name}'. {suggest(name, index)}")
            continue
        asset, helped = index[name], [SHAKING]
        on_offer = [options.names[offered] for offered in options.on_offer(asset)]
        if not row_factors(row) and option not in on_offer:
            problems.append(
                f"{where}: the bridge has no option '{option}'. {suggest(option, on_offer)}"
            )
            continue
        if option in on_offer:
            own = asset, options.names.index(option)
            factor[asset], ground_factor[asset] = options.factor[own], options.ground_factor[own]
            helped = options.helped(*own) or helped
        if given := row_factors(row):
            is_apart = (factor[asset] != ground_factor[asset]).any()
            factor[asset], ground_factor[asset] = given, ground_factor[asset] if is_apart else given
        if pd.notna(row.get("ground_factor")):
            ground_factor[asset] = row["ground_factor"]
        if row.get("helps"):
            helped = list(
                validate(OptionRule, {"name": option, "helps": row["helps"]}, where).helps or ()
            )
        causes[asset] = np.isin(CAUSES, helped)
    raise_problems(problems)
    helps = helped_mechanisms(bridges, causes)[:, 0]
    factors = by_mechanism(bridges, factor, ground_factor, helps)
    spec = with_values(study.spec, _as_edits(study, factors, helps))
    ground = bridges.ground and replace(bridges.ground, spec=spec.ground_failure)
    stronger = replace(bridges, fragility=bridges.fragility.scaled(factors), ground=ground)
    return replace(study, spec=spec, assets=stronger)


def _as_edits(study: Study, factors: Floats, helps: Bools) -> dict[Key, Any]:
    """Return the keys of study.toml that hold these factors, on top of any that it has."""
    changes: dict[Key, Any] = {}
    for asset, index in zip(*np.nonzero(helps), strict=True):
        name, mechanism = study.assets.ids[asset], study.assets.fragility.mechanisms[index]
        key: Key = "fragility", "bridges", name, "median_factor"
        earlier = getattr(study.spec.fragility.bridges.get(name), "median_factor", None)
        if mechanism.exposed is not None:
            key = "ground_failure", "improved", name, mechanism.name
            built = study.spec.ground_failure.improved.get(name, {})
            earlier = next((x for key, x in built.items() if key == mechanism.name), None)
        changes[key] = (factors[asset, index] * (earlier or 1.0)).tolist()
    return changes
