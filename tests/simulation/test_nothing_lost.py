"""One seed gives one result, whoever solves it and whatever goes wrong on the way."""

import errno
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from riskcore import InputError
from riskcore.inputs.load import load_study
from riskcore.network.path_flows import Paths
from riskcore.risk.estimate import estimate
from riskcore.simulation.chunks import ChunkSolver
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.simulation.traffic import traffic_of
from tests.cases import (
    CITY,
    assert_same,
    command,
    command_json,
    grid_town,
    make_study,
    river_city,
    write_study,
)


def start(*arguments, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **quiet, **options)


def test_one_worker_gives_the_same_as_two(rail_study, rail_run, tmp_path):
    assert_same(simulate(load_study(rail_study), tmp_path, workers=1), rail_run)


def test_a_run_killed_again_and_again_resumes_to_the_same_result(rail_study, rail_run, tmp_path):
    """While it writes its snapshot, amid its traffic, and amid a later analysis."""
    for moment in ("snapshot/*", "chunks/*", "chunks/*accessibility*"):
        process = start("riskcore", "run", rail_study, "--out", tmp_path)
        while not any(tmp_path.glob(moment)):
            assert process.poll() is None
            time.sleep(0.001)
        process.kill()
        assert process.wait() != 0
    assert_same(simulate(load_study(rail_study), tmp_path), rail_run)
    assert not any(tmp_path.rglob("*.part"))


@pytest.mark.slow
def test_a_citys_run_killed_again_and_again_resumes_to_the_same_result(tmp_path):
    """Amid its traffic, and amid its recoveries; each time with another number of workers."""
    settings = CITY["simulation"] | {"samples": 600}
    city = make_study(tmp_path / "city", river_city(), **CITY | {"simulation": settings})
    whole, out = simulate(city, tmp_path / "whole"), tmp_path / "killed"
    assert isinstance(traffic_of(city).intact.routes, Paths)
    kept = []
    for workers, moment in ((1, "chunks/*.parquet"), (3, "chunks/*recovery*.parquet")):
        process = start("riskcore", "run", tmp_path / "city", "--out", out, "--workers", workers)
        while not any(out.glob(moment)):
            assert process.poll() is None
            time.sleep(0.001)
        process.kill()
        assert process.wait() != 0
        kept.append(len(list(out.glob("chunks/*.parquet"))))
    assert_same(simulate(city, out), whole)
    assert 0 < kept[0] < kept[1] < len(list(out.glob("chunks/*.parquet")))


@contextmanager
def cluster(folder):
    """A scheduler and two worker processes, each in an empty folder of its own."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    processes = [start("dask", "scheduler", "--port", port, *local)]
    for name in ("one", "two"):
        (folder / name).mkdir()
        processes.append(
            start(
                "dask", "worker", address, "--nthreads", 1, "--no-nanny", *local, cwd=folder / name
            )
        )
    try:
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, 120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_even_when_it_loses_a_worker(
    rail_study, rail_run, tmp_path, capsys
):
    with cluster(tmp_path) as (address, workers):
        command_json(capsys, "run", rail_study, "--out", tmp_path / "whole", "--scheduler", address)
        assert_same(load_run(tmp_path / "whole"), rail_run)

        class KillAWorker(Progress):
            def reach(self, done):
                if done:
                    workers[0].kill()
                super().reach(done)

        run = simulate(
            load_study(rail_study), tmp_path / "hurt", scheduler=address, progress=KillAWorker()
        )
        assert workers[0].poll() is not None
        assert_same(run, rail_run)


@pytest.mark.slow
def test_a_cluster_gives_a_city_the_same_result(tmp_path):
    city = make_study(tmp_path / "city", river_city(), **CITY)
    with cluster(tmp_path) as (address, _):
        far = simulate(city, tmp_path / "far", scheduler=address)
    assert_same(far, simulate(city, tmp_path / "near"))


def test_an_address_with_no_scheduler_is_explained(rail_study, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("riskcore.simulation.cluster._CONNECT_S", 0.5)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        code, _, errors = command(
            capsys, "run", rail_study, "--out", tmp_path, "--scheduler", address
        )
    assert code == 2
    assert "No Dask scheduler answers" in errors


def test_a_full_disk_keeps_the_finished_chunks(rail_study, rail_run, tmp_path, monkeypatch):
    def fsync(descriptor):
        if len(list(tmp_path.glob("chunks/*.parquet"))) == 2:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with (
        monkeypatch.context() as full,
        pytest.raises(InputError, match=r"No space left.*samples are kept"),
    ):
        full.setattr(os, "fsync", fsync)
        simulate(load_study(rail_study), tmp_path)
    assert len(load_run(tmp_path)) == 500
    assert_same(simulate(load_study(rail_study), tmp_path), rail_run)


@pytest.mark.parametrize(
    "pattern",
    [
        "run.json",
        "snapshot/demand.csv",
        "snapshot/study.toml",
        "chunks/000-00001.acc*",
        "chunks/000-00002.parquet",
    ],
)
def test_a_damaged_file_is_named_and_mended(pattern, rail_study, rail_folder, rail_run, tmp_path):
    shutil.copytree(rail_folder, tmp_path / "run")
    (file,), sound = (tmp_path / "run").glob(pattern), tmp_path / "run/chunks/000-00000.parquet"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    written = sound.stat().st_mtime_ns
    with pytest.raises(InputError, match=r"is damaged.*kept"):
        load_run(tmp_path / "run")
    assert_same(simulate(load_study(rail_study), tmp_path / "run"), rail_run)
    assert sound.stat().st_mtime_ns == written


def test_a_run_past_the_limit_is_refused_before_it_starts(town, tmp_path):
    with pytest.raises(InputError, match=r"about [\d.]+ GB.*limit is 8 GB\. Keep fewer samples"):
        simulate(town, tmp_path / "run", samples=50_000_000)
    assert not (tmp_path / "run").exists()


def test_a_run_goes_on_until_its_error_is_small(town_folder, tmp_path, capsys):
    options = "--out", tmp_path, "--solves", 250, "--until", "7%", "--return-period", 200
    first = command_json(capsys, "run", town_folder / "snapshot", *options)

    assert first["samples"] > 250
    assert 0.04 < estimate(load_run(tmp_path), return_period=200).point.variation[0] <= 0.07
    assert (
        command_json(capsys, "run", town_folder / "snapshot", *options)["samples"]
        == first["samples"]
    )


def test_check_says_what_a_run_will_take_or_that_it_is_too_large(tmp_path, capsys, monkeypatch):
    def per_sample(self, analyses):
        return {"traffic": 0.3, "recovery": 0.6}

    study = write_study(tmp_path, grid_town(3), simulation={"samples": 1000, "costly_samples": 500})
    assert re.search(r"1,000 samples will take about \d+ s", command(capsys, "check", study)[1])
    monkeypatch.setattr(ChunkSolver, "seconds_per_sample", per_sample)
    assert "about 10 min on this machine, and up to 0.8 GB" in command(capsys, "check", study)[1]
    monkeypatch.setenv("RISKCORE_MEMORY_GB", "0.5")
    code, _, errors = command(capsys, "check", study)
    assert (code, "the limit is 0.5 GB" in errors) == (0, True)
