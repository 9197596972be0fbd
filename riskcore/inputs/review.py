"""The matches that need a look, in the order of what each could change in the plan."""

from contextlib import suppress

import numpy as np
import pandas as pd

from riskcore._errors import InputError
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.assets import Assets
from riskcore.inputs.options import build_options
from riskcore.study.network import Network
from riskcore.study.schema import MoneySpec, RetrofitSpec

_STRONG_SHAKING = np.log([[0.3], [0.6], [1.2]])  # in g
_DAILY_OVER_CAPACITY = 5.0  # for a bridge with no count
_UNPLANNED = 0.1  # a bridge with nothing on offer bears only on its neighbours' worth


def to_review(bridges: Assets, network: Network, spec: RetrofitSpec) -> pd.DataFrame:
    """Return the matches that need a look, with those of the study's plan first, under `in_plan`.

    The order is then by the vehicles whose closure may be misplaced: the bridge's traffic, times
    its chance of closing in strong shaking, times the doubt of its road.
    """
    listed, fragility = bridges.matches[bridges.matches["needs_review"]], bridges.fragility
    felt = dict.fromkeys(fragility.demand_names, _STRONG_SHAKING)
    weight = fragility.exceedance(felt)[..., CLOSING_STATE - 1].mean(axis=0) + 1e-6
    with suppress(InputError):  # which Retrofit shows
        is_open = np.isfinite(build_options(spec, bridges, MoneySpec()).allowed[:, 1:]).any(axis=1)
        weight = weight * np.where(is_open, 1, _UNPLANNED)
    by_id = pd.Series(weight, bridges.ids).reindex(listed.index).fillna(np.median(weight))
    capacity = listed["links"].map(lambda own: network.roads.capacity_vph[list(own[:2])].sum())
    traffic = listed["daily_traffic"].fillna(_DAILY_OVER_CAPACITY * capacity.astype(float))
    doubt = (1 - listed["confidence"]).where(listed["left_out"] == "", 1 - listed["confidence"] / 2)
    stake = traffic.where(traffic > 0, max(traffic.median(), 1)) * by_id * doubt
    in_plan = listed.index.isin(list(spec.kept.plan if spec.kept else ()))
    return listed.assign(in_plan=in_plan).iloc[np.lexsort((-stake.to_numpy(float), ~in_plan))]
