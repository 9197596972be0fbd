"""The route that answers a drag, and what it refuses."""

import asyncio
import gc
import json
import socket
import time

import pytest
from starlette.routing import Router

from riskcore._errors import InputError
from riskcore.ui.jobs import _WhileWatched
from riskcore.ui.live.route import frame_route
from riskcore.ui.live.stage import Seat, Stage, Track
from riskcore.ui.server import prompt_socket


def post(body, path="/_frame", content_type="application/json", method="POST"):
    sent = []
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = [(b"content-type", content_type.encode())]

    async def receive():
        return {"type": "http.request", "body": content}

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "method": method, "path": path, "headers": headers}
    asyncio.run(Router([frame_route()])(scope, receive, send))
    return sent[0]["status"], sent[1]["body"].decode()


def seated(name):
    def halved(setting):
        if setting["a"] == 2:
            raise InputError("Not there.")
        return setting["a"] / 2

    seat = Seat()
    seat.stage = Stage(
        {
            "a": Track(0, 2, 0.1, (0.93,), lambda setting, at: setting | {"a": at[0]}),
            "pair": Track(5, 8, 0.5, (5, 8), lambda setting, at: setting | {"pair": at}),
        },
        {"a": 0.93},
        parts={"name": lambda _: name, "half": halved, "none": lambda _: None},
    )
    return seat


def asking(seat, **positions):
    return {"token": seat.token, "positions": positions, "parts": ["name", "half", "none", "gone"]}


@pytest.mark.parametrize("path", ["/_frame", "/risk/dashboard/_frame"])
def test_a_frame_is_of_its_own_session_at_the_thumbs(path):
    mine, theirs = seated("mine"), seated("theirs")
    status, body = post(asking(mine, a=[1.5], gone=[1]), path)
    assert (status, json.loads(body)) == (200, {"name": "mine", "half": 0.75})
    assert json.loads(post(asking(theirs))[1]) == {"name": "theirs", "half": 0.465}


def test_a_thumb_that_the_browser_only_rounded_keeps_the_studys_value():
    seat = seated("")
    assert json.loads(post(asking(seat, a=[0.9]))[1])["half"] == 0.465


def test_a_token_is_good_only_while_its_session_lasts():
    seat = seated("")
    request = asking(seat)
    assert post(request | {"token": seat.token[:-1]})[0] == 403
    del seat
    gc.collect()
    assert post(request)[0] == 403


@pytest.mark.parametrize(
    "positions",
    [
        *({"a": [bad]} for bad in (-0.1, 2.2, "1", None, True, [1], float("nan"), 10**400, 2)),
        *({"a": bad} for bad in (1, [], [1, 1], {"0": 1})),
        {"pair": [7, 6]},
    ],
)
def test_a_position_that_a_slider_cannot_take_is_refused(positions):
    seat = seated("")
    assert post(asking(seat, **positions))[0] == 422


def test_a_malformed_request_is_refused():
    seat = seated("")
    good = asking(seat)
    for bad in (b"{", b"\xff", [], good | {"parts": "name"}, good | {"more": 1}, {"token": 1}):
        assert post(bad)[0] == 400
    assert post(good | {"parts": ["x" * 200_000]})[0] == 413
    assert post(good, content_type="text/plain")[0] == 415
    assert post(good, method="GET")[0] == 405


def test_background_work_waits_for_a_drag_to_rest():
    seat, began = seated(""), time.monotonic()
    post(asking(seat))
    _WhileWatched().check()
    assert time.monotonic() - began > 0.3
    assert not Seat.is_anyone_dragging()


def test_the_servers_connections_send_without_waiting():
    with prompt_socket("127.0.0.1", 0, 1) as listening:
        listening.setblocking(True)
        with socket.create_connection(listening.getsockname()), listening.accept()[0] as served:
            assert served.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
