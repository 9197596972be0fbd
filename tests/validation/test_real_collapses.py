"""The deaths that the method gives for Loma Prieta's and Northridge's real collapses.

Nothing was fitted to them. docs/money.md has the figures, and says which inputs are unconfirmed.
"""

import pandas as pd
import pytest

from riskcore.simulation.casualties import RATES, occupancy
from tests.cases import CURVE, SHARED, TWO_TOWNS, make_study, needs_shared

# A free road at 90 km/h, whose bridges take their own counts.
LINKS = "link_id,from_node,to_node,capacity_vph,free_flow_min,length_km,two_way\nmain,A,B,20000,12,18,true\n"


def deaths(folder, period, *bridges):
    """Each bridge is its vehicles a day, its length in metres and its spans."""
    rows = (
        f"b{n},{-118.09 + n / 100},34.0,main,{count},{length},{spans},0.2,0.3,0.45,0.7,0.6\n"
        for n, (count, length, spans) in enumerate(bridges)
    )
    header = f"bridge_id,lon,lat,link_id,daily_traffic,length_m,spans,{CURVE}\n"
    study = make_study(
        folder, TWO_TOWNS | {"links.csv": LINKS, "bridges.csv": header + "".join(rows)}
    )
    names = [own.name for own in study.network.periods]
    return RATES[0] * occupancy(study).people[names.index(period)]


def test_loma_prieta_is_near_given_what_fell_and_far_too_low_for_a_viaduct_by_default(tmp_path):
    cypress, as_it_fell, bay_bridge = (170_000, 2000, 83), (170_000, 1400, 2), (240_000, 15, 2)
    found = deaths(tmp_path, "pm", cypress, as_it_fell, bay_bridge)
    assert found == pytest.approx([0.8, 24, 0.36], rel=0.05)  # 42, 42 and 1 died


@needs_shared
def test_northridge_is_near_its_one_death(tmp_path):
    """The bridges that replaced them stand in for those that fell."""
    table = pd.read_csv(SHARED / "data/bridges/la_orange.csv", index_col=0)
    fell = table[table.index.str.match(r"53 279[0-6]")].copy()
    fell.loc[fell.index.str.match(r"53 279[34]"), "adt"] //= 2  # each twin has the whole road's
    found = deaths(tmp_path, "night", *fell[["adt", "structure_length_m", "num_spans"]].to_numpy())
    assert found.sum() == pytest.approx(3.0, rel=0.05)  # 1 died, at 4:31 on a holiday
