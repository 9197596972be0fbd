"""Downloads from USGS: a source model, a ShakeMap, and a site's hazard curve."""

import io
import json
import re
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from riskcore._errors import InputError
from riskcore.importing.area import Area, states_in
from riskcore.importing.downloads.fetching import Fetched, download
from riskcore.importing.downloads.replies import NotFoundError
from riskcore.importing.downloads.services import USGS_EVENTS, USGS_HAZARD, FetchError
from riskcore.readers import shakemap
from riskcore.readers.containers import base_name, to_zip
from riskcore.readers.hazard_curves import read_official_curves
from riskcore.readers.limits import MB, check_limit
from riskcore.simulation.progress import Progress
from riskcore.study.edits import with_values
from riskcore.study.schema import StudySpec
from riskcore.study.schema.network import Download

# USGS's service adds its western and eastern models between these longitudes.
_EAST_FROM, _WEST_TO = -115.0, -100.0
_CALIFORNIA_TO = -110.0  # UCERF3 is out of reach east of this, and is slow to read
_CURVE_MODELS = {"AK": "alaska-2023", "HI": "", "PR": ""}
_EVENT_FRESH = timedelta(seconds=60)  # USGS asks not to be asked again sooner
_NEAR_KM, _LEAST_MAGNITUDE = 300, 4
_UNCERTAINTY = ("download/uncertainty.xml.zip", "download/uncertainty.xml")


@dataclass(frozen=True)
class FetchedFile:
    """A file for a study, with the downloads that it was made of."""

    name: str
    content: bytes
    downloads: tuple[Fetched, ...]

    @property
    def records(self) -> list[Download]:
        return [fetched.record(self.name, self.content) for fetched in self.downloads]


def with_records(spec: StudySpec, file: FetchedFile) -> StudySpec:
    """Return the study with this file's downloads recorded, in place of any under its name."""
    records = [*(record for record in spec.download if record.file != file.name), *file.records]
    return with_values(spec, {("download",): [record.given() for record in records]})


def model_for(area: Area, archive: bytes) -> bytes:
    """Return the part of a model's archive that can shake an area, as a zip."""
    west, _, east, _ = area.bounds
    unwanted = {
        "Central & Eastern US/": east < _EAST_FROM,
        "Western US/": west > _WEST_TO,
        "Western US/System/": west > _CALIFORNIA_TO,
    }
    skipped, files, size = tuple(k for k, is_so in unwanted.items() if is_so), {}, 0
    with tarfile.open(fileobj=io.BytesIO(archive), mode="r:gz") as tar:
        for count, member in enumerate(tar, 1):
            check_limit("The model", count, "files")
            check_limit("The model", (size := size + member.size) / MB, "MB unpacked")
            name = member.name.partition("/")[2]
            is_wanted = name.endswith((".xml", ".csv", "config.json")) and not name.startswith(
                skipped
            )
            if is_wanted and member.isfile() and (file := tar.extractfile(member)):
                files[name] = file.read()
    if not any(b"SourceSet" in content[:16_384] for content in files.values()):
        raise InputError("It holds no sources.")
    return to_zip(dict(sorted(files.items())))


@contextmanager
def _advising(by_hand: str) -> Iterator[None]:
    try:
        yield
    except FetchError as error:
        raise InputError(f"{error} {by_hand}") from error


def fetch_shakemap(event: str, progress: Progress) -> FetchedFile:
    """Fetch the ShakeMap that USGS prefers for an earthquake, with its uncertainty.

    Args:
        event: Its id, such as ci3144585, or the address of its page.
        progress: Shows the download, and can cancel it.

    Raises:
        InputError: It could not be fetched. The message says where to get it by hand.
    """
    if not (
        found := re.fullmatch(r"(?:\S*/eventpage/)?(\w{4,40})(?:[/#?]\S*)?", event.strip(), re.A)
    ):
        raise InputError("An event's id is letters and digits, such as ci3144585. Check it.")
    event, progress.purpose = found[1].lower(), "ShakeMap"
    page = f"https://earthquake.usgs.gov/earthquakes/eventpage/{event}/shakemap"
    with _advising(f"By hand, upload grid.xml and uncertainty.xml from {page}"):
        address = USGS_EVENTS.address(f"/query?eventid={event}&format=geojson")
        try:
            _, links = download(USGS_EVENTS, address, progress, _links(address), _EVENT_FRESH)
        except NotFoundError:
            raise InputError(
                f"USGS has no earthquake with the id {event}. Copy the id from the address of its"
                " page at earthquake.usgs.gov."
            ) from None
        files: dict[str, bytes] = {}
        parts = []
        for name, link in links.items():
            # The grid is read alone, and then with its uncertainty.
            def read(content: bytes, name: str = name) -> Any:
                if not shakemap.is_grid(content) and not content.startswith(b"PK"):
                    raise InputError("It is no grid.")
                return shakemap.read_files(name, files | {name: content})

            parts.append(download(USGS_EVENTS, link, progress, read)[0])
            files[name] = parts[-1].content
    return FetchedFile(f"{event}.zip", to_zip(files), tuple(parts))


def recent_earthquakes(lon: float, lat: float, progress: Progress) -> dict[str, str]:
    """Return the last year's earthquakes near a place that have a ShakeMap: their titles by id."""
    query = {
        "format": "geojson",
        "latitude": round(lat, 1),
        "longitude": round(lon, 1),
        "maxradiuskm": _NEAR_KM,
        "minmagnitude": _LEAST_MAGNITUDE,
        "starttime": date.today() - timedelta(days=365),
        "producttype": "shakemap",
        "orderby": "time",
        "limit": 30,
    }

    def read(content: bytes) -> dict[str, str]:
        found = {}
        for event in json.loads(content)["features"]:
            when = datetime.fromtimestamp(event["properties"]["time"] / 1000, UTC)
            found[str(event["id"])] = f"{when:%d %b %Y, %H:%M} UTC: {event['properties']['title']}"
        return found

    progress.purpose = "Recent earthquakes"
    with _advising("By hand, find the earthquake at https://earthquake.usgs.gov/earthquakes/map"):
        address = USGS_EVENTS.address(f"/query?{urlencode(query)}")
        return download(USGS_EVENTS, address, progress, read, _EVENT_FRESH)[1]


def _links(address: str) -> Callable[[bytes], dict[str, str]]:
    """Return a reader of an event's details, which gives its grids' addresses by their names."""

    def read(content: bytes) -> dict[str, str]:
        maps = json.loads(content)["properties"]["products"].get("shakemap", [])
        if not (
            maps := [product for product in maps if product.get("status", "").upper() != "DELETE"]
        ):
            raise FetchError("USGS has no ShakeMap of this earthquake, or none yet.")
        contents = max(maps, key=lambda product: product.get("preferredWeight", 0))["contents"]
        names = ["download/grid.xml", *[name for name in _UNCERTAINTY if name in contents][:1]]
        links = {base_name(name): contents[name]["url"] for name in names}
        own = urlsplit(address)
        for link in map(urlsplit, links.values()):
            if (link.scheme, link.hostname, link.port) != (own.scheme, own.hostname, own.port):
                raise FetchError(
                    f"{USGS_EVENTS.title} points to another server, which was not asked."
                )
        return links

    return read


def curve_model(lon: float, lat: float) -> str:
    """Return the name of USGS's model for a site, or "" if its service does not cover it."""
    state = next(iter(states_in((lon - 0.05, lat - 0.05, lon + 0.05, lat + 0.05))), None)
    return _CURVE_MODELS.get(state, "conus-2023") if state else ""


def fetch_curve(lon: float, lat: float, progress: Progress) -> FetchedFile:
    """Fetch USGS's hazard curves for a site on rock, with a Vs30 of 760 m/s.

    Raises:
        InputError: The site is not covered, or the curves could not be fetched.
    """
    if not (model := curve_model(lon, lat)):  # the service does not refuse such a site cleanly
        raise InputError(
            "Curves are fetched for the contiguous United States and Alaska, and"
            f" {lon:g}, {lat:g} lies outside them. Upload a curve from the region's own model."
        )

    def read(content: bytes) -> None:
        json.loads(content)
        with tempfile.TemporaryDirectory() as scratch:
            (path := Path(scratch) / "curve.json").write_bytes(content)
            read_official_curves(path)

    rest, progress.purpose = f"/{model}/dynamic/hazard/{lon:g}/{lat:g}/760", "Official curve"
    with _advising(f"By hand, save this page and upload it: {USGS_HAZARD.usual_address}{rest}"):
        fetched, _ = download(USGS_HAZARD, USGS_HAZARD.address(rest), progress, read)
    return FetchedFile(f"usgs-{model}-curves.json", fetched.content, (fetched,))
