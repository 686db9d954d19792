"""Viewing the bench."""

import asyncio
import json
from contextlib import suppress

from fastapi import APIRouter, Response, WebSocket, WebSocketDisconnect

from heatbench import __version__
from heatbench.console.web.guard import bears_token
from heatbench.console.web.hub import Hub
from heatbench.console.web.models import About, Check, Description, Happening, Status, encoded
from heatbench.console.web.operators import mark_of
from heatbench.console.web.site import TheBench, TheSite, as_json
from heatbench.console.web.work import check_programme

router = APIRouter(prefix="/api", tags=["bench"])

_TOKEN_WITHIN_S = 5.0
_STALLED_AFTER_S = 10.0
_HEARTBEAT_S = 0.3
_NO_TOKEN, _ENDED = 4401, 1001


@router.get("/about")
async def about(site: TheSite) -> About:
    """What this console can do."""
    setup = site.setup
    run, speed = setup.playback or (None, None)
    return About(__version__, setup.has_bench, setup.offered is not None, run, speed)


@router.get("/status", response_model=Status)
async def status(site: TheSite, _: TheBench) -> Response:
    """The state, the readings and the alarms, now."""
    return as_json(site.hub.status)


@router.get("/events", response_model=list[Happening])
async def events(on_show: TheBench) -> Response:
    """Of the run on show."""
    return as_json(on_show.events)


@router.get("/description", response_model=Description)
def description(on_show: TheBench) -> Response:
    """The zones, the channels, the specimen's map and the chosen cyclogram."""
    return as_json(on_show.description)


@router.get("/check", response_model=Check | None)
async def check(site: TheSite, on_show: TheBench) -> Response:
    """Whether the twin follows the chosen cyclogram. Null if either is lacking."""
    if on_show.bench.specimen is None or not on_show.header.attachments["cyclogram"].name:
        return as_json(None)
    if on_show.check is None or (on_show.check.done() and on_show.check.exception()):
        work = site.jobs.do(check_programme, on_show.bench, on_show.programme)
        on_show.check = asyncio.ensure_future(work)
    return as_json(await asyncio.shield(on_show.check))


@router.websocket("/live")
async def live(socket: WebSocket, site: TheSite, key: str = "") -> None:
    access, hub = site.setup.access, site.hub
    with suppress(WebSocketDisconnect, TimeoutError):
        await socket.accept()
        is_let_in = not access.viewing_needs_token or bears_token(access, socket.headers)
        if not is_let_in and not access.is_token(await _token_from(socket)):
            await socket.close(_NO_TOKEN)
            return
        hub.control.count_page(mark_of(key), 1)
        leaving = asyncio.create_task(_until_it_leaves(socket))
        try:
            await _keep_sending(socket, hub, leaving, site.setup.has_bench)
        finally:
            leaving.cancel()
            hub.control.count_page(mark_of(key), -1)


async def _token_from(socket: WebSocket) -> str:
    try:
        message = await asyncio.wait_for(socket.receive_text(), _TOKEN_WITHIN_S)
        return str(json.loads(message)["token"])
    except (TimeoutError, ValueError, KeyError, TypeError, RecursionError):
        return ""


async def _until_it_leaves(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _keep_sending(
    socket: WebSocket, hub: Hub, leaving: asyncio.Task[None], has_bench: bool
) -> None:
    """Only ever the newest status, so that nothing piles up behind a slow viewer."""
    shown, events_sent, sent = None, 0, b""
    while not leaving.done():
        is_last, on_show, status = hub.is_over.is_set(), hub.on_show, hub.status
        frame = None if has_bench else b"{}"
        if on_show is not None and status and status is not sent:
            events_sent = events_sent if on_show is shown else 0
            new = on_show.events[events_sent:]
            frame = b'{"status":%b,"events_from":%d,"events":%b}' % (
                status,
                events_sent,
                encoded(new),
            )
            shown, events_sent, sent = on_show, events_sent + len(new), status
        if frame is not None:
            async with asyncio.timeout(_STALLED_AFTER_S):
                await socket.send_text(frame.decode())
        if is_last:
            await socket.close(_ENDED)
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEARTBEAT_S):
                await hub.change()
