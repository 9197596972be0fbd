"""One local server that stands in for every public service, written from their documentation.

Its town, bridges and earthquakes are made up. Each service can be told to misbehave.
"""

import gzip
import io
import json
import os
import re
import tarfile
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import rasterio
import shapely

from riskcore.importing.downloads.services import SERVICES
from riskcore.readers.containers import to_zip
from tests.importing.usgs_archives import ALASKA, CONTIGUOUS

GUARD = Path(__file__).parent / "guard"
TOWNS = {"Rivertown": (-118.1, 34.0), "Potamia": (23.0, 40.6)}  # their south-west corners
EASTERN_TOWNS = {"Saltside": (-111.91, 40.74), "Bluffton": (-90.03, 35.12)}
SIDE, STEP = 4, 0.01
GRID = """<?xml version="1.0"?><shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="xx1234">
<grid_field index="1" name="LON" units="dd"/><grid_field index="2" name="LAT" units="dd"/>
<grid_field index="3" name="{0}" units="{1}"/>
<grid_data>-119 35 {2}\n-117 35 {2}\n-119 33 {2}\n-117 33 {2}</grid_data></shakemap_grid>"""


def made_up_elements():
    """Return towns of streets, each with a river that its avenues bridge, and a hospital."""
    elements = []
    for town, (west, south) in enumerate((TOWNS | EASTERN_TOWNS).values(), 1):
        node = {(i, j): 1000 * town + 10 * i + j for i, j in product(range(SIDE), repeat=2)}
        for (i, j), number in node.items():
            place = {"lon": round(west + i * STEP, 6), "lat": round(south + j * STEP, 6)}
            elements.append({"type": "node", "id": number, **place})
            if i:
                tags = {"highway": "residential" if j == 0 else "secondary", "name": f"Street {j}"}
                elements.append(_way(2 * number, [node[i - 1, j], number], tags))
            if j:
                tags = {"highway": "primary", "name": f"Avenue {i}"}
                tags |= {"bridge": "yes", "layer": "1"} if j == 2 else {}
                elements.append(_way(2 * number + 1, [node[i, j - 1], number], tags))
        elements.append(_way(town, [node[0, 0], node[1, 1]], {"highway": "footway"}))
        tags = {"amenity": "hospital", "name": "General Hospital"}
        elements.append(
            {"type": "node", "id": town, "lon": west, "lat": south + 0.001, "tags": tags}
        )
    return elements


def _way(number, nodes, tags):
    return {"type": "way", "id": number, "nodes": nodes, "tags": tags}


def inventory(places, state=6):
    """Return a state's file in SNBI's JSON, nested as FHWA publishes it."""
    return json.dumps([
        {
            "BL01": state, "BID01": name, "BL05": lat, "BL06": lon, "BG02": 197.0, "BG03": 66.0,
            "BG05": 40.0, "BG11": 0, "BW01": 1962, "BC01": "7",
            "Features": [
                {"BF01": "H01", "BF02": "C", "BF03": road, "BH08": 2.0,
                 "Routes": [{"BF01": "H01", "BRT01": "R01", "BRT02": "0", "BRT03": "2-T"}]},
                {"BF01": "W01", "BF02": "B", "BF03": "RIVER"},
            ],
            "SpanSets": [{"BSP01": "M01", "BSP02": 3, "BSP04": "C01", "BSP05": "1", "BSP06": "G02"}],
            "SubstructureSets": [], "Inspections": [{"BIE01": "2", "BIE02": "20250301"}], "Works": [],
        }
        for name, road, lon, lat in places
    ], separators=(",", ":")).encode()  # fmt: skip


def bridges_of(corner, prefix="53"):
    west, south = corner
    return [
        (f"{prefix} {i}", f"AVENUE {i}", west + i * STEP, south + 1.5 * STEP) for i in range(SIDE)
    ]


def made_up_vs30(lon, lat):
    """Return a value that names its cell among its neighbours, and never one of USGS's codes."""
    return 200 + np.floor(lon * 120) % 15 * 15 + np.floor(lat * 120) % 15


@cache
def mosaic():
    """Return a tiled GeoTIFF with the cells of USGS's mosaic. It has data round each town alone.

    Each town's third avenue crosses a lake.
    """
    place = rasterio.Affine(1 / 120, 0, -180, 0, -1 / 120, 84)
    layout = {"width": 43200, "height": 16800, "count": 1, "dtype": "float32", "nodata": np.nan}
    packing = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", crs=4326, transform=place, **layout, **packing) as raster:
            for west, south in (TOWNS | EASTERN_TOWNS).values():
                row, column = raster.index(west + 2 * STEP, south + 1.5 * STEP)
                rows, columns = np.mgrid[row - 60 : row + 60, column - 60 : column + 60] + 0.5
                cells = made_up_vs30(columns / 120 - 180, 84 - rows / 120)
                cells[60, 60] = 603
                raster.write(cells, 1, window=((row - 60, row + 60), (column - 60, column + 60)))
        return file.read()


def census(state, code, corner):
    """Return a state's files of people and jobs: a block group at each junction, and a far one."""
    places = [np.add(corner, np.multiply(at, STEP)) for at in product(range(SIDE), repeat=2)]
    people = ["\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE"]
    jobs = ["w_geocode,C000,CA01,CNS07,createdate"]
    for tract, (lon, lat) in enumerate([*places, np.add(corner, 2)]):
        people.append(f"{code},037,{tract:06},1,1500,{lat:+.6f},{lon:+.6f}")
        jobs += [f"{code}037{tract:06}100{block},300,20,40,20251202" for block in (1, 2)]
    people, jobs = ("\n".join([*lines, ""]).encode() for lines in (people, jobs))
    return {
        f"/CENSUS/blkgrp/CenPop2020_Mean_BG{code}.txt": people,
        f"/LODES/{state}/wac/{state}_wac_S000_JT00_2023.csv.gz": gzip.compress(jobs, mtime=0),
    }


@cache
def ghsl_tile():
    """Return the tile of Potamia, which has 900 people in each of 36 cells."""
    name = "GHS_POP_E2020_GLOBE_R2023A_4326_30ss"
    place = rasterio.Affine(1 / 120, 0, 19.992084, 0, -1 / 120, 49.099583)
    layout = {"width": 1200, "height": 1200, "count": 1, "dtype": "float64", "compress": "lzw"}
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", crs=4326, transform=place, **layout) as raster:
            cells, (row, column) = np.zeros((1200, 1200)), raster.index(*TOWNS["Potamia"])
            cells[row - 5 : row + 1, column : column + 6] = 900
            raster.write(cells, 1)
        members = {f"{name}_V1_0_R5_C21.tif": file.read(), "GHSL_Data_Package_2023.pdf": b"%PDF"}
    return {f"/GHSL/{name}/V1-0/tiles/{name}_V1_0_R5_C21.zip": to_zip(members)}


def archive(files, top):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, content in files.items():
            content = content.encode() if isinstance(content, str) else content
            (member := tarfile.TarInfo(f"{top}/{name}")).size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def match(name, outline, importance=0.5, kind="boundary"):
    """Return one result of Nominatim's search."""
    west, south, east, north = outline.bounds
    centre = shapely.get_parts(outline)[0].centroid
    return {
        "place_id": 1, "osm_type": "relation", "osm_id": 1, "class": kind, "type": "administrative",
        "display_name": name, "importance": importance, "lon": str(centre.x), "lat": str(centre.y),
        "boundingbox": list(map(str, (south, north, west, east))),
        "geojson": json.loads(shapely.to_geojson(outline)),
    }  # fmt: skip


def _files():
    in_california = [*bridges_of(TOWNS["Rivertown"]), ("FAR", "I 5", -122.3, 40.6)]
    fault = {"name": "Made-up fault", "average_dip": "(60,,)", "slip_type": "Normal"}
    trace = {"type": "LineString", "coordinates": [[22.8, 40.55], [23.3, 40.58]]}
    feature = {
        "type": "Feature",
        "geometry": trace,
        "properties": fault | {"net_slip_rate": "(3,,)"},
    }
    return {
        **census("ca", "06", TOWNS["Rivertown"]),
        **census("ut", "49", EASTERN_TOWNS["Saltside"]),
        **census("tn", "47", EASTERN_TOWNS["Bluffton"]),
        **census("ar", "05", (-92, 35)),
        **census("ms", "28", (-90, 33)),
        **census("wy", "56", (-108, 43)),
        **ghsl_tile(),
        "/NBI/2026/JSON/CA26.json": inventory(in_california),
        "/NBI/2026/JSON/UT26.json": inventory(bridges_of(EASTERN_TOWNS["Saltside"], "0C"), 49),
        "/NBI/2026/JSON/TN26.json": inventory(bridges_of(EASTERN_TOWNS["Bluffton"], "79"), 47),
        "/USGS_MODELS/nshm-cous-2018/archive/v5.0.0.tar.gz": "/USGS_MODELS/codeload",  # as GitHub does
        "/USGS_MODELS/codeload": archive(CONTIGUOUS, "nshm-cous-2018-5.0.0"),
        "/USGS_MODELS/nshm-ak-2007/archive/v2.1.2.tar.gz": archive(ALASKA, "nshm-ak-2007-2.1.2"),
        "/USGS_VS30/vs30_mosaic_median_30c.tif": mosaic(),
        "/GEM/geojson/gem_active_faults_harmonized.geojson": {"type": "FeatureCollection", "features": [feature]},
        "/USGS_EVENTS/product/grid.xml": GRID.format("PSA10", "pctg", 45).encode(),
        "/USGS_EVENTS/product/uncertainty.xml": GRID.format("STDPSA10", "ln(pctg)", 0.3).encode(),
    }  # fmt: skip


class Services(ThreadingHTTPServer):
    """Set `faults[key]` to a way of misbehaving, or to a list of them for the next requests."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults, self.requests, self.closing = {}, [], threading.Event()
        self.files, self.elements, self.slots = _files(), made_up_elements(), 2
        self.places = [
            match(f"{name}, Made-up County", shapely.box(x, y, x + 0.03, y + 0.03))
            for name, (x, y) in TOWNS.items()
        ]

    def environment(self, strays):
        """Return the variables that send every request here, and stop any other."""
        return {service.variable: f"{self.url}/{key}" for key, service in SERVICES.items()} | {
            "ONLY_PORT": str(self.server_port),
            "STRAYS": str(strays),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(GUARD), os.environ.get("PYTHONPATH")])),
            "no_proxy": "*",
            "RISKCORE_TILES": "none",
        }

    def asked(self, key):
        return [request for request in self.requests if request["path"].startswith(f"/{key}/")]

    def answer(self, path, query):
        if path == "/NOMINATIM/search":
            assert (query["format"], query["polygon_geojson"]) == ("json", "1")
            return [p for p in self.places if query["q"].lower() in p["display_name"].lower()]
        if path == "/OVERPASS/status":
            lines = ["Connected as: 1", f"Current time: {datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"]
            lines += ["Announced endpoint: none", f"Rate limit: {self.slots}"]
            lines += [f"{self.slots} slots available now."] if self.slots else []
            return "\n".join([*lines, "Currently running queries (pid, start time):", ""]).encode()
        if path == "/OVERPASS/interpreter":
            return {"version": 0.6, "elements": self._elements(query["data"])}
        if path == "/USGS_EVENTS/query" and query == {"eventid": "xx1234", "format": "geojson"}:
            names = ("grid.xml", "uncertainty.xml")
            links = {f"download/{n}": {"url": f"{self.url}/USGS_EVENTS/product/{n}"} for n in names}
            maps = [
                {"preferredWeight": 1, "contents": {}},
                {"preferredWeight": 9, "contents": links},
            ]
            return self.files.get(path, {"properties": {"products": {"shakemap": maps}}})
        if path == "/USGS_EVENTS/query" and query.get("producttype") == "shakemap":
            assert {"latitude", "longitude", "maxradiuskm", "starttime"} <= query.keys()
            about = {"time": 1_700_000_000_000, "title": "M 6.1 - Rivertown"}
            return {"features": [{"id": "xx1234", "properties": about}]}
        if site := re.fullmatch(r"/USGS_HAZARD/conus-2023/dynamic/hazard/(.+)/(.+)/(760)", path):
            values = {"xs": [0.05, 0.2, 0.8], "ys": [0.02, 0.002, 0.0001]}
            curve = {"imt": {"value": "SA1P0"}, "data": [{"component": "Total", "values": values}]}
            keys = ("longitude", "latitude", "vs30")
            request = dict(zip(keys, map(float, site.groups()), strict=True))
            made_by = [{"projectName": "nshmp-haz", "version": "2.0.0"}, {"projectName": "nshm-conus", "version": "6.0.0"}]  # fmt: skip
            about = {"status": "success", "request": request, "metadata": {"repositories": made_by}}
            return about | {"response": {"hazardCurves": [curve]}}
        return None if path == "/USGS_EVENTS/query" else self.files.get(path)

    def _elements(self, query):
        """Answer the two forms of Overpass QL that OSMnx sends: ways by a pattern, or any by tags."""
        assert query.startswith("[out:json][timeout:")
        corners = [float(number) for number in re.search(r"poly:'([^']+)'", query)[1].split()]
        shapely.prepare(area := shapely.Polygon(zip(corners[1::2], corners[::2], strict=True)))
        known = {(element["type"], element["id"]): element for element in self.elements}
        pattern = re.search(r'way\["highway"~"([^"]+)"\]', query)
        wanted = set(re.findall(r"\['(\w+)'='(\w+)'\]", query))

        def with_parts(element):
            parts = [("node", ref) for ref in element.get("nodes", ())]
            parts += [(member["type"], member["ref"]) for member in element.get("members", ())]
            return [
                element,
                *(own for key in parts if key in known for own in with_parts(known[key])),
            ]

        found = {}
        for element in self.elements:
            tags = element.get("tags", {})
            is_road = pattern and element["type"] == "way" and re.search(pattern[1], tags.get("highway", ""))  # fmt: skip
            if is_road or not wanted.isdisjoint(tags.items()):
                parts = with_parts(element)
                if any(shapely.contains_xy(area, p["lon"], p["lat"]) for p in parts if "lon" in p):
                    found |= {(p["type"], p["id"]): p for p in parts}
        return list(found.values())


class _Handler(BaseHTTPRequestHandler):
    part = None  # the range of bytes that a reply holds

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, (_, _, path, query, _) = self.server, urlsplit(self.path)
        query = query or self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        query = {key: values[0] for key, values in parse_qs(query).items()}
        seen = {"path": path, "query": query, "agent": self.headers["User-Agent"]}
        seen["range"] = self.headers["Range"]
        server.requests.append(seen | {"time": time.monotonic()})
        content, fault = server.answer(path, query), server.faults.get(path.split("/")[1])
        if isinstance(content, str):
            return self._send(302, b"", Location=content)
        if path.endswith("/status"):
            fault = None
        elif isinstance(fault, list):
            fault = fault.pop(0) if fault else None
        if fault == "remark":
            content["remark"] = (
                'runtime error: Query timed out in "query" at line 1 after 2 seconds.'
            )
        if content is None:
            return self._send(404, b"Not found")
        content = content if isinstance(content, bytes) else json.dumps(content, indent=1).encode()
        if (wanted := self.headers["Range"]) and fault != "whole":
            start, last = map(int, wanted.removeprefix("bytes=").split("-"))
            self.part = f"bytes {start}-{min(last, len(content) - 1)}/{len(content)}"
            content = content[start : last + 1]
        half = content[: len(content) * 3 // 5]
        with suppress(ConnectionError):
            if fault == "slow":
                self._send(200, half, length=len(content))
                server.closing.wait(60)
            elif fault != "hanging up":
                {
                    "failing": lambda: self._send(500, b"Internal error"),
                    "limited": lambda: self._send(
                        429, b"Too many requests", **{"Retry-After": "1"}
                    ),
                    "banned": lambda: self._send(
                        429, b"Too many requests", **{"Retry-After": "3600"}
                    ),
                    "empty": lambda: self._send(200, b""),
                    "cut off": lambda: self._send(200, half, length=len(content)),
                    "cut short": lambda: self._send(200, half),
                    "changed": lambda: self._send(200, b"<html><body>We have moved.</body></html>"),
                }.get(fault, lambda: self._send(200, content))()
        return None

    do_POST = do_GET  # noqa: N815

    def _send(self, status, content, length=None, **headers):
        if status == 200 and self.part:
            status, headers = 206, headers | {"Content-Range": self.part}
        self.send_response(status)
        for name, value in (headers | {"Content-Length": length or len(content)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)
        self.wfile.flush()


@contextmanager
def serving(strays):
    """Run the server, and fail afterwards if a guarded process tried to reach anything else."""
    with Services() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
    assert not strays.exists(), strays.read_text()
