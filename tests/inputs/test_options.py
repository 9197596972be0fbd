import numpy as np
import pytest

from riskcore import InputError
from riskcore.inputs.built_plan import with_plan
from riskcore.inputs.load import load_study
from riskcore.inputs.option_tables import rules_as_table, rules_from_table
from riskcore.inputs.options import build_options
from riskcore.readers.columns.bridges import PLAN
from riskcore.readers.export import plain_csv
from riskcore.readers.formats import read_table
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.snapshot import snapshot_files, write_snapshot
from riskcore.study.schema import RetrofitSpec
from tests.cases import TWO_TOWNS, make_study

BRIDGES = "bridge_id,lon,lat,class,length_m,deck_width_m\n=1+1,-118,34,HWB8,100,10\nb,-118.01,34,HWB10,20,10\nc,-118.02,34,HWB10,,\n"
RULES = [
    {"name": "Jacket", "bridge_id": "b", "cost": 7},
    {"name": "Jacket", "class": "HWB10", "median_factor": [1, 1.1, 1.2, 1.3]},
    {"name": "Jacket", "cost_per_m2": 2, "median_factor": 1.5},
    {"name": "Rebuild", "class": "HWB10", "cost": 900, "median_factor": 3},
    {"name": "Rebuild", "bridge_id": "c", "available": False},
]


@pytest.fixture
def study(tmp_path):
    return make_study(
        tmp_path / "study", TWO_TOWNS | {"bridges.csv": BRIDGES}, retrofit={"option": RULES}
    )


def test_a_bridges_row_comes_before_its_class_and_that_before_all(study):
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    assert options.cost.tolist() == [[0, 2000, np.inf], [0, 7, 900], [0, 1200, np.inf]]
    assert options.factor[:, 1, 3].tolist() == [1.5, 1.3, 1.3]
    assert options.dearest_total == 4100
    assert options.warnings == ["1 bridge with no length or width got 50 m or 12 m for the cost."]
    assert build_options(RetrofitSpec(), study.assets, study.spec.money).published.any()
    again = rules_from_table(rules_as_table(study.spec.retrofit), "Options")
    assert RetrofitSpec.model_validate({"option": again}).option == study.spec.retrofit.option


def test_an_option_without_a_cost_is_refused(study):
    with pytest.raises(InputError, match="Option 'X' has no cost for bridges"):
        build_options(
            RetrofitSpec(option=[{"name": "X", "median_factor": 2}]), study.assets, study.spec.money
        )


def test_an_exported_plan_becomes_part_of_a_study(study, tmp_path):
    options, file = (
        build_options(study.spec.retrofit, study.assets, study.spec.money),
        tmp_path / "plan.csv",
    )
    file.write_text(plain_csv(options.table(plan := np.array([1, 2, 0]))))
    assert "'=1+1" in file.read_text()
    built = with_plan(study, read_table(file, PLAN))
    write_snapshot(snapshot_files(built), tmp_path / "snapshot")
    expected = study.assets.fragility.shaking.median * options.factors_of(plan)
    assert load_study(tmp_path / "snapshot").assets.fragility.shaking.median == pytest.approx(
        expected
    )

    file.write_text("bridge_id,option\n=1+1,Jacket\nb,Rebuild\n")
    assert fingerprint(with_plan(study, read_table(file, PLAN))) == fingerprint(built)
    file.write_text(plain_csv(options.table(0 * plan)))
    assert fingerprint(with_plan(study, read_table(file, PLAN))) == fingerprint(study)
    file.write_text("bridge_id,option\nc,Rebuild\nd,Jacket\n")
    with pytest.raises(
        InputError, match=r"row 2: the bridge has no option 'Rebuild'.*\n.*row 3: .* no bridge 'd'"
    ):
        with_plan(study, read_table(file, PLAN))
