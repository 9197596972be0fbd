"""Inputs that are too large or too deeply nested are refused, and large rasters are read."""

import bz2
import gzip
import io
import struct
import tracemalloc
import zipfile
from contextlib import contextmanager

import h5py
import numpy as np
import openpyxl
import pytest
import rasterio
from scipy.ndimage import map_coordinates

from riskcore import InputError
from riskcore.importing.recognition import recognise
from riskcore.readers.containers import to_zip, unzip
from riskcore.readers.formats import read_table
from riskcore.readers.grids import sample_grid
from riskcore.readers.hazard_curves import read_official_curves
from riskcore.readers.limits import LIMITS, MB
from riskcore.readers.raster import sample_raster
from riskcore.readers.source_models.formats import read_source_model
from riskcore.study.archive import bundle_from_uploads
from riskcore.study.document import parse_spec

DEMAND = b"origin,destination,trips\n" + b"A,B,1\n" * 200_000  # 1.1 MB


def workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("origin", "destination", "trips"), *[("A", "B", 1)] * rows]:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "limit", "lowered_to"),
    [
        ("od.csv", DEMAND, "MB", 1),
        ("od.csv", DEMAND, "rows", 1000),
        ("od.csv", DEMAND, "cells", 1000),
        ("od.csv.gz", gzip.compress(DEMAND), "MB unpacked", 1),
        ("od.zip", to_zip({"od.csv": DEMAND}), "MB unpacked", 1),
        ("od.zip", to_zip({"od.csv": DEMAND, "a.md": b"", "b.md": b""}), "files", 2),
        ("od.xlsx", workbook(20), "rows", 10),
        ("od.xlsx", workbook(21), "cells", 10),
        ("od.xlsx", workbook(22), "MB unpacked", 0),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_is_named(name, content, limit, lowered_to, tmp_path, monkeypatch):
    (tmp_path / name).write_bytes(content)
    usual = LIMITS[limit]
    monkeypatch.setitem(LIMITS, limit, lowered_to)
    with pytest.raises(InputError, match=f"{name} has over {lowered_to:,} {limit}, .* Cut it"):
        read_table(tmp_path / name)
    monkeypatch.setitem(LIMITS, limit, usual)  # last, as a workbook that was read is kept
    assert read_table(tmp_path / name).kind.name == "demand"


def test_a_huge_file_or_matrix_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501 * MB)
    with pytest.raises(InputError, match="over 500 MB"):
        read_table(tmp_path / "huge.csv")
    with h5py.File(tmp_path / "huge.omx", "w") as file:
        file.create_dataset("data/trips", (10**6, 10**6), "f8", chunks=(100, 100))
    with pytest.raises(InputError, match="over 100,000,000 cells"):
        read_table(tmp_path / "huge.omx")


@pytest.mark.parametrize("name", ["roads.osm", "roads.graphml", "roads.xlsx"])
def test_xml_entities_are_refused(name, tmp_path):
    (tmp_path / "other.txt").write_text("not part of the upload")
    root = name.split(".")[1]
    entity = f'<!ENTITY other SYSTEM "{(tmp_path / "other.txt").as_uri()}">'
    xml = f'<?xml version="1.0"?><!DOCTYPE {root} [{entity}]><{root} >&other;</{root}>'.encode()
    in_workbook = to_zip(unzip(name, workbook(1)) | {"xl/worksheets/sheet1.xml": xml})
    (tmp_path / name).write_bytes(in_workbook if root == "xlsx" else xml)
    with pytest.raises(InputError, match="declares XML entities"):
        read_table(tmp_path / name)


@pytest.mark.parametrize("suffix", ["vrt", "shp", "gpkg", "geojson", "tif"])
def test_gdals_virtual_formats_are_not_followed(suffix, tmp_path):
    (other := tmp_path / "other.csv").write_text("bridge_id,lon,lat\nhidden,-118,34\n")
    (tmp_path / f"bridges.{suffix}").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match=f"bridges.{suffix}"):
        read_table(tmp_path / f"bridges.{suffix}")


@contextmanager
def memory_under(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * MB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("take", [recognise, bundle_from_uploads])
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda b: to_zip({"od.csv": b})])
@pytest.mark.parametrize("is_zipped", [True, False])
def test_the_limit_holds_over_a_whole_upload(take, pack, is_zipped, monkeypatch):
    monkeypatch.setitem(LIMITS, "MB unpacked", 20)
    files = dict.fromkeys("abcdefgh", pack(b"a" * 6 * MB))
    files = {"all.zip": to_zip(files)} if is_zipped else files
    with memory_under(10), pytest.raises(InputError, match="over 20 MB unpacked"):
        take(files)


def test_files_are_counted_over_a_whole_upload(monkeypatch):
    monkeypatch.setitem(LIMITS, "files", 10)
    inner = to_zip(dict.fromkeys("abcd", b"a"))
    with pytest.raises(InputError, match="over 10 files"):
        recognise({"all.zip": to_zip({f"{name}.zip": inner for name in "abc"})})


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_member_is_not_unpacked_past_the_size_that_its_zip_lists(method, tmp_path):
    honest = to_zip({"od.csv": bytes(24 * MB)}, method)
    lying = honest.replace(struct.pack("<I", 24 * MB), struct.pack("<I", 100))
    (tmp_path / "od.zip").write_bytes(lying)
    with memory_under(10), pytest.raises(InputError, match=r"od\.(zip|csv)"):
        read_table(tmp_path / "od.zip")


DEEP = 100_000
WKT = "GEOMETRYCOLLECTION(" * DEEP + "POINT(1 2)" + ")" * DEEP
LISTS, TAGS = "[" * DEEP + "]" * DEEP, "<a>" * DEEP + "</a>" * DEEP
NESTED = {
    "links.csv": (read_table, f"link_id,from_node,to_node,geometry\na,A,B,{WKT}\n"),
    "zones.csv": (read_table, f"jobs,population,geometry\n1,1,{WKT}\n"),
    "roads.geojson": (read_table, f'{{"features": {LISTS}}}'),
    "roads.graphml": (read_table, f"<graphml >{TAGS}</graphml>"),
    "curves.json": (read_official_curves, f'{{"response": {LISTS}}}'),
    "model.xml": (read_source_model, f"<nrml><sourceModel>{TAGS}</sourceModel></nrml>"),
    "interface.csv": (
        read_source_model,
        f"name,top_edge,bottom_edge,magnitude,annual_rate\na,{WKT},{WKT},9,0.001\n",
    ),
}


@pytest.mark.parametrize("name", NESTED)
def test_deep_nesting_is_refused(name, tmp_path):
    read, text = NESTED[name]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.* nested too deeply"):
        read(tmp_path / name)


def test_deep_nesting_is_refused_as_files_are_recognised():
    [finding] = recognise({"links.csv": NESTED["links.csv"][1].encode()})
    assert "nested too deeply" in finding.remark


@pytest.mark.parametrize(
    "text",
    [f"a = {LISTS}", "a = " + "{a = " * 100 + "1" + "}" * 100, "a." * DEEP + "a = 1"],
    ids=["lists", "tables", "dotted key"],
)
def test_a_deeply_nested_study_is_refused(text):
    with pytest.raises(InputError, match=r"study\.toml is nested too deeply"):
        parse_spec(text.encode(), "study.toml")


def test_brackets_within_text_are_not_nesting(tmp_path):
    name = '\\"' + "[" * 100
    (tmp_path / "places.geojson").write_text(
        f'{{"type": "Feature", "properties": {{"name": "{name}", "kind": "hospital"}},'
        '"geometry": {"type": "Point", "coordinates": [10, 45]}}'
    )
    assert read_table(tmp_path / "places.geojson").frame["name"].tolist() == [name[1:]]


def raster(path, side, tile, patches):
    """Write a degree square of which only the patches, by their first row and column, have data."""
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, dtype="float32", crs=4326, nodata=0, compress="deflate",
        transform=rasterio.Affine(1 / side, 0, 10, 0, -1 / side, 46),
        tiled=True, blockxsize=tile, blockysize=tile, sparse_ok=True,
    ) as file:  # fmt: skip
        for (row, column), values in patches.items():
            window = (row, row + len(values)), (column, column + len(values))
            file.write(values.astype("f4"), 1, window=window)
    return path


def test_a_large_raster_is_read_only_where_it_is_needed(tmp_path):
    patches = {(0, 0): np.full((1024, 1024), 250), (98_304, 98_304): np.full((1024, 1024), 600)}
    path = raster(tmp_path / "vs30.tif", 100_000, 1024, patches)  # 40 GB, unpacked
    (zipped := tmp_path / "vs30.zip").write_bytes(to_zip({path.name: path.read_bytes()}))
    (gzipped := tmp_path / "vs30.tif.gz").write_bytes(gzip.compress(path.read_bytes()))
    places = np.array([[10.001, 45.999], [10.99, 45.01], [10.5, 45.5]])
    with memory_under(100):
        for file in (path, zipped, gzipped):
            np.testing.assert_equal(sample_raster(file, places), [250, 600, np.nan])
        [finding] = recognise({path.name: path.read_bytes()})
    assert (finding.roles, finding.remark) == (("vs30",), "A raster of about 250 to 600")


def test_reading_by_blocks_gives_what_the_whole_raster_would(tmp_path):
    rng = np.random.default_rng(0)
    values, at = rng.integers(200, 800, (70, 70)).astype(float), rng.uniform(0, 70, (2, 300))
    path = raster(tmp_path / "vs30.tif", 70, 16, {(0, 0): values})
    places = np.column_stack([10 + at[1] / 70, 46 - at[0] / 70])
    assert (sample_grid(path, places, None) == values[tuple(at.astype(int))]).all()
    bilinear = map_coordinates(values, at - 0.5, order=1, mode="nearest")
    assert sample_grid(path, places, None, smooth=True) == pytest.approx(bilinear)
