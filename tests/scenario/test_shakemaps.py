import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from scipy.stats import norm

from riskcore.inputs.load import load_study
from riskcore.scenario.realisations import Realisations
from riskcore.scenario.shakemap import ShakeMap, shakemap_event
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.study.schema.hazard import ShakeMapSpec
from tests.cases import CURVE, SHARED, TWO_TOWNS, command, command_json, needs_shared, write_study

CASES = Path(__file__).parents[1] / "fixtures/cases"
SHAKING = SHARED / "data/shaking"
LARGER_OVER_AVERAGE = 1.146  # of the components of SA(1.0)
AS_IT_STANDS = {"component": "average"}
GRID = """<?xml version="1.0"?><shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap">
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="{}" units="{}"/>
<grid_data>-118.1 34.1 {}\n-117.9 34.1 {}\n-118.1 33.9 {}\n-117.9 33.9 {}</grid_data></shakemap_grid>"""


def study_at(folder, places, **sections):
    """Bridges that feel a map's own values, with no change of component."""
    rows = [f"p{i},{lon},{lat},main,0.2,0.3,0.45,0.7,0.6" for i, (lon, lat) in enumerate(places)]
    return write_study(
        folder,
        TWO_TOWNS | {"bridges.csv": "\n".join([f"bridge_id,lon,lat,link_id,{CURVE}", *rows])},
        shakemap=AS_IT_STANDS,
        **sections,
    )


def test_a_made_up_grid_with_its_uncertainty_and_a_bridge_outside(tmp_path, capsys):
    study = study_at(tmp_path, [(-118.1, 34.1), (-118, 34), (-117.89, 34)])
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "pctg", 10, 40, 40, 160))
    (tmp_path / "uncertainty.xml").write_text(GRID.format("STDPSA10", "ln(pctg)", *[0.8] * 4))
    for flags, spread in (((), 1.0), (("--no-uncertainty",), 0.6)):
        found = command_json(capsys, "scenario", study, "--shakemap", tmp_path / "grid.xml", *flags)
        corner, middle, outside = found["bridges"]
        assert (corner["intensity_g"], middle["intensity_g"]) == pytest.approx((0.1, 0.4))
        reached = norm.cdf(np.log(0.4 / np.array([0.2, 0.3, 0.45, 0.7])) / spread)
        assert middle["probabilities"] == pytest.approx(-np.diff([1, *reached, 0]), abs=1e-7)
    assert (outside["intensity_g"], outside["probabilities"], found["outside"]) == (
        None,
        None,
        ["p2"],
    )
    assert any("does not reach bridge p2" in warning for warning in found["warnings"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID.format("PGA", "pctg", 1, 2, 3, 4), "has no SA(1.0)"),
        (GRID.format("PSA10", "cm/s2", 1, 2, 3, 4), "is in 'cm/s2'"),
        (GRID.format("PSA10", "", 1, 2, 3, 4)[:-30], "cut short"),
        (GRID.format("PSA10", "", 1, 2, 3, 4).replace("-11", "-12"), "no bridge is there"),
        (GRID.format("STDPSA10", "", 1, 2, 3, 4), "holds no PGA"),
    ],
)
def test_a_wrong_grid_is_explained(content, message, tmp_path, capsys):
    (tmp_path / "grid.xml").write_text(content)
    code, _, errors = command(
        capsys, "scenario", write_study(tmp_path), "--shakemap", tmp_path / "grid.xml"
    )
    assert code == 2
    assert message in errors


@needs_shared
@pytest.mark.parametrize(("measure", "column"), [("SA(1.0)", 6), ("PGA", 2)])
def test_loma_prieta_at_its_nodes(measure, column, tmp_path, capsys):
    grid, sigma = (
        np.loadtxt(
            (SHAKING / f"lomaprieta_crop/{name}.xml")
            .read_text()
            .split("<grid_data>")[1]
            .split("<")[0]
            .strip()
            .splitlines()
        )[::71]
        for name in ("grid", "uncertainty")
    )
    study = study_at(tmp_path, grid[:, :2], fragility={"family": "custom", "intensity": measure})
    found = command_json(
        capsys, "scenario", study, "--shakemap", SHAKING / "lomaprieta_crop/grid.xml"
    )["bridges"]
    assert [bridge["intensity_g"] for bridge in found] == pytest.approx(
        grid[:, column] / 100, rel=1e-9
    )
    assert [bridge["sigma"] for bridge in found] == pytest.approx(sigma[:, column], abs=1e-3)


@needs_shared
def test_northridge_at_its_nodes_and_against_the_example(tmp_path, capsys):
    folder = SHAKING / "northridge_raster"
    with rasterio.open(folder / "psa1p0_mean.flt") as raster:
        cells = [(210, 245), (222, 260), (200, 230)]
        places = [raster.xy(*cell) for cell in cells]
        ln_g = [raster.read(1)[cell] for cell in cells]
    found = command_json(
        capsys, "scenario", study_at(tmp_path, places), "--shakemap", folder / "psa1p0_mean.flt"
    )
    assert [bridge["intensity_g"] for bridge in found["bridges"]] == pytest.approx(
        np.exp(ln_g), rel=1e-4
    )

    published = "--set", "alternative.fragility=hazus"  # which damages enough to show in traffic
    found = command_json(
        capsys, "scenario", "example", "--shakemap", folder, "--realisations", 10, *published
    )
    assert found["outside"] == []
    assert np.sum(
        [bridge["probabilities"] for bridge in found["bridges"]], axis=1
    ) == pytest.approx(1)
    assert max(found["bridges"], key=lambda bridge: bridge["intensity_g"])["name"].startswith(
        ("I-5", "SR-118", "I-405")
    )
    assert found["outcomes"]["travel_time_ratio"]["mean"] > 1.03


def test_the_larger_component_is_taken_to_the_average_unless_told(tmp_path, capsys):
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.5] * 4))
    for shakemap, ratio in (({}, LARGER_OVER_AVERAGE), (AS_IT_STANDS, 1)):
        study = write_study(tmp_path, shakemap=shakemap, fragility={"family": "hazus"})
        (bridge,) = command_json(capsys, "scenario", study, "--shakemap", tmp_path / "grid.xml")[
            "bridges"
        ]
        assert (bridge["intensity_g"], bridge["sigma"]) == pytest.approx((0.5 / ratio, 0), rel=1e-3)


def of_class(folder, capsys, grid, *flags, **sections):
    """Return the chances of each state or worse, of one bridge of two spans and class HWB28."""
    bridges = {"bridges.csv": "bridge_id,lon,lat,class,spans\nb,-118,34,HWB28,2", "grid.xml": grid}
    study = write_study(folder, TWO_TOWNS | bridges, **sections)
    found = command_json(capsys, "scenario", study, "--shakemap", folder / "grid.xml", *flags)
    return np.cumsum(found["bridges"][0]["probabilities"][:0:-1])[::-1]


def test_shinozukas_curves_meet_a_shakemap_as_he_fitted_them(tmp_path, capsys):
    grid, fragility = GRID.format("PGA", "g", *[0.9] * 4), {"family": "shinozuka"}
    published = norm.cdf(np.log(0.9 / np.array([0.72, 0.92, 1.51, 3.26])) / 0.78)
    found = of_class(tmp_path, capsys, grid, fragility=fragility)
    assert found == pytest.approx(published, rel=1e-4)


def test_a_map_with_no_sigma_gets_back_the_scatter_that_hazus_published(tmp_path, capsys):
    grid = GRID.format("PSA10", "g", *[0.9] * 4)
    sections = {"shakemap": AS_IT_STANDS, "fragility": {"family": "hazus"}}
    margins = np.log(0.9 / np.array([0.8, 1.0, 1.2, 1.7]))
    assert of_class(tmp_path, capsys, grid, **sections) == pytest.approx(norm.cdf(margins / 0.6))
    exact = of_class(tmp_path, capsys, grid, "--no-uncertainty", **sections)
    assert exact == pytest.approx(norm.cdf(margins / 0.4))


def test_a_map_with_no_stations_shares_part_of_its_sigma_between_all_bridges(tmp_path, capsys):
    """An independent simulation of the case, with tau = 0.298, gave 12 damaged (5 to 20)."""
    case = shutil.copytree(CASES / "shakemap-total-sigma", tmp_path / "case")
    with (case / "study.toml").open("a") as file:  # as that simulation had them
        file.write('[shakemap]\ncomponent = "average"\n')
        file.write('[fragility]\nfamily = "hazus"\nhazus_beta = 0.6\n')
    earthquakes = earthquakes_of(load_study(case))
    drawn = Realisations(
        earthquakes,
        shakemap_event(earthquakes.study.assets, earthquakes.study.spec, case / "grid.xml"),
        4000,
    )
    damaged = (drawn.damage > 0).sum(axis=1)
    assert damaged.mean() == pytest.approx(12, abs=0.5)
    assert np.quantile(damaged, [0.05, 0.95]) == pytest.approx((5, 20), abs=1)


def test_stations_take_the_between_event_term_out_first(tmp_path):
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.5] * 4))
    (tmp_path / "uncertainty.xml").write_text(GRID.format("STDPSA10", "", 0.1, 0.5, 0.65, 0.9))
    corners = np.array([(-118.1, 34.1), (-117.9, 34.1), (-118.1, 33.9), (-117.9, 33.9)])
    _, tau, phi = ShakeMap(tmp_path / "grid.xml", ShakeMapSpec()).motion("SA(1.0)", corners)
    assert np.hypot(tau, phi)[0] == pytest.approx([0.1, 0.5, 0.65, 0.9])
    assert tau[0] == pytest.approx([0, 0, np.sqrt(0.65**2 - 0.625**2), 0.298])
