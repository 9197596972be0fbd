import threading
import time

import pytest

from riskcore.ui import jobs


@pytest.fixture(autouse=True)
def session(monkeypatch):
    monkeypatch.setattr(jobs.st, "session_state", {})


def until_stopped(progress):
    while True:
        progress.check()
        time.sleep(0.005)


def test_a_new_key_cancels_the_earlier_job():
    first = jobs.session_job("slot", 1, until_stopped)
    assert jobs.session_job("slot", 1, until_stopped) is first
    second = jobs.session_job("slot", 2, lambda progress: "done")
    for job in (first, second):
        job.wait(30)
    assert (first.cancelled, second.result) == (True, "done")


def test_a_job_that_no_page_watches_stops_and_starts_again_when_wanted(monkeypatch):
    left = jobs.session_job("slot", 1, until_stopped)
    kept = jobs.session_job("other", 1, until_stopped, unattended=True)
    monkeypatch.setattr(jobs, "_ABANDONED_S", 0)
    left.wait(30)
    assert (left.cancelled, kept.running) == (True, True)
    kept.progress.cancel()
    again = jobs.session_job("slot", 1, lambda progress: "done")
    again.wait(30)
    assert again.result == "done"


def test_finished_jobs_are_dropped_but_never_a_running_one(monkeypatch):
    monkeypatch.setattr(jobs, "_JOBS", {})
    running = jobs.start_job("long", until_stopped)
    for number in range(100):
        jobs.start_job(number, lambda progress: None).wait(5)
    assert [jobs.find_job(key) is not None for key in ("long", 0, 50, 99)] == [1, 0, 0, 1]
    running.progress.cancel()


def test_a_job_pauses_when_its_page_is_left_until_a_page_waits_for_it(monkeypatch):
    monkeypatch.setattr(jobs, "_OPENING_S", 600)
    is_left = threading.Event()

    def work(progress):
        is_left.wait(30)
        progress.check()
        return "done"

    job = jobs.session_job("slot", 1, work)
    jobs.make_way()
    is_left.set()
    job.wait(0.3)
    assert job.running
    job.keep_going()
    job.wait(30)
    assert job.result == "done"
