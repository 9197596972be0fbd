"""The docs' examples run, and the docs name all that is public."""

import re
import shlex
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
from typer.main import get_command

import riskcore
from riskcore.cli import app
from riskcore.readers.registry import KINDS
from riskcore.study.document import validate
from riskcore.study.schema import StudySpec
from riskcore.ui.server import FIRST_STUDY
from tests.cases import study_keys

ROOT = Path(__file__).parents[1]
FILES = [
    *(ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")),
    *sorted(ROOT.glob("docs/*.md")),
]
PAGES = {file.name: file.read_text(encoding="utf-8") for file in FILES}
MANUAL = {file.name: PAGES[file.name] for file in FILES if file.parent.name == "docs"}
READING_PATH = ["start.md", "tutorial.md", "deciding.md", "trust.md"]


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
    assert (run.samples, "total_cost" in run.measures) == (600, True)
    assert any("no background earthquakes" in warning for warning in run.warnings)
    part_open = {"alternative.capacity": "wang-jia"}  # under which only the port's bridge closes
    assert run.rank(1, measure="lost_trips", sliders=part_open)["bridge_id"][0] == "b12"
    layers = run.layers()
    assert {name: (len(layer), layer.crs.to_epsg()) for name, layer in layers.items()} == {
        "bridges": (11, 4326),
        "roads": (13, 4326),
        "zones": (10, 4326),
    }
    port = layers["bridges"].set_index("bridge_id").loc["b12"]
    assert (port.geometry.x, port.geometry.y) == pytest.approx((-118.12, 33.93))
    busier = run.layers(sliders={"activity": 2})["bridges"].set_index("bridge_id").loc["b12"]
    assert 1 - busier["complete_in_50y"] == pytest.approx((1 - port["complete_in_50y"]) ** 2)
    run.report(tmp_path / "report.html", sliders={"magnitude_range": (6, 7.5)})
    assert "Magnitude range 6 to 7.5" in (tmp_path / "report.html").read_text(encoding="utf-8")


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


def missing(names, *pages):
    """Return the names that these pages never set as code."""
    code = " ".join(re.findall(r"```.*?```|`.*?`", "\n".join(map(MANUAL.get, pages)), re.S))
    return sorted(set(names) - set(re.findall(r"--[\w-]+|\w+", code)))


def test_every_command_and_flag_is_documented():
    commands = get_command(app).commands
    flags = [param.opts[0] for command in commands.values() for param in command.params]
    assert missing([*commands, *(flag for flag in flags if flag[0] == "-")], "commands.md") == []


def test_every_key_of_a_study_is_documented():
    keys = {key.rpartition(".")[2] for key in study_keys(StudySpec)}
    tables = re.findall(r"\w+", " ".join(re.findall(r"^#+ .*\[.*", MANUAL["study.md"], re.M)))
    assert missing(keys - set(tables), "study.md", "commands.md", "inputs.md", "money.md") == []


def test_every_kind_of_table_is_documented():
    assert [kind for kind in KINDS if not re.search(rf"\b{kind}\b", MANUAL["inputs.md"])] == []


def test_every_python_name_is_documented():
    classes = [getattr(riskcore, name) for name in riskcore.__all__]
    members = [
        name
        for kind in classes
        if isinstance(kind, type)
        for name in [*vars(kind), *getattr(kind, "__annotations__", ())]
        if name[0] != "_"
    ]
    assert missing([*riskcore.__all__, *members], "python.md") == []


def test_every_environment_variable_is_documented():
    source = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("riskcore/**/*.py"))
    variables = set(re.findall(r'"(RISKCORE_[A-Z_]+)"', source)) - {FIRST_STUDY}  # which open sets
    assert missing(variables, "serving.md", "inputs.md") == []


def test_the_manual_stays_short_enough_to_finish():
    words = {name: len(text.split()) for name, text in MANUAL.items()}
    assert sum(words[name] for name in READING_PATH) <= 4000
    assert sum(words.values()) <= 31_000, words
    assert len(words) <= 20


def test_each_page_of_the_reading_path_leads_to_the_next():
    for page, following in pairwise(READING_PATH):
        assert MANUAL[page].endswith(f"({following}).\n")


def test_the_pages_that_the_code_names_are_there():
    files = [*ROOT.glob("riskcore/**/*.py"), *ROOT.glob("benchmarks/*.py"), ROOT / "CITATION.cff"]
    text = "".join(file.read_text(encoding="utf-8") for file in files)
    assert set(re.findall(r"docs/([\w-]+\.md)", text)) <= set(MANUAL)


def test_the_code_that_the_pages_name_is_there():
    folders = ("benchmarks", "examples", "riskcore", "scripts", "tests")
    paths = [
        f"/{file.relative_to(ROOT).as_posix()}"
        for folder in folders
        for file in (ROOT / folder).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)\b", "\n".join([PAGES["CONTRIBUTING.md"], *MANUAL.values()]))
    assert [
        name for name in named if not any(path.endswith(f"/{name}") for path in [*paths, "/app.py"])
    ] == []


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
