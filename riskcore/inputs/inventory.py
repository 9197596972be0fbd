"""The structures of an inventory that no result of a study counts, as assets with no roads."""

from pathlib import Path

import numpy as np
import pandas as pd

from riskcore._errors import InputError, Message, counted
from riskcore.inputs.assets import Assets
from riskcore.inputs.bridges import give_ground_and_class, read_bridges
from riskcore.inputs.fragility.alternatives import with_alternatives
from riskcore.inputs.fragility.curves import build_fragility, has_curves
from riskcore.inputs.load import Draft
from riskcore.study.remarks import Remarks

UNLISTED = "some structures are not listed"


def load_others(draft: Draft, folder: Path, said: Remarks) -> Assets | None:
    """Return every structure of the inventory but the draft's own bridges, or None if it has none.

    They are shaken, but the ground never fails under them.
    """
    spec, own = draft.spec, draft.bridges
    table = draft.remarks["bridges"].tables.get("bridges") if own else None
    table = table or read_bridges(spec, folder, said, network=draft.network)
    rows = own.as_shown(own.left_out).drop(columns="reason") if own else table.frame
    is_sound = rows[["lon", "lat"]].notna().all(axis=1) & has_curves(rows, spec.fragility)
    if lost := int((~is_sound).sum()):
        words = f"{counted(lost, 'structure')} of {table.source} with no place or no curves"
        said.warn(Message(f"The list leaves out {words}.", gist=UNLISTED))
    if not is_sound.any():
        if own:
            return None
        raise InputError(f"{table.source} has no structure with a place. Give lon and lat.")
    rows = give_ground_and_class(rows[is_sound].copy(), table, spec, folder, said)
    assets = Assets(
        table=rows.reset_index(drop=True),
        left_out=rows[:0].assign(reason=""),
        fragility=build_fragility(rows, table, spec),
        vs30=rows["vs30"].fillna(spec.hazard.vs30).to_numpy(float),
        serving=np.zeros(0, int),
        served=np.zeros(0, int),
        matches=pd.DataFrame(),
        renamed=spec.bridges.names,
    )
    return with_alternatives(assets, table, spec, None, said)
