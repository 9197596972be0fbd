import csv
import io
import math

import pytest

from tests.cases import SHARED, TWO_TOWNS, command, command_json, needs_shared, write_study


def test_check_assign_and_inspect(tmp_path, capsys):
    write_study(tmp_path)
    counts = {
        "nodes": 2,
        "links": 2,
        "zones": 2,
        "trips": 3000,
        "bridges": 1,
        "faults": 1,
    }
    assert command_json(capsys, "check", tmp_path).items() >= counts.items()
    hours = 3000 * 10 * (1 + 0.15 * 0.75**4) / 60
    assert command_json(capsys, "assign", tmp_path / "study.toml")[
        "total_travel_time_h"
    ] == pytest.approx(hours)
    for name, text in TWO_TOWNS.items():
        printed = next(csv.DictReader(io.StringIO(command(capsys, "inspect", tmp_path / name)[1])))
        for column, value in next(csv.DictReader(io.StringIO(text))).items():
            assert printed[column] == value.removesuffix(".0")


def test_a_table_of_classes_is_inspected_when_its_kind_is_given(tmp_path, capsys):
    (file := tmp_path / "table.csv").write_text("bridge_id,class\n007,HWB3\n")
    code, output, _ = command(capsys, "inspect", file, "--kind", "classes")
    assert (code, output.split()) == (0, ["bridge_id,class", "007,HWB3"])


def test_run_curve_and_rank(tmp_path, capsys):
    study, run = write_study(tmp_path / "study"), tmp_path / "run"
    arguments = ("run", study, "--out", run, "--solves", 600, "--set", "activity=2")
    result = command_json(capsys, *arguments)
    assert (result["samples"], result["solves"]) == (600, 13)  # intact, or 4 shares by 3 curves
    assert command_json(capsys, *arguments)["samples"] == 600

    doubled = command_json(capsys, "curve", run, "--at", "1.2,99")
    assert doubled["reliable"] == [True, False]
    plain = command_json(capsys, "curve", run, "--at", "1.2", "--set", "activity=1")
    assert doubled["annual_rate"][0] == pytest.approx(2 * plain["annual_rate"][0])
    (bridge,) = command_json(capsys, "rank", run, "--at", 1.2)["bridges"]
    assert bridge["id"] == "b1"
    assert bridge["standard_error"] < bridge["reduction"] < doubled["annual_rate"][0]
    (unchanged,) = command_json(capsys, "rank", run, "--at", 1.5, "--set", "retrofit_factor=1")[
        "bridges"
    ]
    assert unchanged["reduction"] == 0
    assert "Old Bridge" in command(capsys, "rank", run)[1]
    assert "Annual rate" in command(capsys, "curve", run, "--measure", "bridges_damaged")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check nowhere", "no study here"),
        ("curve nowhere", "no run here"),
        ("inspect nothing.csv", "no such file"),
        ("curve RUN --measure time_ratio", "Did you mean 'travel_time_ratio'?"),
        ("curve RUN --at 1,x", "--at is '1,x'"),
        ("curve RUN --set b_valu=1", "Did you mean 'b_value'?"),
        ("curve RUN --set b_value", "write KEY=VALUE"),
        ("curve RUN --set fragility_scale=-1", "fragility_scale is -1"),
        ("curve RUN --set activity.Hil=0", "Did you mean 'Hill'?"),
        ("hazard example --site=34,-118", "Give longitude, then latitude"),
        ("assign example --gap 0", "--gap is 0"),
        ("run example --solves 0", "--solves"),
        ("run example --direct --until-stable 1%", "--until-stable adds weighted samples"),
        ("open nowhere", "no study here"),
        ("retrofit RUN --budget lots", "The budget is 'lots'"),
        ("retrofit RUN --at 2", "either a budget or a target"),
        ("retrofit RUN --at 0.5 --budget 1", "Give a threshold of 1 or more"),
    ],
)
def test_bad_input_exits_2_with_a_message(arguments, message, town_folder, capsys):
    words = [town_folder if word == "RUN" else word for word in arguments.split()]
    code, output, errors = command(capsys, *words)
    assert (code, output) == (2, "")
    assert message in errors


@needs_shared
def test_anaheim(capsys):
    study = SHARED / "studies/anaheim"
    checked = command_json(capsys, "check", study)
    assert [checked[key] for key in ("nodes", "links", "zones", "bridges")] == [416, 914, 38, 147]
    assert (checked["trips"], checked["culverts_left_out"]) == (104_694.4, 780)
    result = command_json(capsys, "run", study, "--solves", 500)
    assert result["samples"] == 500
    # Most of these are overpasses, on streets that the network lacks.
    assert checked["bridges_off_network"] == 123
    assert sum("busy bridges" in warning for warning in result["warnings"]) == 1
    assert command_json(capsys, "curve", result["run"], "--at", 1.01)["reliable"] == [True]


def test_a_verified_plan_agrees_with_a_fresh_run_of_it(town_folder, tmp_path, capsys):
    plan = tmp_path / "plan.csv"
    arguments = ("retrofit", town_folder, "--at", 1.5)
    found = command_json(capsys, *arguments, "--budget", "35%", "--plan-out", plan, "--compare")
    assert sum(row["cost"] for row in found["plan"]) == pytest.approx(found["cost"])
    assert 0.9 * found["budget"] < found["cost"] <= found["budget"]
    assert found["annual_rate_verified"] <= min(found["simple_plans"].values())
    assert "published averages" in " ".join(found["warnings"])

    fresh = ("--out", tmp_path / "run", "--seed", 9, "--direct", "--solves", 12_000)
    command_json(capsys, "run", town_folder / "snapshot", "--plan", plan, *fresh)
    curve = command_json(capsys, "curve", tmp_path / "run", "--at", 1.5)
    error = math.hypot(curve["standard_error"][0], found["standard_error"])
    assert abs(curve["annual_rate"][0] - found["annual_rate_verified"]) < 3 * error
    assert found["annual_rate_before"] - curve["annual_rate"][0] > 4 * error

    reverse = command_json(
        capsys, *arguments, "--target", "50%", "--force-out", found["plan"][0]["bridge_id"]
    )
    assert reverse["annual_rate_preview"] <= reverse["annual_rate_before"] / 2
    assert found["plan"][0]["bridge_id"] not in [row["bridge_id"] for row in reverse["plan"]]


def test_a_hazard_curve_takes_the_ground_from_the_studys_map(tmp_path, capsys):
    points = "lon,lat,vs30\n" + "".join(
        f"{-118 + i / 100},{34 + j / 100},250\n" for i in (-1, 0, 1) for j in (-1, 0, 1)
    )
    files, found = TWO_TOWNS | {"vs30.csv": points}, []
    for hazard in ({"vs30_file": "vs30.csv"}, {"vs30": 250}, {}):
        write_study(tmp_path, files, hazard=hazard)
        found.append(command_json(capsys, "hazard", tmp_path, "--site=-118,34", "--levels", 0.5))
    mapped, given, default = (result["annual_rate"][0] for result in found)
    assert mapped == given > 1.3 * default
    assert "The site's Vs30 is 250 m/s, from the study's map." in found[0]["notes"]
