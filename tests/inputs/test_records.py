"""Owners, past retrofits and foundations. Every list of them here is made up."""

import json

import numpy as np
import pytest
from scipy.special import ndtr

from riskcore import InputError
from riskcore.fragility.calibration import FITTED, SHARED_SD
from riskcore.fragility.hazus import HAZUS_CLASSES
from riskcore.fragility.mechanism import CHOSEN, EVENT_FACTOR
from riskcore.fragility.past_retrofits import FACTORS
from riskcore.importing.recognition import recognise
from riskcore.inputs.load import load_study
from riskcore.inputs.options import build_options
from riskcore.inputs.records import free_face
from riskcore.readers.columns.bridges import BRIDGES
from riskcore.readers.formats import read_table
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.proposal import direct_batch
from riskcore.simulation.snapshot import snapshot_files, write_snapshot
from riskcore.study.alternatives import Question
from tests.cases import COAST, TWO_TOWNS, make_study, polygons

HEADER = "bridge_id,lon,lat,link_id,class,year_built,owner,retrofit,foundation"
ROWS = {
    "old": "HWB6,1960,state,none,",
    "part": "HWB6,1960,state,partial,",
    "done": "HWB6,1960,city,full,",
    "blank": "HWB6,1960,,,",
    "new": "HWB7,2005,city,,",
    "fine": "HWB6,1960,city,not needed,",
}
PAST = Question("past_retrofits")


def study_of(folder, rows=ROWS, files=(), header=HEADER, **sections):
    lines = [f"{name},-118.0,34.0,main,{cells}" for name, cells in rows.items()]
    table = {"bridges.csv": "\n".join([header, *lines])}
    return make_study(folder, TWO_TOWNS | table | dict(files), **sections)


def offered(study):
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    return {
        name: [options.names[option] for option in options.on_offer(row)[1:]]
        for row, name in enumerate(study.assets.ids)
    }


def test_later_tables_win_and_blanks_and_strangers_change_nothing(tmp_path):
    files = {
        "a.csv": "Structure Number,retrofit,name,owner\n OLD,Yes,Mill Bridge,\nblank,partial,,4\nx,no,,",
        "b.csv": "bridge_id,retrofit,foundation,detour_mi\nblank,Completed,Driven piles,10\nold,,,",
    }
    study = study_of(tmp_path, files=files, bridges={"joins": ["a.csv", "b.csv"]})
    table = study.assets.table.set_index("bridge_id")
    assert table.loc["old", ["retrofit", "name", "owner"]].tolist() == [
        "full",
        "Mill Bridge",
        "state",
    ]
    assert table.loc["blank", ["retrofit", "foundation", "owner"]].tolist() == [
        "full",
        "deep",
        "city",
    ]
    assert table.loc["blank", "detour_km"] == pytest.approx(16.09344)
    assert list(table.index) == list(ROWS)


def test_the_studys_own_record_wins_over_every_table(tmp_path):
    own = {"joins": ["a.csv"], "records": {"old": {"retrofit": "partial"}, "gone": {"owner": "x"}}}
    study = study_of(tmp_path, files={"a.csv": "bridge_id,retrofit\nold,full"}, bridges=own)
    assert study.assets.table["retrofit"][0] == "partial"
    assert any("has no bridge gone" in warning for warning in study.warnings)


def test_a_table_that_contradicts_itself_or_fits_nothing_says_so(tmp_path):
    torn = {"a.csv": "bridge_id,retrofit\nold,full\nold,full\ndone,none\ndone,full"}
    with pytest.raises(
        InputError, match=r"a\.csv, rows 4 and 5: one bridge has two values of retr"
    ):
        study_of(tmp_path, files=torn, bridges={"joins": ["a.csv"]})
    study = study_of(
        tmp_path, files={"a.csv": "bridge_id,retrofit\n1,full"}, bridges={"joins": ["a.csv"]}
    )
    assert any("a.csv says nothing of any bridge" in warning for warning in study.cautions)


def test_a_word_that_is_not_understood_is_unknown_and_is_named(tmp_path):
    study = study_of(tmp_path, {"old": "HWB6,1960,state,phase 2,"})
    assert study.assets.table["retrofit"][0] == ""
    assert any("row 2: retrofit is 'phase 2'" in warning for warning in study.cautions)


def test_a_dropped_list_of_retrofits_is_recognised():
    (finding,) = recognise({"list.csv": b"structure_number,retrofit\n53 0001,full\n"})
    assert (finding.roles, finding.is_sure) == (("joins",), True)


def test_nbis_and_snbis_codes_are_put_in_words(tmp_path):
    (nbi := tmp_path / "nbi.csv").write_text(
        "STRUCTURE_NUMBER_008,LAT_016,LONG_017,OWNER_022,DETOUR_KILOS_019,SERVICE_UND_042B,"
        "YEAR_RECONSTRUCTED_106\n1,34000000,118000000,01,7,5,1995\n2,34000000,118000000,64,0,1,0\n"
    )
    frame = read_table(nbi, BRIDGES).frame
    assert frame["owner"].tolist() == ["state", "federal"]
    assert frame["service_under"].tolist() == ["water", "land"]
    assert frame["detour_km"].tolist() == [7, 0]
    assert frame["year_reconstructed"].fillna(0).tolist() == [1995, 0]
    bridge = {"BID01": "1", "BL05": 34, "BL06": -118, "BCL01": "L01", "BAP05": "C"}
    bridge["SubstructureSets"] = [{"BSB06": "F02"}, {"BSB06": "P01"}]
    bridge["Features"] = [{"BF01": "W01", "BF02": "B"}, {"BF01": "H01", "BF02": "C", "BH17": 5}]
    bridge["Works"] = [{"BW02": 2001, "BW03": "SP1"}, {"BW02": 2010, "BW03": "DK4"}]
    (snbi := tmp_path / "snbi.json").write_text(json.dumps([bridge]))
    row = read_table(snbi, BRIDGES).frame.iloc[0]
    words = row[["owner", "retrofit", "foundation", "service_under"]].tolist()
    assert words == ["county", "partial", "deep", "water"]
    assert [row["detour_km"], row["year_reconstructed"]] == pytest.approx([8.04672, 2001])


def test_a_past_retrofit_raises_the_curves_by_less_where_the_fit_holds_some(tmp_path):
    for family, is_fitted in (("hazus", False), (FITTED, True)):
        study = study_of(tmp_path, fragility={"family": family})
        old, part, done, blank, _, fine = study.assets.fragility.shaking.median
        assert part / old == pytest.approx(FACTORS["partial"])
        assert done / old == pytest.approx(FACTORS["full"])
        assert fine == pytest.approx(blank)
        assert (old[3] < blank[3] < part[3]) == is_fitted


def test_only_what_is_left_to_do_is_on_offer(tmp_path):
    study = study_of(tmp_path)
    every = [
        "Restrainers and seat extenders",
        "Column jackets",
        "Isolation bearings",
        "Replacement",
    ]
    assert offered(study) == {name: [] for name in ROWS} | {
        "old": every,
        "blank": every,
        "part": every[1:],
    }
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    old, part = study.assets.fragility.shaking.median[:2] * options.factor[:2, 2]
    assert part == pytest.approx(old, rel=1e-3)


def test_an_agencys_own_rule_for_a_bridge_or_a_commitment_still_holds(tmp_path):
    rules = [
        {"name": "Steel jacket", "cost": 1e5, "median_factor": 1.5},
        {"name": "Dampers", "cost": 1e5, "median_factor": 1.5},
        {"name": "Dampers", "bridge_id": "done"},
    ]
    found = offered(study_of(tmp_path, retrofit={"option": rules, "force_in": ["fine"]}))
    assert [found[name] for name in ("new", "done")] == [["Dampers"], ["Dampers"]]
    assert found["fine"] == ["Steel jacket", "Dampers"]


def test_plans_can_be_for_some_owners_or_kinds(tmp_path):
    study = study_of(tmp_path, retrofit={"owners": ["State", "county"]})
    assert [name for name, own in offered(study).items() if own] == ["old", "part"]
    notes = " ".join(build_options(study.spec.retrofit, study.assets, study.spec.money).notes)
    assert "No bridge has the owner county" in notes
    assert "1 bridge of unknown owner" in notes
    soft = {"soft.geojson": polygons(("very high", (-118.2, 33.9, -117.8, 34.1)))}
    ground = {"files": soft, "ground_failure": {"liquefaction": "soft.geojson"}}
    for kinds, has_roads in (([], True), (["bridge"], False)):
        found = offered(study_of(tmp_path, retrofit={"kinds": kinds}, **ground))
        assert any(own for name, own in found.items() if name not in ROWS) == has_roads
        assert found["old"]


def test_an_unknown_status_is_asked_about_once_and_only_in_a_state_with_a_programme(tmp_path):
    def asks(study):
        return any("bridges.past_retrofit" in warning for warning in study.cautions)

    assert asks(study := study_of(tmp_path))
    assert study.assets.alternatives[PAST] == {"as-built": 0.75, "retrofitted": 0.25}
    assert not asks(study := study_of(tmp_path, bridges={"past_retrofit": "unknown"}))
    assert len(study.assets.alternatives[PAST]) == 2
    for own in ({"state": "TN"}, {"past_retrofit": "full"}):
        assert not asks(study := study_of(tmp_path, bridges=own))
        assert study.assets.alternatives[PAST] == {"as-built": 1}
    assert study.assets.table["retrofit"].tolist()[3:5] == ["full", ""]


def test_a_bridge_rebuilt_since_1990_counts_as_partly_retrofitted(tmp_path):
    rows = {"a": "1960,1995", "b": "1960,1980"}
    header = "bridge_id,lon,lat,link_id,year_built,year_reconstructed"
    assert study_of(tmp_path, rows, header=header).assets.table["retrofit"].tolist() == [
        "partial",
        "",
    ]


def test_a_plan_gains_nothing_where_the_work_turns_out_to_be_done(tmp_path):
    fragility = study_of(tmp_path).assets.fragility
    felt = {"SA(1.0)": np.log([[0.8], [0.8]]), CHOSEN["past_retrofits"]: np.array([[0], [1]])}

    def closes(factor):
        return fragility.scaled(factor).exceedance(felt)[:, 3, 2]

    now, jacketed, isolated = (closes(np.full((len(ROWS), 4), factor)) for factor in (1, 1.1, 3))
    assert now[1] == pytest.approx(fragility.exceedance(felt)[0, 2, 2])
    assert jacketed[0] < now[0]
    assert jacketed[1] == pytest.approx(now[1])
    assert isolated[1] == pytest.approx(isolated[0])
    assert (closes(1.1) < now).all()  # as the slider on strength


def test_all_bridges_share_one_factor_in_an_event(tmp_path):
    rows = {f"b{number}": "HWB6,1960,,not needed," for number in range(40)}
    earthquakes = Earthquakes(study_of(tmp_path, rows))
    shaking, rng = earthquakes.fragility.shaking, np.random.default_rng(0)
    felt = {"SA(1.0)": np.full((20_000, 1), np.log(0.7))}
    drawn = felt | earthquakes.draw_event_factor(20_000, rng)
    share = (shaking.levels(drawn, rng.standard_normal((20_000, 40))) >= 3).mean(axis=1)
    chance = ndtr(np.log(0.7 / shaking.median[0, 2]) / np.hypot(0.4, SHARED_SD))
    assert share.mean() == pytest.approx(chance, abs=0.005)
    assert ndtr(shaking.margins(felt)[2][0, 0]) == pytest.approx(chance)
    assert share.var() > 4 * chance * (1 - chance) / 40
    assert EVENT_FACTOR in earthquakes.draw(direct_batch(earthquakes, 5), 5, rng).demands


def test_movable_bridges_and_old_trusses_are_weak_but_for_hazus_as_published(tmp_path):
    header = "bridge_id,lon,lat,link_id,year_built,material,design,spans"
    rows = {"lift": "1930,3,16,1", "truss": "1930,3,10,3", "arch": "1930,1,11,3"}
    lift, truss, arch = study_of(tmp_path, rows, header=header).assets.fragility.shaking.median
    assert max(lift[2], truss[2]) < arch[2] / 2
    study = study_of(tmp_path, rows, header=header, fragility={"family": "hazus"})
    assert study.assets.fragility.shaking.median[1] == pytest.approx(
        HAZUS_CLASSES["HWB28"].median_g
    )


def test_weaker_curves_keep_weight_where_subduction_leads(tmp_path):
    trench = {"name": "Trench", "trace": [[-119.0, 31.5], [-119.0, 36.5]], "dip_deg": 15}
    trench |= {"rake_deg": 90, "bottom_km": 30, "m_min": 8.5, "m_max": 9.0, "annual_rate": 0.01}
    faults = [COAST | {"annual_rate": 1e-4}, trench | {"region": "interface"}]
    question = Question("fragility")
    assert study_of(tmp_path).assets.alternatives[question] == {FITTED: 1, "hazus": 0}
    study = study_of(tmp_path, hazard={"fault": faults})
    assert study.assets.alternatives[question] == pytest.approx({FITTED: 0.55, "hazus": 0.45})


@pytest.mark.parametrize("alternatives", [{}, {"past_retrofits": {"retrofitted": 1}}])
def test_a_runs_own_copy_has_the_same_curves(tmp_path, alternatives):
    study = study_of(tmp_path / "study", alternatives=alternatives)
    (copy := tmp_path / "run" / "study").mkdir(parents=True)
    (copy.parent / "run.json").touch()
    write_snapshot(snapshot_files(study), copy)
    stored = load_study(copy)
    assert fingerprint(stored) == fingerprint(study)
    ours, theirs = (own.assets.fragility.shaking for own in (study, stored))
    assert np.array_equal(ours.second.median, theirs.second.median)
    assert offered(stored) == offered(study)


def test_water_is_told_by_the_record_or_else_by_the_name(tmp_path):
    cases = {
        "water,,Elm St OC": 1,
        "land,,Mill Creek": 0,
        ",Los Angeles River,": 1,
        ",,ISLAIS CREEK": 1,
        ",,I-5 over Bay Street": 0,
        ",,CREEK ROAD UC": 0,
        ",,Central Viaduct": 0.5,
        ",,": 0.5,
    }
    rows = {f"b{number}": cells for number, cells in enumerate(cases)}
    study = study_of(tmp_path, rows, header="bridge_id,lon,lat,link_id,service_under,crosses,name")
    assert free_face(study.assets.table).tolist() == list(cases.values())


def test_a_number_with_words_in_its_cell_is_not_dropped_in_silence(tmp_path):
    (file := tmp_path / "bridges.csv").write_text(
        "bridge_id,lon,lat,detour_km\na,-118,34,12.5 km\nb,-118,34.1,unknown\nc,-118,34.2,3\n"
    )
    table = read_table(file, BRIDGES)
    assert table.frame["detour_km"].isna().tolist() == [True, True, False]
    assert [note for note in table.notes if "row 2: detour_km is '12.5 km'" in note]
    assert not [note for note in table.notes if "unknown" in note]
