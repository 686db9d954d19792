"""The routes that list and upload cyclograms."""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request

from heatbench.bench import Bench
from heatbench.console.protocol import CYCLOGRAM_SUFFIXES
from heatbench.console.web import tasks
from heatbench.console.web.dependencies import OPENAPI_TOKEN, Context, CurrentCaller, ServerContext
from heatbench.console.web.safe_paths import file_in, files_in, is_plain_name
from heatbench.control import Cyclogram
from heatbench.core import InputError
from heatbench.files import new_file
from heatbench.files.tables import TableOptions
from heatbench.messages import message

router = APIRouter(prefix="/api", tags=["cyclograms"])

_FILE_AS_BODY = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


def _uploads(context: ServerContext) -> Path:
    return context.setup.folder / "cyclograms"


def _offered(context: ServerContext) -> Mapping[str, Cyclogram]:
    if context.setup.offered is None:
        raise HTTPException(409, message("cyclogram_fixed"))
    return context.setup.offered


async def cyclogram_named(
    context: ServerContext, bench: Bench, name: str, columns: Sequence[str], options: TableOptions
) -> Cyclogram:
    """Returns a cyclogram that the console was started with, or loads an uploaded one."""
    if name not in _offered(context):
        path = file_in(_uploads(context), name)
        return await context.workers.run(tasks.load_upload, path, bench, columns, options)
    if columns or options != TableOptions():
        mend = "Upload it to read it with other options."
        raise InputError("this file was read when the console started", name, mend)
    return _offered(context)[name]


@router.get("/cyclograms")
def cyclograms(context: Context) -> list[str]:
    """Lists the names that the command `load` accepts."""
    uploaded = [path.name for path in files_in(_uploads(context))]
    return list(dict.fromkeys([*(context.setup.offered or ()), *uploaded]))


@router.post("/cyclograms", dependencies=[OPENAPI_TOKEN], openapi_extra=_FILE_AS_BODY)
async def upload(context: Context, caller: CurrentCaller, request: Request, name: str) -> str:
    """Stores the body as a file, and returns its name. No existing file is replaced."""
    taken = _offered(context)
    if not is_plain_name(name) or Path(name).suffix.lower() not in CYCLOGRAM_SUFFIXES:
        mend = f"It must have no folder, and must end in one of {' '.join(CYCLOGRAM_SUFFIXES)}"
        raise InputError(f"{name!r} cannot be a cyclogram's name", mend=mend)
    stored = await asyncio.to_thread(_store, _uploads(context) / name, await request.body(), taken)
    context.command_log.add(caller, "upload", {"cyclogram": stored}, "done")
    return stored


def _store(wanted: Path, content: bytes, taken: Mapping[str, Cyclogram]) -> str:
    path, number = wanted, 1
    while path.name in taken or path.is_symlink() or path.exists():
        is_upload = path.name not in taken and path in files_in(path.parent)
        if is_upload and path.read_bytes() == content:
            return path.name
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    with new_file(path) as draft:
        draft.write_bytes(content)
    return path.name
