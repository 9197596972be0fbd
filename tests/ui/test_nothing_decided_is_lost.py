"""Random edits, reloads and Undo on the Retrofit page, against a plain record of what was chosen."""

import random
import shutil
import time
from dataclasses import dataclass, field, replace

import pytest
from streamlit.testing.v1 import AppTest

from riskcore.inputs.load import load_study
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import run_folder
from riskcore.study.edits import with_values
from riskcore.study.workspace import Workspace
from riskcore.ui.live.sliders import Moved
from tests.cases import COAST, HILL, grid_town, write_study

STEPS = 22


@dataclass(frozen=True)
class Chosen:
    goal: str = "loss"
    budget: float = 600_000
    years: int | None = None
    never: tuple = ()
    by_hand: dict = field(default_factory=dict)
    plan: dict | None = None  # once it has been seen


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decided")
    settings = {"simulation": {"samples": 800}, "retrofit": {"budget": 600_000}}
    study = write_study(folder / "study", grid_town(3), (COAST, HILL), **settings)
    simulate(load_study(study), folder / "run")
    return folder


def retrofit_page():
    """The router's part, as AppTest cannot give it a page's address."""
    import runpy

    import streamlit as st

    from riskcore._files import APP_ROOT
    from riskcore.ui import editing
    from riskcore.ui.live.session import staging

    st.session_state[editing.PAGE] = "Retrofit"
    editing.save_pending()
    with staging():
        runpy.run_path(str(APP_ROOT / "pages/retrofit.py"))


class Planner:
    """Acts on the page, and keeps its own record with a stack for Undo."""

    def __init__(self, copy, rng):
        self.copy, self.rng, self.chosen, self.earlier = copy, rng, Chosen(), []
        self.ids = load_study(copy.folder).assets.ids
        self.reload()

    def show(self, tab="Plan"):
        for _ in range(300):
            self.app.session_state["tool"] = tab
            self.app.run()
            assert not (self.app.exception or self.app.error)
            waits = any("until the search ends" in words.value for words in self.app.markdown)
            if tab != "Plan" or (self.app.session_state["latest_search"] and not waits):
                return
            time.sleep(0.05)
        pytest.fail("no plan was shown")

    def widget(self, kind, label):
        return next((w for w in getattr(self.app, kind) if w.label == label), None)

    def choose(self, **changes):
        if any(getattr(self.chosen, key) != value for key, value in changes.items()):
            self.earlier.append(self.chosen)
            is_new_question = changes.keys() & {"goal", "budget", "years"}
            self.chosen = replace(self.chosen, **({"plan": None} if is_new_question else {}) | changes)  # fmt: skip

    def reload(self):
        self.app = AppTest.from_function(retrofit_page, default_timeout=120)
        self.app.query_params["study"] = self.copy.key
        self.show()

    def slide(self, label, stop):
        tracks = self.app.session_state["live_seat"].stage.tracks.values()
        track = [t for t in tracks if t.label == label][-1]  # AppTest keeps earlier drawings' too
        self.app.session_state[track.key] = Moved([value := stop(track.stops)], 1)
        return value

    def set_goal(self):
        self.widget("selectbox", "Goal").set_value(goal := self.rng.choice(["loss", "severe"]))
        self.choose(goal=goal)

    def set_budget(self):
        if self.chosen.years:
            self.widget("text_input", "Money per year").set_value(f"{(yearly := self.rng.randint(2, 5))}00k")  # fmt: skip
            self.choose(budget=yearly * 100_000 * self.chosen.years)
        elif amount := self.widget("text_input", "Amount"):
            amount.set_value(f"1.{(tenths := self.rng.randint(1, 5))} million")
            self.choose(budget=float(f"1.{tenths}") * 1e6)
        else:
            self.choose(budget=self.slide("Budget", lambda stops: self.rng.choice(stops[8:16])))

    def set_way(self):
        way = self.rng.choice(["Budget", "Exact amount", "Money per year"])
        self.widget("selectbox", "Choose by").set_value(way)
        self.choose(years=(self.chosen.years or 5) if way == "Money per year" else None)

    def take_out_by_hand(self):
        if free := [own for own in self.chosen.plan or () if own not in self.chosen.never]:
            own = self.rng.choice(free)
            self.widget("selectbox", "Bridge to change").set_value(self.ids.index(own))
            self.show()
            self.widget("selectbox", "Its retrofit").set_value(0)
            self.show()
            plan = {key: name for key, name in self.chosen.plan.items() if key != own}
            is_edit = own in self.copy.spec().retrofit.by_hand  # unless a new search would drop it
            self.choose(plan=plan, by_hand=self.chosen.by_hand | ({own: "None"} if is_edit else {}))

    def bar_a_bridge(self):
        own = self.rng.choice([own for own in self.ids if own not in self.chosen.never])
        self.show("Options")
        self.widget("multiselect", "Never retrofit").select(own)
        self.show("Options")
        self.choose(never=(*self.chosen.never, own))

    def edit_something_else(self):
        tab, kind, label, value = self.rng.choice(
            [
                ("Options", "number_input", "Neighbours are within (km)", self.rng.uniform(1, 3)),
                ("Prices", "text_input", "Currency", f"C{len(self.earlier)}{self.rng.random():.3f}"),
            ]
        )  # fmt: skip
        self.show(tab)
        self.widget(kind, label).set_value(value)
        self.show(tab)
        self.earlier.append(self.chosen)

    def rename_in_another_window(self):
        name = f"Bridge {self.rng.random()}"
        self.copy.save(with_values(self.copy.spec(), {("bridges", "names", self.ids[0]): name}))
        self.earlier.append(self.chosen)
        self.reload()

    def try_a_what_if(self):
        self.slide("Bridge strength", lambda stops: stops[4])
        self.show()
        self.widget("button", "Reset sliders").click()

    def plan_again(self):
        if button := self.widget("button", "Plan again"):
            button.click()
            self.choose(plan=None)

    def undo(self):
        if self.earlier:
            self.widget("button", "Undo").click()
            self.chosen = self.earlier.pop()

    def check(self):
        self.show()
        saved, chosen = self.copy.spec().retrofit, self.chosen
        assert (saved.goal, saved.years, saved.force_out) == (chosen.goal, chosen.years, chosen.never)  # fmt: skip
        assert (saved.budget, saved.by_hand) == (pytest.approx(chosen.budget), chosen.by_hand)
        assert len(self.copy.history) == len(self.earlier)
        shown = self.app.session_state["plan_seen"][1]
        assert (shown.goal, shown.budget, shown.years) == (saved.goal, saved.budget, saved.years)
        assert not shown.plan.keys() & chosen.by_hand.keys()
        if chosen.plan is None:
            assert not shown.plan.keys() & set(chosen.never)
            self.chosen = replace(chosen, plan=saved.kept and shown.plan)
        else:
            assert shown.plan == chosen.plan
        said = " ".join(warning.value for warning in self.app.warning)
        assert ("never to retrofit" in said) == bool(shown.plan.keys() & set(chosen.never))


ACTS = [
    "set_goal",
    "set_budget",
    "set_budget",
    "set_way",
    "take_out_by_hand",
    "take_out_by_hand",
    "bar_a_bridge",
    "reload",
    "edit_something_else",
    "rename_in_another_window",
    "try_a_what_if",
    "plan_again",
    "plan_again",
    "undo",
    "undo",
]


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 6))])  # fmt: skip
def test_nothing_that_was_chosen_is_lost(seed, simulated, monkeypatch):
    monkeypatch.setenv("RISKCORE_HEAD_START", "none")
    copy = Workspace().open(simulated / "study")
    shutil.copytree(simulated / "run", run_folder(copy.runs, load_study(copy.folder), 0))
    planner = Planner(copy, rng := random.Random(seed))
    planner.check()
    for act in rng.sample(ACTS * 2, STEPS):
        print(act)  # shown if it fails
        getattr(planner, act)()
        planner.check()
