"""Source models in a study: cropping, groups, the cache, storage, and agreement of runs."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from riskcore._errors import InputError
from riskcore.hazard.ground_motion import GROUND_MOTION_MODELS
from riskcore.hazard.ruptures import Sites
from riskcore.hazard.site_hazard import level_at, mean_hazard_curve
from riskcore.hazard.sources.base import RateSettings
from riskcore.inputs.hazard import source_models
from riskcore.inputs.hazard import source_models as source_cache
from riskcore.inputs.hazard.groups import fault_name
from riskcore.inputs.hazard.loading import load_rupture_sources
from riskcore.inputs.hazard.official import compare_with_official
from riskcore.inputs.hazard.stored_sources import encode_sources
from riskcore.inputs.load import load_study
from riskcore.inputs.summary import site_hazard
from riskcore.readers.hazard_curves import OfficialCurve
from riskcore.risk.curves import Exceedance
from riskcore.risk.weights import weigh
from riskcore.scenario.event import rupture
from riskcore.simulation.densities import Densities
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.study.archive import bundle_from_disk, bundle_from_uploads
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from riskcore.study.sliders import parse_settings
from tests import made_up_models as made
from tests.cases import COAST, command_json, direct_run, grid_town, traffic_only, write_study
from tests.made_up_models import source_file, write_files

SITE, LEVELS = np.array([[-118.0, 34.0]]), np.array([0.05, 0.2, 0.6])
EVERY_FILE = {
    "solution.zip": made.zipped(made.SOLUTION),
    "grid.csv": made.GRID_TABLE,
    "interface.csv": made.INTERFACE_TABLE,
    **made.NSHMP,
    **{f"job/{name}": text for name, text in made.JOB.items()},
}
EVERY_MODEL = ["solution.zip", "West", "job/job.ini", "grid.csv", "interface.csv"]


def load(folder, files, names=None, places=SITE, sliders=None, **hazard):
    hazard["source_models"] = names or list(files)
    spec, remarks = StudySpec(hazard=hazard, sliders=sliders or {}), Remarks()
    return spec, load_rupture_sources(spec, write_files(folder, files), places, remarks), remarks


def curve(folder, files, **hazard):
    spec, sources, _ = load(folder, files, ground_motion="CY14", **hazard)
    return site_hazard(spec, sources, Sites.on(SITE, 400), LEVELS).sum(axis=0)


@pytest.mark.parametrize(
    ("name", "region", "expected"),
    [
        ("San Andreas (Carrizo) rev", "active-crust", "San Andreas"),
        ("Newport-Inglewood alt 1, Subsection 3", "active-crust", "Newport-Inglewood"),
        ("Rodgers Creek - Healdsburg 2011 CFM", "active-crust", "Rodgers Creek - Healdsburg"),
        ("Wasatch - Provo section 50", "active-crust", "Wasatch"),
        ("Wasatch Flt SLC Pechmann 35", "active-crust", "Wasatch"),
        ("Cascadia floater over whole zone", "interface", "Cascadia"),
        ("USGS New Madrid 500-year", "stable-crust", "New Madrid"),
        ("New Madrid mid - western", "stable-crust", "New Madrid"),
        ("Cheraw CEUS - SSC full", "stable-crust", "Cheraw"),
        ("None", "interface", "Subduction interface"),
        (" | ", "active-crust", "Other faults"),
    ],
)
def test_sections_and_branches_take_their_faults_name(name, region, expected):
    assert fault_name(name, region) == expected


def test_each_region_has_its_own_reach(tmp_path):
    def groups(east_km):
        places = SITE + np.array([east_km / 92, 0])
        return set(load(tmp_path, made.NSHMP, ["West"], places)[1].groups)

    assert {"Trench", "Deep slab", "Background", "Cañada", "Chain", "Pair"} <= groups(0)
    assert (groups(250), groups(600)) == ({"Trench", "Deep slab"}, {"Trench"})
    with pytest.raises(InputError, match="No source of West lies within reach"):
        groups(1200)
    assert (
        "no background seismicity within" in load(tmp_path, {}, ["West"], SITE + 1)[2].warnings[0]
    )


def test_a_grid_that_all_but_vanishes_about_the_places_does_not_cover_them(tmp_path):
    for rate, is_covered in ((1e-6, False), (1e-2, True)):
        table = f"lon,lat,magnitude,annual_rate\n-118,34,5.5,{rate}\n-112,40,5.5,4\n"
        warnings = load(tmp_path, {"grid.csv": table})[2].warnings
        assert any("may not cover" in warning for warning in warnings) != is_covered


def test_cropping_keeps_every_rate_within_reach(tmp_path):
    _, hazard, _ = load(tmp_path, {"s.zip": made.zipped(made.SOLUTION), "i.csv": made.INTERFACE_TABLE})  # fmt: skip
    rates = {source.group_name: float(source.annual_rate.sum()) for source in hazard.sources}
    assert rates == pytest.approx({"Long": 0.005, "Ramp": 0.0025, "Background": 0.006, "Offshore": 0.006})  # fmt: skip


def test_floating_ruptures_agree_with_a_typed_fault(tmp_path):
    typed = {
        "name": "Typed", "trace": [[-117.9, 33.6], [-117.9, 34.4]], "trace_at": "surface", "dip_deg": 60,
        "rake_deg": 90, "top_km": 0, "bottom_km": 15, "m_min": 6, "m_max": 7.2, "b_value": 1,
        "annual_rate": 10**-2.2 - 10**-3.4, "aspect_ratio": 2, "recurrence": "gutenberg-richter",
    }  # fmt: skip
    _, hazard, _ = load(tmp_path, {"s.xml": source_file(made.simple_fault())}, fault=[typed])
    model, site = GROUND_MOTION_MODELS["CY14"], Sites.on(SITE, 400)
    theirs, ours = (mean_hazard_curve(s, s.rates(RateSettings()), {model: 1}, "PGA", site, LEVELS) for s in hazard.sources)  # fmt: skip
    assert ours == pytest.approx(theirs, rel=0.02)


@pytest.mark.parametrize(("west", "east"), [(-118.3, -117.7), (-116.8, -116.2)])
def test_an_area_and_merged_points_agree_with_a_fine_grid(west, east, tmp_path):
    area = made.area_source(f"{west} 33.7 {east} 33.7 {east} 34.3 {west} 34.3", made.gr(3, 1, 6, 7))
    steps = (np.arange(24) + 0.5) / 24 * 0.6
    mfd = made.gr(3 - np.log10(24**2), 1, 6, 7)
    grid = {"g.xml": source_file(*(made.point_source(mfd, f"{west + x} {33.7 + y}") for x in steps for y in steps))}  # fmt: skip
    # With the site and the grid inside the places' hull, no point is merged.
    fine = curve(tmp_path, grid, places=np.array([[-119, 33], [-115, 33], [-117, 36.0]]))
    counts = fine > 1e-7
    assert curve(tmp_path, {"a.xml": source_file(area)})[counts] == pytest.approx(fine[counts], rel=0.02)  # fmt: skip
    assert curve(tmp_path, grid)[counts] == pytest.approx(fine[counts], rel=0.02)


def test_minor_faults_are_taken_together_unless_a_slider_names_one(tmp_path):
    faults = (made.simple_fault(name=f"F{i}", trace=f"{-118 + i / 15} 33.8 {-118 + i / 15} 34.2") for i in range(25))  # fmt: skip
    files = {"s.xml": source_file(*faults)}
    groups = load(tmp_path, files)[1].groups
    assert len(groups) <= 11
    assert ("F0" in groups, "F24" in groups, list(groups)[-1]) == (True, False, "Other faults")
    assert "F24" in load(tmp_path, files, sliders={"fault": {"F24": {"activity": 0}}})[1].groups


def test_a_model_that_is_lacking_gives_its_weight_to_the_default_set(tmp_path):
    _, hazard, remarks = load(tmp_path, made.NSHMP, ["West/Fault/faults.xml"])
    assert hazard.ground_motion["active-crust"] == pytest.approx({"ASK14": 0.1, "BSSA14": 0.7, "CB14": 0.1, "CY14": 0.1})  # fmt: skip
    assert "IDRISS_14, with 40%" in remarks.warnings[0]
    assert remarks.warnings[0].weight
    _, hazard, remarks = load(tmp_path, {}, ["West/Fault/faults.xml"], ground_motion="BA08")
    assert hazard.ground_motion["active-crust"] == {"BA08": 1}
    assert not any("IDRISS" in warning for warning in remarks.warnings)


def test_the_cache_serves_the_same_sources_and_is_keyed_checked_and_bounded(tmp_path, monkeypatch):
    reads, real = [], source_models.read_source_model
    monkeypatch.setattr(source_models, "read_source_model", lambda *a: reads.append(a) or real(*a))
    monkeypatch.setattr(source_models, "_cropped", source_models._cropped.__wrapped__)
    monkeypatch.setattr(source_cache.CACHE, "most_entries", 2)

    def loaded(files, **more):
        _, hazard, remarks = load(tmp_path / "m", files, ["job.ini"], **more)
        return encode_sources(hazard.sources), hazard.ground_motion, remarks.notes

    first = loaded(made.JOB)
    assert (loaded({}), len(reads)) == (first, 1)
    (entry,) = (cache := tmp_path / "workspace/cache/sources").iterdir()
    entry.write_bytes(entry.read_bytes()[:-9])
    assert (loaded({}), len(reads)) == (first, 2)
    assert loaded({}, places=SITE + 0.2)[0] != first[0]
    assert loaded({}, max_distance_km=10)[0] != first[0]
    assert loaded({"parts/crust.xml": source_file(made.point_source())})[0] != first[0]
    assert len(list(cache.iterdir())) == 2


def test_a_file_named_twice_is_refused(tmp_path):
    with pytest.raises(InputError, match="named twice"):
        load(tmp_path, {"a.csv": made.GRID_TABLE, "b.csv": made.GRID_TABLE})


def test_the_comparison_with_an_official_curve(tmp_path, capsys):
    spec, hazard, _ = load(tmp_path, made.NSHMP, ["West/Fault/faults.xml", "West/Slab/deep.xml"])
    levels = np.geomspace(0.005, 2, 40)
    rate = site_hazard(spec, hazard, Sites.on(SITE, 300), levels, "PGA").sum(axis=0)
    official = OfficialCurve("a.csv", "", (-118, 34), 300, "PGA", 1.25 * levels, rate, {"Interface": rate / 2})  # fmt: skip
    found = compare_with_official(spec, hazard, official)
    assert found.ratio == pytest.approx({475: 0.8, 2475: 0.8}, rel=0.01)
    assert set(found.by_type) == {"Faults", "Slab"}
    assert "Interface sources give 50%" in found.notes[0]
    short = replace(official, levels_g=levels[:3], annual_rate=rate[:3], parts={})
    assert compare_with_official(spec, hazard, short).ratio == {475: None, 2475: None}
    assert level_at(np.array([0.1, 0.4]), np.array([0.01, 0.0001]), 1000) == pytest.approx(0.2)

    rows = "".join(f"{2 * x},{y},300\n" for x, y in zip(levels, rate, strict=True))
    toml = '[hazard]\nsource_models = ["West/Fault/faults.xml", "West/Slab/deep.xml"]'
    write_files(tmp_path, {"c.csv": f"level_g,annual_rate,vs30\n{rows}", "study.toml": toml})
    result = command_json(capsys, "hazard", tmp_path, "--site=-118,34", "--intensity=PGA", "--compare", tmp_path / "c.csv")  # fmt: skip
    assert [comparison["ratio"] for comparison in result["comparisons"]] == pytest.approx(
        [0.5, 0.5], rel=0.01
    )


def write_town(folder, **sections):
    write_files(folder, EVERY_FILE)
    faults = [COAST | {"annual_rate": 0.005}]
    return write_study(folder, grid_town(3), faults, hazard={"source_models": EVERY_MODEL}, **sections)  # fmt: skip


@pytest.fixture(scope="module")
def every_run(tmp_path_factory):
    """A run with every type of source, read back after its study's files have gone."""
    folder = tmp_path_factory.mktemp("every")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RISKCORE_HOME", str(folder / "study/home"))
        simulate(
            traffic_only(load_study(write_town(folder / "study"))), folder / "run", samples=6000
        )
    shutil.rmtree(folder / "study")
    return load_run(folder / "run")


def hazard_at_a_bridge(study, samples, rate):
    """Each sample's part in the rates of two levels, and each source's rates by integration."""
    passes = samples.demands["SA(1.0)"][:, 2, None] > np.log([0.1, 0.3])
    return rate[:, None] * passes, site_hazard(study.spec, study.hazard, study.assets.sites.take([2]), [0.1, 0.3])  # fmt: skip


def test_a_runs_hazard_at_a_bridge_agrees_with_integration(every_run):
    weights = weigh(every_run)
    terms, exact = hazard_at_a_bridge(every_run.study, every_run.samples, weights.rate)
    error, expected = weights.standard_error(np.arange(len(terms)), terms), exact.sum(axis=0)
    assert (abs(terms.sum(axis=0) - expected) < 3.5 * error).all()
    assert (error < 0.08 * expected).all()


def test_the_draws_of_each_type_of_source_agree_with_integration(every_run):
    """Before any are chosen for solving, since a run keeps too few of a lesser type to tell."""
    study, earthquakes, (batch,) = every_run.study, every_run.earthquakes, every_run.batches
    samples = earthquakes.draw(batch, 150_000, np.random.default_rng(0))
    density = Densities(earthquakes, samples, 0)
    rate = np.exp(density.of_target(study.what_if()) - density.of_proposal(batch))
    terms, exact = hazard_at_a_bridge(study, samples, rate)
    kinds = np.array(
        [f"{source.noun}, {source.tectonic_region}" for source in study.hazard.sources]
    )
    assert len(set(kinds)) == 7
    for kind in set(kinds):
        own, expected = (
            terms * (kinds == kind)[samples.source, None],
            exact[kinds == kind].sum(axis=0),
        )
        error = own.std(axis=0) / len(own) ** 0.5
        assert (abs(own.mean(axis=0) - expected) < 3.5 * error).all(), kind
        assert (error < 0.08 * expected).all(), kind


@pytest.mark.parametrize(
    "setting",
    [
        "activity.Background=0 activity.Trench=3",
        "magnitude_range=6.5,8.2 b_value=1.2",
        "fragility_scale=1.4 correlation=none",
    ],
)
def test_sliders_agree_with_direct_runs(setting, every_run, tmp_path):
    sliders = parse_settings(setting.split())
    direct = direct_run(every_run.study.with_sliders(sliders), tmp_path, 12_000, seed=3)
    for measure, at in (("travel_time_ratio", [1.1]), ("bridges_damaged", [1, 5])):
        ours, theirs = (Exceedance(w, measure).at(np.array(at)) for w in (weigh(every_run, sliders), weigh(direct)))  # fmt: skip
        error = np.hypot(ours.standard_error, theirs.standard_error)
        assert (abs(ours.annual_rate - theirs.annual_rate) < 3.5 * error).all()
        assert (error < 0.25 * theirs.annual_rate).all()


def test_fixed_rates_take_no_b_value_and_each_group_gives_a_scenario(every_run):
    with pytest.raises(InputError, match="b_value cannot apply to 'Trench'"):
        weigh(every_run, parse_settings(["b_value.Trench=1"]))
    for group in every_run.study.hazard.groups:
        event = rupture(every_run.earthquakes, group, None, 0.5)
        assert event.magnitude == pytest.approx(every_run.study.hazard.span(group)[1], abs=0.051)
        assert np.isfinite(event.ln_median).all()
        assert len(event.outline) > 3


def test_a_scenario_slides_along_a_listed_fault(every_run):
    events = [rupture(every_run.earthquakes, "Trench", 8, along) for along in (0, 0.25, 0.5, 1)]
    south, *others, north = latitudes = [
        np.percentile(e.outline[:, 1], [0, 100]).mean() for e in events
    ]
    assert (np.diff(latitudes) > 0.3).all()
    assert (south, others[1], north) == pytest.approx((31.8, 34, 36.2), abs=0.2)


def test_folders_and_jobs_survive_the_working_copy_and_the_zip(tmp_path):
    folder = write_town(tmp_path / "study")
    uploads = {
        f"top/{p.relative_to(folder).as_posix()}": p.read_bytes() for p in folder.rglob("*.*")
    }
    from_disk, expected = bundle_from_disk(folder / "study.toml"), load_study(folder).hazard
    for index, bundle in enumerate([from_disk, bundle_from_uploads(uploads), bundle_from_uploads({"s.zip": from_disk.to_zip()})]):  # fmt: skip
        found = load_study(write_files(tmp_path / str(index), bundle.contents)).hazard
        assert encode_sources(found.published) == encode_sources(expected.published)
        assert found.ground_motion == expected.ground_motion
