"""This module runs long work that outlives a script run, a page and a browser tab."""

import logging
import re
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from riskcore._errors import InputError, raise_problems
from riskcore.simulation.progress import CancelledError, Progress
from riskcore.ui.live.stage import Seat

_T = TypeVar("_T")
_JOBS: dict[Hashable, "Job"] = {}
_STARTING = threading.Lock()
_FINISHED_KEPT = 16  # so that a page can still show how they ended
_ABANDONED_S = 90  # a hidden tab still looks in once a minute
_OPENING_S = 3  # for this long, a page that opens has the cores to itself


class _WhileWatched(Progress):
    """This progress stops work that no page is waiting for any more, and gives way to others."""

    def __init__(self) -> None:
        super().__init__()
        self.watched = time.monotonic()
        self.rests_until = 0.0

    def check(self) -> None:
        if time.monotonic() > self.watched + _ABANDONED_S:
            self.cancel()
        # A drag needs both a core for its frames and one for the browser.
        while not self.is_cancelled and (
            Seat.is_anyone_dragging() or time.monotonic() < self.rests_until
        ):
            time.sleep(0.05)
        super().check()


class Job:
    """A job does one piece of work in a thread, and keeps its result or its problems."""

    def __init__(self, work: Callable[[Progress], Any], progress: Progress) -> None:
        self.progress = progress
        self.result: Any = None
        self.problems: tuple[str, ...] = ()
        self.cancelled = False
        self._thread = threading.Thread(target=self._do, args=(work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def keep_going(self) -> None:
        """Say that a page is still waiting for it."""
        if isinstance(self.progress, _WhileWatched):
            self.progress.watched, self.progress.rests_until = time.monotonic(), 0.0

    def rest(self, seconds: float) -> None:
        """Pause it for this long, or until a page waits for it again."""
        if isinstance(self.progress, _WhileWatched):
            self.progress.rests_until = time.monotonic() + seconds

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _do(self, work: Callable[[Progress], Any]) -> None:
        try:
            self.result = work(self.progress)
        except CancelledError:
            self.cancelled = True
        except InputError as error:
            self.problems = error.problems
        except Exception as error:
            logging.getLogger("riskcore").exception("A background job failed")
            self.problems = (
                f"The work stopped on an internal error: {error!r}. See the terminal.",
            )


def find_job(key: Hashable) -> Job | None:
    return _JOBS.get(key)


def start_job(key: Hashable, work: Callable[[Progress], Any], *, spare: bool = False) -> Job:
    """Start the work, unless a job with this key is still running.

    Nobody has asked for spare work, so it gives way as that of a page does, and ends as soon.
    """
    with _STARTING:
        if key not in _JOBS or not _JOBS[key].running:
            _JOBS.pop(key, None)
            finished = [each for each, job in _JOBS.items() if not job.running]
            for each in finished[:-_FINISHED_KEPT]:
                del _JOBS[each]
            _JOBS[key] = Job(work, _WhileWatched() if spare else Progress())
        return _JOBS[key]


def session_job(
    slot: str, key: Hashable, work: Callable[[Progress], Any], *, unattended: bool = False
) -> Job:
    """Return this session's job for the key. A new key cancels the slot's earlier job.

    Unless it runs unattended, it also stops when no page watches it, until it is asked for again.
    """
    earlier_key, job = st.session_state.get(f"job.{slot}", (None, None))
    if job is None or earlier_key != key or job.progress.is_cancelled:
        cancel_job(slot)
        job = Job(work, Progress() if unattended else _WhileWatched())
        st.session_state[f"job.{slot}"] = key, job
        job.wait(0.05)  # work whose solves are all known needs no second redraw
    return job


def cancel_job(slot: str) -> None:
    _, job = st.session_state.get(f"job.{slot}", (None, None))
    if job is not None and job.running:
        job.progress.cancel()


def make_way() -> None:
    """Pause this session's jobs for a moment. Call it when the session moves to another page."""
    for name, held in st.session_state.items():
        if str(name).startswith("job."):
            held[1].rest(_OPENING_S)


def in_background(
    slot: str, key: Hashable, work: Callable[[Progress], _T], waiting_text: str = ""
) -> _T | None:
    """Return a session_job's result. Until there is one, show the text and return None."""
    job = session_job(slot, key, work)
    if job.running:
        rerun_when_done(job, waiting_text)
        return None
    raise_problems(job.problems)
    return job.result


@st.fragment(run_every=0.5)
def rerun_when_done(watched: Job, waiting_text: str = "") -> None:
    """Show the text while the job runs, and then redraw the page.

    In the text, {} stands for the share done, and {stage} for the stage.
    """
    context = get_script_run_ctx()
    while context and context.fragment_ids_this_run and Seat.is_anyone_dragging():
        watched.keep_going()
        time.sleep(0.05)  # each look has the browser go over its whole page, at a frame's expense
    if not watched.running:
        st.rerun()
    watched.keep_going()
    if watched.progress.share < 0.01:  # a first step of unknown length is under way
        waiting_text = re.sub(r":? \{\}", "…", waiting_text)
    if waiting_text:
        st.markdown(
            waiting_text.format(f"{watched.progress.share:.0%}", stage=watched.progress.stage),
            width="content",
        )
