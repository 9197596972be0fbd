import csv
import io
import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pyogrio
import pytest

from riskcore._numbers import money
from riskcore.charts.chart import chart_csv, chart_numbers
from riskcore.charts.wording import odds
from riskcore.maps.layers import Map
from riskcore.report import chapters
from riskcore.results.case_results import CaseResults
from riskcore.results.ranking import preview_ranking
from riskcore.study.schema import Case
from tests.cases import HOSTILE, command_json


@pytest.fixture(scope="module")
def case_results(rail_run):
    return CaseResults(rail_run, rail_run.study.spec, Case(name="Test"))


def test_every_export_holds_the_results_and_keeps_names_as_text(
    rail_study, rail_folder, case_results, tmp_path, capsys
):
    command_json(capsys, "export", rail_folder, "--out", tmp_path / "out", "--budget", "100%")
    package, study = tmp_path / "out/results.gpkg", case_results.run.study
    for name, count in (("bridges", len(study.assets)), ("roads", 13), ("zones", 10)):
        features = json.loads((tmp_path / f"out/{name}.geojson").read_text())["features"]
        about, _, shapes, fields = pyogrio.raw.read(package, layer=name)
        assert (len(features), len(shapes), about["crs"]) == (count, count, "EPSG:4326")
        for column, values in zip(about["fields"], fields, strict=True):
            assert [each["properties"][column] for each in features] == values.tolist()
        if name == "bridges":
            bridges = {each["properties"]["name"]: each["properties"] for each in features}
        if name == "roads":
            port_road = features[-1]["properties"]
    port = bridges[HOSTILE[2]]
    assert set(HOSTILE) < bridges.keys()
    assert (port["rank_verified"], port["retrofit"]) == (True, "Restrainers and seat extenders")
    assert port_road["closed_in_50y"] == pytest.approx(port["extensive_in_50y"], rel=1e-4)

    cells = [
        cell for row in openpyxl.load_workbook(tmp_path / "out/plan.xlsx")["Plan"] for cell in row
    ]
    assert HOSTILE[2] in [cell.value for cell in cells]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    command_json(
        capsys,
        "run",
        rail_study,
        "--out",
        tmp_path / "built",
        "--solves",
        5,
        "--plan",
        tmp_path / "out/plan.xlsx",
    )


def test_a_formula_in_a_plan_is_text_in_excel(rail_folder, case_results, tmp_path, capsys):
    forced = case_results.run.study.assets.ids[case_results.run.study.assets.names.index("=1+1")]
    found = command_json(
        capsys,
        "retrofit",
        rail_folder,
        "--budget",
        "30%",
        "--force-in",
        forced,
        "--plan-out",
        tmp_path / "p.xlsx",
        "--appraise",
    )
    (cell,) = [
        cell
        for row in openpyxl.load_workbook(tmp_path / "p.xlsx")["Plan"]
        for cell in row
        if cell.value == "=1+1"
    ]
    assert (cell.data_type, cell.quotePrefix) == ("s", True)
    assert found["benefit_cost_ratio"] == pytest.approx(
        1 + found["net_present_value"] / found["present_cost"]
    )


def test_a_charts_numbers_are_those_that_it_draws(case_results):
    curve, ranked = case_results.estimate.exceedance, preview_ranking(case_results)
    ranking = ranked.order
    table = chart_numbers(next(iter(chapters.how_often(case_results, 300).pictures.values())))
    line = table[table["series"] == "Mean, with sampling band"]
    assert len(line) > 20
    assert line["Annual rate"].to_numpy() == pytest.approx(
        curve.at(line.iloc[:, 1].to_numpy()).annual_rate
    )

    figure = next(iter(chapters.which_bridges(ranked, 300).pictures.values()))
    header, *rows = csv.reader(io.StringIO(chart_csv(figure)))
    assert [float(row[1]) for row in rows] == pytest.approx(
        ranking.reduction[ranking.placed[:10]] / case_results.estimate.annual_rate
    )
    last_first = np.arange(len(ranking.bridge))[::-1]  # those have the hostile names
    every = replace(ranking, bridge=last_first, reduction=ranking.reduction + 1, standard_error=0 * ranking.reduction)  # fmt: skip
    figure = next(iter(chapters.which_bridges(replace(ranked, order=every), 300).pictures.values()))
    header, *rows = csv.reader(io.StringIO(chart_csv(figure)))
    names = [row[header.index("name")] for row in rows]
    assert all(any(name.endswith(hostile) for name in names) for hostile in HOSTILE)
    assert not any(name.startswith("=") for name in names)
    for write in (chapters.at_risk, chapters.causes, chapters.which_communities):
        charts = [
            each for each in write(case_results, 300).pictures.values() if not isinstance(each, Map)
        ]
        assert all(len(chart_numbers(each)) > 1 for each in charts)


def test_the_report_is_one_file_with_its_appendix_and_no_markup_from_names(
    rail_folder, tmp_path, capsys
):
    command_json(
        capsys, "report", rail_folder, "--out", tmp_path / "r.html", "--set", "b_value=1.1"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    body = re.sub(r"<script>.*?</script>", "", page, flags=re.S)
    assert not re.findall(r'(?:src|href)="(?!#|data:)', body)
    assert "<b>x" not in body
    assert "&lt;b&gt;x&lt;/b&gt;" in body
    for words in (
        ", seed 0.",
        "Sliders moved: b-value 1.1.",
        "File of links: links.csv",
        "Benefit-Cost Analysis Guidance",
        "600 of accessibility",
        "uncalibrated",
    ):
        assert words in body


@pytest.mark.parametrize(
    ("years", "words"),
    [(475, "a 1 in 10"), (2475, "a 1 in 50"), (100, "a 4 in 10"), (5, "more than a 9 in 10")],
)
def test_odds(years, words):
    assert odds(1 / years) == f"{words} chance in 50 years"


def test_money():
    assert [money(x, "$") for x in (0, 1234, -4.5e6, np.float64(999.9e6))] == [
        "$0",
        "$1,230",
        "-$4.5 million",
        "$1 billion",
    ]
