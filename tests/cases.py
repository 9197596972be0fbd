"""Small made-up studies and networks that tests share."""

import copy
import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
from pydantic import BaseModel
from scipy.optimize import brentq

from riskcore import InputError
from riskcore.cli import main
from riskcore.inputs.load import load_draft, load_study
from riskcore.network.roads import Demand, Roads
from riskcore.scenario.chances import damage_chances
from riskcore.simulation.simulate import simulate
from riskcore.study.document import read_spec
from riskcore.study.edits import with_values

SHARED = Path(__file__).parents[2] / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="other people's files in ../shared are absent"
)

COAST = {
    "name": "Coast",
    "trace": [[-118.5, 34.15], [-118.1, 34.05], [-117.6, 33.75]],
    "m_min": 5.5,
    "m_max": 7.5,
    "annual_rate": 0.05,
}
HILL = {
    "name": "Hill",
    "trace": [[-117.8, 34.1], [-118.2, 34.12]],
    "dip_deg": 50,
    "rake_deg": 90,
    "m_max": 7.1,
    "recurrence": "characteristic",
    "slip_mm_yr": 6,
}
CURVE = "median_slight_g,median_moderate_g,median_extensive_g,median_complete_g,beta"
TWO_TOWNS = {
    "nodes.csv": "node_id,lon,lat\nA,-118.1,34.0\nB,-117.9,34.0\n",
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,name\n"
    "main,A,B,2000,10,true,Main Street\n",
    "demand.csv": "origin,destination,trips\nA,B,1500\nB,A,1500\n",
    "bridges.csv": f"bridge_id,lon,lat,name,{CURVE}\nb1,-118.0,34.0,Old Bridge,0.2,0.3,0.45,0.7,0.6\n",
}


# Three made-up options that fit any bridge, for tests that need plain factors.
THREE_OPTIONS = [
    {"name": name, "cost_per_m2": cost, "median_factor": factor}
    for name, cost, factor in (("Light", 210, 1.2), ("Heavy", 460, 1.5), ("Strongest", 1010, 2))
]
FIXED = {"demand": "fixed"}  # for [simulation], where one damage must have one travel time
ELASTICITIES = {-0.5: 0.5, -0.25: 0.25, -0.75: 0.25}
# The hours of each period, and its trips over those of a peak hour that has 8.5% of the day's.
DAY = [(3, 1.0)] + [
    (hours, (1 / 0.085 - 3) * share / 0.745 / hours)
    for hours, share in ((3, 0.125), (6, 0.355), (12, 0.265))
]


def two_towns_loss(left, elasticity, level=1.0):
    """The hours that the two towns' trips lose in an hour, with this share of the road left."""

    def minutes(trips, share):
        return 10 * (1 + 0.15 * (trips / 2000 / share) ** 4)

    usual = minutes(trips := 1500 * level, 1)
    time = brentq(lambda t: minutes(trips * (t / usual) ** elasticity, left) - t, 10, 240)
    return 2 * trips * usual * ((time / usual) ** (1 + elasticity) - 1) / (1 + elasticity) / 60


def two_towns_ratio(left, elasticity):
    return 1 + two_towns_loss(left, elasticity) / (500 * (1 + 0.15 * 0.75**4))


def grid_town(side=4, seed=0):
    """A grid of two-way roads 4 km apart, with a bridge on most and a spur that one closes."""
    rng = np.random.default_rng(seed)
    place = {
        f"{i}-{j}": (-118.1 + 0.045 * i, 33.93 + 0.036 * j)
        for i in range(side)
        for j in range(side)
    }
    ends = [(f"{i}-{j}", f"{i + 1}-{j}") for i in range(side - 1) for j in range(side)]
    ends += [(f"{i}-{j}", f"{i}-{j + 1}") for i in range(side) for j in range(side - 1)]
    place["port"] = (-118.14, 33.93)
    ends.append(("port", "0-0"))
    bridges = []
    for k, (a, b) in enumerate(ends):
        if k % 4 != 1 or a == "port":
            lon, lat = np.mean([place[a], place[b]], axis=0)
            kind = rng.choice(["HWB8", "HWB6", "HWB10", "HWB5"])
            bridges.append(f"b{k},{lon},{lat},{kind},3,{rng.integers(20, 90)},12,{a == 'port'}")
    tables = {
        "nodes.csv": ["node_id,lon,lat", *(f"{n},{x},{y}" for n, (x, y) in place.items())],
        "links.csv": [
            "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way",
            *(f"r{k},{a},{b},{rng.integers(9, 16)}00,4,true" for k, (a, b) in enumerate(ends)),
        ],
        "demand.csv": [
            "origin,destination,trips",
            *(f"{a},{b},{rng.integers(20, 110)}" for a in place for b in place if a != b),
        ],
        "bridges.csv": ["bridge_id,lon,lat,class,spans,length_m,deck_width_m,no_detour", *bridges],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


CITY = {"simulation": {"samples": 120, "measures": ["total_cost"]}}


def river_city(side=33, zones=14):
    """A grid of over 1,000 junctions and few zones, cut by two rivers with a bridge every 4 blocks."""
    rng = np.random.default_rng(0)
    place = {(i, j): (-118.2 + 0.01 * i, 33.85 + 0.008 * j) for i, j in np.ndindex(side, side)}
    name, links, bridges = "{0[0]}-{0[1]}".format, [], []
    for a, b in ((a, (a[0] + x, a[1] + 1 - x)) for a in place for x in (0, 1)):
        crosses = (a[0], b[0]) in ((10, 11), (21, 22))
        if b in place and not (crosses and a[1] % 4):
            capacity, minutes = rng.integers(8, 20) * 100, rng.uniform(0.6, 1.4)
            links.append(f"r{len(links)},{name(a)},{name(b)},{capacity},{minutes:.2f},true")
            if crosses:
                lon, lat = np.mean([place[a], place[b]], axis=0)
                bridges.append(f"b{len(bridges)},{lon},{lat},HWB5,3,{rng.integers(20, 90)},12")
    ends = rng.choice(list(map(name, place)), zones, replace=False)
    tables = {
        "nodes.csv": ["node_id,lon,lat", *(f"{name(n)},{x},{y}" for n, (x, y) in place.items())],
        "links.csv": ["link_id,from_node,to_node,capacity_vph,free_flow_min,two_way", *links],
        "demand.csv": [
            "origin,destination,trips",
            *(f"{a},{b},{rng.integers(40, 240)}" for a in ends for b in ends if a != b),
        ],
        "bridges.csv": ["bridge_id,lon,lat,class,spans,length_m,deck_width_m", *bridges],
    }
    return {name: "\n".join(lines) + "\n" for name, lines in tables.items()}


HOSTILE = ("=1+1", "<b>x</b>", "![a](b)")  # names that must stay text
RAIL_TOWN = {
    "transit": {"lines": "lines.csv", "structures": "structures.csv", "access_km": 1},
    "connection": [{"name": "Port road", "from": "port", "to": "2-2"}],
    "simulation": {"samples": 600, "measures": ["accessibility_loss", "total_cost"]},
}


def rail_town():
    """A small grid, with a diagonal rail line on one structure and hostile names on three bridges."""
    files = grid_town(3)
    header, *rows = files["bridges.csv"].splitlines()
    names = [*[""] * (len(rows) - 3), *HOSTILE]
    return files | {
        "bridges.csv": "\n".join(
            map(",".join, zip([header, *rows], ["name", *names], strict=True))
        ),
        "lines.csv": "line,stop,lon,lat,minutes,headway_min\nRed,South,-118.1,33.93,,4\n"
        "Red,Middle,-118.055,33.966,3,4\nRed,North,-118.01,34.002,3,4\n",
        "structures.csv": "bridge_id,lon,lat,class\nviaduct,-118.0325,33.984,HWB5\n",
    }


def polygons(*areas, column="susceptibility"):
    """A GeoJSON layer. Each area is a class, and a (west, south, east, north) box or a ring."""

    def ring(shape):
        if len(shape) == 4 and np.ndim(shape) == 1:
            w, s, e, n = shape
            return [[w, s], [e, s], [e, n], [w, n], [w, s]]
        return shape

    features = [
        {
            "type": "Feature",
            "properties": {column: label},
            "geometry": {"type": "Polygon", "coordinates": [ring(shape)]},
        }
        for label, shape in areas
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


# It breaks the ground across the small grid's western roads.
THROUGH_TOWN = {"name": "Town", "trace": [[-118.09, 33.8], [-118.08, 34.1]], "m_max": 7.0}
THROUGH_TOWN |= {"m_min": 6.0, "annual_rate": 0.004}
SOFT_TOWN = {
    "liquefaction": "soft.geojson",
    "landslide": "steep.geojson",
    "fault_offset": True,
    "tunnels": "tunnels.csv",
}


def soft_town():
    """The small grid, with soft ground in the south, slopes in the north-east, and a tunnel."""
    firm = "none", (-118.3, 33.8, -117.8, 34.2)
    return grid_town(3) | {
        "soft.geojson": polygons(firm, ("very high", (-118.13, 33.92, -118.06, 33.945))),
        "steep.geojson": polygons(firm, ("IX", (-118.025, 33.975, -118.0, 34.01))),
        "tunnels.csv": "tunnel_id,name,lon,lat,construction,length_m\n"
        "t1,Hill Tunnel,-118.055,33.99,bored,400\n",
    }


def write_study(folder, files=TWO_TOWNS, faults=(COAST,), **sections):
    """Sections are merged into study.toml's tables."""
    document = {
        "name": "Made-up town",
        "network": {kind: f"{kind}.csv" for kind in ("links", "nodes", "demand")},
        "bridges": {"file": "bridges.csv", "state": "CA"},
        "hazard": {"fault": copy.deepcopy(list(faults))},
    }
    for name, values in sections.items():
        document[name] = document.get(name, {}) | values if isinstance(values, dict) else values
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder


def make_study(folder, *arguments, **sections):
    return load_study(write_study(folder, *arguments, **sections))


def meant_study(folder, *arguments, **sections):
    """A study that says that whatever would stop it is meant."""
    with pytest.raises(InputError) as stopped:
        make_study(folder, *arguments, **sections)
    meant = {problem.claim: True for problem in stopped.value.problems}
    return make_study(folder, *arguments, **sections, meant=meant)


def warnings_of(folder, *arguments, **sections):
    """A study's warnings as one text, whether or not they stop its run."""
    write_study(folder, *arguments, **sections)
    remarks = load_draft(read_spec(folder / "study.toml"), folder).remarks.values()
    return " ".join(warning for part in remarks for warning in part.warnings)


def traffic_only(study):
    """The same study and models, without the recoveries that take most of a run's time."""
    return replace(study, spec=with_values(study.spec, {("simulation", "measures"): []}))


def direct_run(study, folder, samples, **options):
    """Plain Monte Carlo of the traffic, to check a weighted run against."""
    return simulate(traffic_only(study), folder, samples=samples, direct=True, **options)


def stepped_hours(model, inputs):
    """The hours lost over a recovery, with every period solved after every repair."""
    damage, days = model.stages(inputs)
    stages = model.traffic.inputs(damage, inputs["elasticity"])
    return days @ [model.traffic.solve_day(stage)[0].hours for stage in stages]


def states_of(fragility, damage):
    """The damage states of (samples, assets) levels, which also tell the model of capacity."""
    return fragility.state[np.arange(damage.shape[1]), damage]


def random_network(rng, nodes=12, links=40, zones=5):
    """With parallel links, loops, zero times, mixed powers, and zones that bar through traffic."""
    roads = Roads(
        tail=rng.integers(nodes, size=links),
        head=rng.integers(nodes, size=links),
        capacity_vph=rng.uniform(100, 600, links),
        free_flow_min=rng.uniform(1, 10, links) * (rng.random(links) > 0.1),
        bpr_alpha=rng.choice([0.15, 0.15, 1.0, 0.0], links),
        bpr_power=rng.choice([4, 4, 1, 2.5, 0], links),
        through=rng.random(nodes) > 0.15,
    )
    origin, destination = (axis.ravel() for axis in np.mgrid[:zones, :zones])
    return roads, Demand(origin, destination, rng.uniform(0, 200, len(origin)))


def assert_same(one, other):
    """Two runs hold the very same numbers, in every analysis."""
    assert one.analyses.keys() == other.analyses.keys()
    for analysis in one.analyses:
        ours, theirs = (
            r.analyses[analysis].samples.columns | r.analyses[analysis].outcomes
            for r in (one, other)
        )
        assert ours.keys() == theirs.keys()
        assert all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours)


def boore_context(magnitude, rjb_km, vs30, rake_deg):
    """All that BA08 and BSSA14 ask of ruptures and sites."""
    return SimpleNamespace(
        magnitude=magnitude, rjb_km=rjb_km, vs30=vs30, rake_deg=rake_deg, z1_km=np.nan
    )


def study_keys(model, prefix=""):
    """Every key of a schema, such as 'hazard.fault.name'."""
    for name, field in model.model_fields.items():
        yield (key := prefix + (field.alias or name))
        inner = [field.annotation]
        while inner:
            kind = inner.pop()
            inner += getattr(kind, "__args__", ())
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from study_keys(kind, f"{key}.")


def command(capsys, *arguments):
    """Run riskcore, and return its exit code, output and errors."""
    with pytest.raises(SystemExit) as stopped:
        main([str(argument) for argument in arguments])
    return stopped.value.code, *capsys.readouterr()


def command_json(capsys, *arguments):
    code, output, errors = command(capsys, *arguments, "--json")
    assert code == 0, errors
    return json.loads(output)


def damage_probabilities(earthquakes, event):
    """Return an event's (bridges, 5) chances of each damage state, over the families of curves."""
    return damage_chances(earthquakes, event)
