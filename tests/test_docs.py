"""The docs' examples run, and the docs name all that is public."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import riskcore
from riskcore.cli import app
from riskcore.readers.columns import KINDS
from riskcore.study.document import validate
from riskcore.study.schema import StudySpec
from tests.cases import study_keys

ROOT = Path(__file__).parents[1]
PAGES = {
    file.name: file.read_text(encoding="utf-8")
    for file in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]
}


def blocks(language):
    return [
        block
        for text in PAGES.values()
        for block in re.findall(rf"```{language}\n(.*?)```", text, re.S)
    ]


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("python"):
        exec(block, names)
    plan, curve = names["plan"], names["curve"]
    assert 0 < plan.annual_rate_after < plan.annual_rate_before
    assert plan.bridges["cost"].sum() == pytest.approx(plan.cost)
    assert plan.cost <= plan.budget
    assert curve["annual_rate"].is_monotonic_decreasing
    assert (names["stronger"]["annual_rate"] < curve["annual_rate"]).all()
    assert "Did you mean 'b_value'" in names["problems"][0]

    # The notebook finds the run above in the same folder, and so solves nothing.
    notebook, cells = (ROOT / "examples/risk_map.py").read_text(encoding="utf-8"), {}
    exec(notebook.replace("samples=600", f"samples={names['run'].samples}"), cells)
    roads, bridges = cells["figure"].data
    assert len(roads.lon) > len(bridges.lon) == len(cells["layers"]["bridges"])
    assert (bridges.marker.size > 1).sum() == len(plan.bridges)
    assert "scattermap" in (tmp_path / "risk-map.html").read_text(encoding="utf-8")


def test_the_rest_of_the_python_interface(rail_folder, tmp_path):
    run = riskcore.load_run(rail_folder)
    assert (run.samples, run.warnings, "total_cost" in run.measures) == (600, [], True)
    assert run.rank(measure="lost_trips")["bridge_id"][0] == "b12"
    layers = run.layers()
    assert {name: (len(each), each.crs.to_epsg()) for name, each in layers.items()} == {
        "bridges": (11, 4326),
        "roads": (13, 4326),
        "zones": (10, 4326),
    }
    port = layers["bridges"].set_index("bridge_id").loc["b12"]
    assert (port.geometry.x, port.geometry.y) == pytest.approx((-118.12, 33.93))
    busier = run.layers(sliders={"activity": 2})["bridges"].set_index("bridge_id").loc["b12"]
    assert 1 - busier["complete_in_50y"] == pytest.approx((1 - port["complete_in_50y"]) ** 2)
    run.report(tmp_path / "report.html", sliders={"magnitude_range": (6, 7.5)})
    assert "magnitude range: 6, 7.5" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_study_examples_are_valid():
    assert len([validate(StudySpec, tomllib.loads(block)) for block in blocks("toml")]) > 1


def test_the_command_examples_parse():
    lines = [
        shlex.split(line, comments=True) for block in blocks("sh") for line in block.splitlines()
    ]
    calls = [words for words in lines if words[0] == "riskcore" and words[1:]]
    assert len(calls) > 3
    for _, name, *arguments in calls:
        get_command(app).commands[name].make_context(name, arguments)


def test_every_public_name_is_documented():
    text = "\n".join(PAGES.values())
    commands = get_command(app).commands
    flags = [
        p.opts[0] for each in commands.values() for p in each.params if p.opts[0].startswith("--")
    ]
    keys = (key.rpartition(".")[2] for key in study_keys(StudySpec))
    names = {*riskcore.__all__, *commands, *flags, *keys, *KINDS}
    assert sorted(name for name in names if not re.search(rf"{name}\b", text)) == []


def test_links_between_pages_lead_somewhere():
    for name, text in PAGES.items():
        for page, anchor in re.findall(r"\]\((?:docs/|\.\./)?([\w-]+\.md)?(?:#([\w-]+))?\)", text):
            headings = re.findall(r"^#+ (.*)", PAGES[page or name], re.M)
            assert not anchor or anchor in [
                re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
            ], (name, anchor)


def test_every_picture_and_file_that_a_page_links_to_is_there():
    for name, text in PAGES.items():
        folder = ROOT if (ROOT / name).exists() else ROOT / "docs"
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            assert (folder / target).exists(), (name, target)


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"{name})" not in PAGES["README.md"]] == ["README.md"]
