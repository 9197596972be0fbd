"""USGS's ground, hazard curves and ShakeMaps are fetched from local stand-ins."""

import numpy as np
import pytest

from riskcore._errors import InputError
from riskcore.importing.downloads import usgs
from riskcore.importing.downloads.place import plan_for
from riskcore.importing.recognition import recognise
from riskcore.inputs.load import load_study
from riskcore.readers.grids import sample_grid
from riskcore.readers.hazard_curves import read_official_curves
from riskcore.simulation.progress import Progress
from riskcore.study.schema import StudySpec
from tests.cases import command_json
from tests.importing.areas import US, US_BOX, item
from tests.importing.services import made_up_vs30


def test_the_ground_is_a_window_of_the_mosaic_that_is_fetched_in_parts(services, tmp_path):
    ((file, _),) = item(US, "vs30", Progress()).files
    (tmp_path / file.name).write_bytes(file.content)
    west, south, east, north = US.bounds
    places = np.random.default_rng(0).uniform(
        (west - 0.1, south - 0.1), (east + 0.1, north + 0.1), (300, 2)
    )
    found = sample_grid(tmp_path / file.name, places, None)
    assert ((found == made_up_vs30(*places.T)) | (found == 603)).all()
    spans = [request["range"].removeprefix("bytes=").split("-") for request in services.requests]
    whole = services.files["/USGS_VS30/vs30_mosaic_median_30c.tif"]
    assert 0 < sum(int(last) - int(first) for first, last in spans) < len(whole) / 2


@pytest.mark.parametrize(
    ("faults", "said"),
    [("whole", "would send the whole file"), ([None, None, "failing"], r"failed \(500\)")],
)
def test_ground_that_cannot_come_in_parts_is_not_used(services, faults, said):
    services.faults["USGS_VS30"] = faults
    with pytest.raises(InputError, match=said):
        item(US, "vs30", Progress())
    assert len(services.requests) <= 3


@pytest.mark.slow
def test_with_no_ground_the_study_starts_and_its_results_say_so(services, tmp_path, capsys):
    services.faults["USGS_VS30"] = "failing"
    made = command_json(capsys, "new", tmp_path / "a", US_BOX)
    assert (made["ready"], len(made["failed"])) == (True, 1)
    assert "4 bridges with no Vs30 got 400 m/s." in load_study(tmp_path / "a").cautions
    services.faults.clear()
    command_json(capsys, "new", tmp_path / "a", US_BOX, "--add")
    study = load_study(tmp_path / "a")
    assert not any("no Vs30 got" in caution for caution in study.cautions)
    assert any("shows water at bridge 53 2" in caution for caution in study.cautions)
    assert study.assets.vs30.max() < 500
    chosen = StudySpec(hazard={"vs30": 300})
    assert "vs30" not in [source.role for source in plan_for(US, chosen)]


def test_a_fetched_curve_names_its_edition(services, tmp_path):
    file = usgs.fetch_curve(-118.1, 34.0, Progress())
    (tmp_path / file.name).write_bytes(file.content)
    (curve,) = read_official_curves(tmp_path / file.name)
    assert curve.label == "-118.1, 34, SA(1.0), nshm-conus 6.0.0"


def test_a_shakemap_is_found_by_its_id_or_its_page(services):
    page = "https://earthquake.usgs.gov/earthquakes/eventpage/XX1234/executive"
    file = usgs.fetch_shakemap(page, Progress())
    (found,) = recognise({file.name: file.content})
    assert (set(found.table.cells("sa10_g")), set(found.table.cells("sa10_sigma"))) == (
        {0.45},
        {0.3},
    )


@pytest.mark.parametrize(
    ("event", "products", "said"),
    [
        ("xx9999", {}, "no earthquake with the id xx9999"),
        ("a b&c", {}, "letters and digits"),
        ("xx1234", {}, "no ShakeMap of this earthquake"),
        ("xx1234", {"shakemap": [{"contents": {"download/grid.xml": {"url": "grid.xml"}}}]}, "another server"),
    ],
)  # fmt: skip
def test_an_event_with_no_usable_shakemap_says_why(services, event, products, said):
    services.files["/USGS_EVENTS/query"] = {"properties": {"products": products}}
    with pytest.raises(InputError, match=said):
        usgs.fetch_shakemap(event, Progress())
    assert len(services.requests) <= 1


def test_no_curve_is_asked_for_outside_the_services_region(services):
    with pytest.raises(InputError, match="lies outside"):
        usgs.fetch_curve(23.0, 40.6, Progress())
    assert not services.requests
