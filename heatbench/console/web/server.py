"""Puts the routes and the page together, and serves them until the controller ends."""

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
from heatbench.console.messages import Ready, Setup
from heatbench.console.web import command_routes, cyclogram_routes, live_routes, run_routes
from heatbench.console.web.folder import file_in
from heatbench.console.web.guard import MOST_BODY_BYTES, Guard, refusal_response
from heatbench.console.web.hub import Hub
from heatbench.console.web.jobs import Jobs
from heatbench.console.web.operators import Journal
from heatbench.console.web.site import Site
from heatbench.core import InputError, Kind, display_unit, pretty_symbol
from heatbench.messages import catalogue, message, message_of

_PAGE = Path(__file__).parents[1] / "page"
# Not left to the system, since Windows may have been told that a script is plain text.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
}
_LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 3)  # Windows, or a POSIX niceness
_ABOUT_THE_API = """
Commands and uploads need `Authorization: Bearer TOKEN`, and so does viewing off loopback.

The WebSocket `/api/live` sends `{"status": Status, "events_from": N, "events": [Happening]}`
about 14 times a second. `events` go on from number N, so the first message has them all. Where
viewing needs the token, give it in that header, or send `{"token": TOKEN}` first.
"""


def build_app(site: Site) -> FastAPI:
    app = FastAPI(
        title="heatbench console",
        version=__version__,
        description=_ABOUT_THE_API,
        docs_url=None,  # both would load their scripts from the internet
        redoc_url=None,
    )
    app.state.site = site
    for module in (live_routes, command_routes, cyclogram_routes, run_routes):
        app.include_router(module.router)

    @app.exception_handler(HTTPException)
    def refuse(_: Request, error: HTTPException) -> Response:
        return refusal_response(error)

    @app.exception_handler(InputError)
    def explain(_: Request, error: InputError) -> Response:
        folder = f"{site.setup.folder}{os.sep}"
        parts = (
            it.replace(folder, "") if folder in it else it
            for it in (error.cause, error.place, error.mend)
        )
        return refusal_response(HTTPException(422, message_of(InputError(*parts))))

    @app.exception_handler(RequestValidationError)
    def name_the_field(_: Request, error: RequestValidationError) -> Response:
        if isinstance(error.body, bytes):  # it was not taken for JSON
            return refusal_response(
                HTTPException(
                    422, message("bad_input", text="a body needs `Content-Type: application/json`")
                )
            )
        faults = (f"{'.'.join(map(str, it['loc']))}: {it['msg']}" for it in error.errors())
        text = "; ".join(faults).encode(errors="replace").decode()
        return refusal_response(HTTPException(422, message("bad_input", text=text)))

    @app.get("/page/messages.json", include_in_schema=False)
    def templates() -> Response:
        russian = catalogue("ru")
        units = {kind: display_unit(kind) for kind in Kind}
        shown = {kind: (unit.scale, pretty_symbol(unit.symbol)) for kind, unit in units.items()}
        return JSONResponse({"ru": russian.templates, "context": russian.context, "units": shown})

    @app.get("/", include_in_schema=False)
    @app.get("/page/{name}", include_in_schema=False)
    def page(name: str = "index.html") -> Response:
        if name == "plotly.js":
            path = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))
        else:
            path = file_in(_PAGE, name)
        return FileResponse(path, media_type=_MEDIA_TYPES.get(path.suffix))

    return app


def serve(setup: Setup, pipe: Connection) -> None:
    with suppress(psutil.AccessDenied):
        psutil.Process().nice(_LOW_PRIORITY)
    threadpool_limits(1)
    with closing(Jobs()) as jobs, closing(Journal(setup.folder)) as journal:
        site = Site(setup, Hub(pipe), jobs, journal)
        # On the main thread uvicorn would end at Ctrl-C, before the run's last status is out.
        with ThreadPoolExecutor(1, "server") as thread:
            thread.submit(asyncio.run, _serve(site, pipe)).result()


async def _serve(site: Site, pipe: Connection) -> None:
    access, hub = site.setup.access, site.hub
    config = uvicorn.Config(
        Guard(build_app(site), access),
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
    threading.Thread(target=hub.listen, args=[on_loop], daemon=True).start()
    serving = asyncio.create_task(server.serve([site.setup.listener]))
    while not (server.started or serving.done()):
        await asyncio.sleep(0.01)
    if server.started:
        pipe.send(Ready())
        await hub.is_over.wait()
        logging.getLogger("uvicorn.error").disabled = True  # a request that is cut off is no fault
        server.should_exit = True
    await serving
