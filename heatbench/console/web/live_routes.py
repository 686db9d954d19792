"""The routes that show the present state of the bench."""

import asyncio
import json
from contextlib import suppress

from fastapi import APIRouter, Response, WebSocket, WebSocketDisconnect

from heatbench import __version__
from heatbench.console.web.controller_client import ControllerClient
from heatbench.console.web.dependencies import Context, Display, as_json
from heatbench.console.web.middleware import has_token
from heatbench.console.web.models import (
    About,
    Description,
    EventRecord,
    ForecastResult,
    Status,
    encoded,
)
from heatbench.console.web.operators import operator_id
from heatbench.console.web.tasks import check_programme

router = APIRouter(prefix="/api", tags=["bench"])

_TOKEN_WITHIN_S = 5.0
_STALLED_AFTER_S = 10.0
_HEARTBEAT_S = 0.3
_FRAME = b'{"status":%b,"events_from":%d,"events":%b}'
_NO_TOKEN, _ENDED = 4401, 1001


@router.get("/about")
async def about(context: Context) -> About:
    """Returns the console's version and capabilities."""
    setup = context.setup
    run, speed = setup.playback or (None, None)
    return About(__version__, setup.has_bench, setup.offered is not None, run, speed)


@router.get("/status", response_model=Status)
async def status(context: Context, _: Display) -> Response:
    """Returns the present state, readings and alarms."""
    return as_json(context.client.status)


@router.get("/events", response_model=list[EventRecord])
async def events(display: Display) -> Response:
    """Returns the events of the run that is shown."""
    return as_json(display.events)


@router.get("/description", response_model=Description)
def description(display: Display) -> Response:
    """Returns the zones, the channels, the specimen's map and the chosen cyclogram."""
    return as_json(display.description)


@router.get("/check", response_model=ForecastResult | None)
async def check(context: Context, display: Display) -> Response:
    """Returns the twin's forecast for the chosen cyclogram, or null if either is missing."""
    if display.bench.specimen is None or not display.header.attachments["cyclogram"].name:
        return as_json(None)
    if display.check is None or (display.check.done() and display.check.exception()):
        work = context.workers.run(check_programme, display.bench, display.programme)
        display.check = asyncio.ensure_future(work)
    return as_json(await asyncio.shield(display.check))


@router.websocket("/live")
async def live(socket: WebSocket, context: Context, key: str = "") -> None:
    """Streams the status and the new events to a viewer."""
    access, client = context.setup.access, context.client
    with suppress(WebSocketDisconnect, TimeoutError):
        await socket.accept()
        is_authorised = not access.viewing_needs_token or has_token(access, socket.headers)
        if not is_authorised and not access.is_token(await _token_from(socket)):
            await socket.close(_NO_TOKEN)
            return
        client.control.count_page(operator_id(key), 1)
        leaving = asyncio.create_task(_wait_for_disconnect(socket))
        try:
            await _keep_sending(socket, client, leaving, context.setup.has_bench)
        finally:
            leaving.cancel()
            client.control.count_page(operator_id(key), -1)


async def _token_from(socket: WebSocket) -> str:
    try:
        message = await asyncio.wait_for(socket.receive_text(), _TOKEN_WITHIN_S)
        return str(json.loads(message)["token"])
    except (TimeoutError, ValueError, KeyError, TypeError, RecursionError):
        return ""


async def _wait_for_disconnect(socket: WebSocket) -> None:
    while (await socket.receive())["type"] != "websocket.disconnect":
        pass


async def _keep_sending(
    socket: WebSocket, client: ControllerClient, leaving: asyncio.Task[None], has_bench: bool
) -> None:
    """Sends only the newest status, so that no queue grows for a slow viewer."""
    shown, events_sent, sent = None, 0, b""
    while not leaving.done():
        is_last, display, status = client.is_over.is_set(), client.display, client.status
        frame = None if has_bench else b"{}"
        if display is not None and status and status is not sent:
            events_sent = events_sent if display is shown else 0
            new = display.events[events_sent:]
            frame = _FRAME % (status, events_sent, encoded(new))
            shown, events_sent, sent = display, events_sent + len(new), status
        if frame is not None:
            async with asyncio.timeout(_STALLED_AFTER_S):
                await socket.send_text(frame.decode())
        if is_last:
            await socket.close(_ENDED)
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(_HEARTBEAT_S):
                await client.wait_for_change()
