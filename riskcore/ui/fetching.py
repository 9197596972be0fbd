"""A download that a user has asked for, with its progress and a way to cancel."""

import re
from collections.abc import Callable
from typing import Any

import streamlit as st

from riskcore.simulation.progress import Progress
from riskcore.ui.jobs import Job
from riskcore.ui.widgets import literal

# A message may quote a user or a service, so no other site becomes a link.
_ADDRESS = re.compile(
    r"(https://(?:[\w.]+\.gov|download\.geofabrik\.de|github\.com|raw\.githubusercontent\.com)"
    r"(?:/[\w./-]*)?(?!\S))"
)


def start(slot: str, work: Callable[[Progress], Any]) -> None:
    """Start a download, in place of any that this session has under way in the slot."""
    forget(slot)
    (progress := Progress()).stage = "Starting"
    st.session_state[f"fetch.{slot}"] = Job(work, progress)


def forget(slot: str) -> None:
    """Cancel the slot's download, and drop its result."""
    if job := st.session_state.pop(f"fetch.{slot}", None):
        job.progress.cancel()


def is_running(slot: str) -> bool:
    return bool((job := st.session_state.get(f"fetch.{slot}")) and job.running)


def follow(slot: str) -> Any:
    """Show how the slot's download stands, and return its result once it has one."""
    job: Job | None = st.session_state.get(f"fetch.{slot}")
    if job is None:
        return None
    if job.running:
        _watch(job, slot)
        return None
    if job.cancelled:
        st.info("Cancelled. The study is unchanged, and what had arrived is kept for next time.")
    for problem in job.problems:
        st.error(with_links(problem), icon=":material/error:")
    return job.result


def with_links(message: str) -> str:
    """Return a message as Markdown, in which the addresses to fetch by hand are links."""
    said, by_hand, advice = message.rpartition(" By hand, ")
    parts = _ADDRESS.split(advice) if by_hand else [advice]
    shown = (f"<{part}>" if at % 2 else literal(part) for at, part in enumerate(parts))
    return " ".join([literal(said + by_hand), *shown]).strip()


@st.fragment(run_every=0.5)
def _watch(job: Job, slot: str) -> None:
    if not job.running:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.progress(job.progress.share, literal(job.progress.stage))
        st.button("Cancel", key=f"cancel_{slot}", on_click=job.progress.cancel)
