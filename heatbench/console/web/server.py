"""Builds the web application, and serves it until the controller ends."""

import asyncio
import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from importlib import resources
from multiprocessing.connection import Connection
from pathlib import Path

import psutil
import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from starlette.exceptions import HTTPException
from threadpoolctl import threadpool_limits

from heatbench import __version__
from heatbench.console.protocol import ServerReady, ServerSetup
from heatbench.console.web import command_routes, cyclogram_routes, live_routes, run_routes
from heatbench.console.web.controller_client import ControllerClient
from heatbench.console.web.dependencies import ServerContext
from heatbench.console.web.middleware import MOST_BODY_BYTES, AccessMiddleware, refusal_response
from heatbench.console.web.operators import CommandLog
from heatbench.console.web.worker_pool import WorkerPool
from heatbench.core import InputError, Kind, display_unit, pretty_symbol
from heatbench.messages import catalogue, message, message_of
from heatbench.report import DRAWING_SCRIPTS

_PAGE = Path(__file__).parents[1] / "page"
# The Windows registry may give text/plain for a script, so the types are fixed here.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
}
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 3)  # Windows, or a POSIX niceness
_ABOUT_THE_API = """
Commands and uploads need `Authorization: Bearer TOKEN`, and so does viewing from another computer.

The WebSocket `/api/live` sends `{"status": Status, "events_from": N, "events": [EventRecord]}`
about 14 times a second. `events` continue from number N, so the first message has them all. Where
viewing needs the token, give it in that header, or send `{"token": TOKEN}` first.
"""


def build_app(context: ServerContext) -> FastAPI:
    """Returns the application with the API's routes and the page's files."""
    app = FastAPI(
        title="heatbench console",
        version=__version__,
        description=_ABOUT_THE_API,
        docs_url=None,  # both would load their scripts from the internet
        redoc_url=None,
    )
    app.state.context = context
    page_files = {path.relative_to(_PAGE).as_posix(): path for path in _PAGE.rglob("*.*")}
    page_files["plotly.js"] = Path(str(resources.files("plotly") / "package_data/plotly.min.js"))
    page_files["body-view.js"] = DRAWING_SCRIPTS / "body-view.js"
    for module in (live_routes, command_routes, cyclogram_routes, run_routes):
        app.include_router(module.router)

    @app.exception_handler(HTTPException)
    def refuse(_: Request, error: HTTPException) -> Response:
        return refusal_response(error)

    @app.exception_handler(InputError)
    def report_bad_input(_: Request, error: InputError) -> Response:
        folder = f"{context.setup.folder}{os.sep}"
        # `replace` would turn a message into a plain string, without its code.
        texts = error.in_full.cause, error.place, error.mend
        parts = (it.replace(folder, "") if folder in it else it for it in texts)
        return _bad_request(InputError(*parts))

    @app.exception_handler(RequestValidationError)
    def report_invalid_field(_: Request, error: RequestValidationError) -> Response:
        if isinstance(error.body, bytes):  # it was not parsed as JSON
            return _bad_request(InputError("a body needs `Content-Type: application/json`"))
        faults = (f"{'.'.join(map(str, it['loc']))}: {it['msg']}" for it in error.errors())
        return _bad_request(InputError("; ".join(faults)))

    @app.get("/page/messages.json", include_in_schema=False)
    def templates() -> Response:
        russian = catalogue("ru")
        units = {kind: display_unit(kind) for kind in Kind}
        shown = {kind: (unit.scale, pretty_symbol(unit.symbol)) for kind, unit in units.items()}
        return JSONResponse({"ru": russian.templates, "context": russian.context, "units": shown})

    @app.get("/", include_in_schema=False)
    @app.get("/page/{name:path}", include_in_schema=False)
    def page(name: str = "index.html") -> Response:
        if (path := page_files.get(name)) is None:
            raise HTTPException(404, message("unknown_file", file=name))
        return FileResponse(path, media_type=_MEDIA_TYPES.get(path.suffix))

    return app


def _bad_request(error: InputError) -> Response:
    return refusal_response(HTTPException(422, message_of(error)))


def serve(setup: ServerSetup, pipe: Connection) -> None:
    """Runs the web server at a low priority, until the controller ends."""
    with suppress(psutil.AccessDenied):
        psutil.Process().nice(_LOW_PRIORITY)
    threadpool_limits(1)
    with closing(WorkerPool()) as workers, closing(CommandLog(setup.folder)) as command_log:
        context = ServerContext(setup, ControllerClient(pipe), workers, command_log)
        # On the main thread uvicorn would end at Ctrl-C, before the run's last status is out.
        with ThreadPoolExecutor(1, "server") as thread:
            thread.submit(asyncio.run, _serve(context, pipe)).result()


async def _serve(context: ServerContext, pipe: Connection) -> None:
    access, client = context.setup.access, context.client
    config = uvicorn.Config(
        AccessMiddleware(build_app(context), access),
        lifespan="off",
        log_level="error",
        proxy_headers=False,
        server_header=False,
        ws="websockets-sansio",
        ws_max_size=MOST_BODY_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=1,
        ssl_certfile=access.certificate,
        ssl_keyfile=access.key,
    )
    server = uvicorn.Server(config)
    on_loop = asyncio.get_running_loop().call_soon_threadsafe
    threading.Thread(target=client.listen, args=[on_loop], daemon=True).start()
    serving = asyncio.create_task(server.serve([context.setup.listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.01)
    if server.started:
        pipe.send(ServerReady())
        await client.is_over.wait()
        logging.getLogger("uvicorn.error").disabled = True  # requests cut off here are expected
        server.should_exit = True
    await serving
