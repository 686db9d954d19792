"""The cyclograms to choose from: those that the console was started with, and uploads."""

import asyncio
from collections.abc import Mapping, Sequence
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request

from heatbench.bench import Bench
from heatbench.console.messages import CYCLOGRAM_SUFFIXES
from heatbench.console.web import work
from heatbench.console.web.folder import file_in, files_in, is_plain
from heatbench.console.web.site import TOKEN_IN_THE_DOCS, Site, TheCaller, TheSite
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


def _uploads(site: Site) -> Path:
    return site.setup.folder / "cyclograms"


def _offered(site: Site) -> Mapping[str, Cyclogram]:
    if site.setup.offered is None:
        raise HTTPException(409, message("cyclogram_fixed"))
    return site.setup.offered


async def cyclogram_named(
    site: Site, bench: Bench, name: str, columns: Sequence[str], options: TableOptions
) -> Cyclogram:
    if name not in _offered(site):
        path = file_in(_uploads(site), name)
        return await site.jobs.do(work.load_upload, path, bench, columns, options)
    if columns or options != TableOptions():
        raise InputError("it was read at the start", name, "Upload it, to read it another way.")
    return _offered(site)[name]


@router.get("/cyclograms")
def cyclograms(site: TheSite) -> list[str]:
    """The names that `load` takes."""
    uploaded = [path.name for path in files_in(_uploads(site))]
    return list(dict.fromkeys([*(site.setup.offered or ()), *uploaded]))


@router.post("/cyclograms", dependencies=[TOKEN_IN_THE_DOCS], openapi_extra=_FILE_AS_BODY)
async def upload(site: TheSite, caller: TheCaller, request: Request, name: str) -> str:
    """Stores the body, and gives the name that it got. No other file is replaced."""
    taken = _offered(site)
    if not is_plain(name) or Path(name).suffix.lower() not in CYCLOGRAM_SUFFIXES:
        mend = f"It has no folder, and ends in one of {' '.join(CYCLOGRAM_SUFFIXES)}"
        raise InputError(f"{name!r} cannot be a cyclogram's name", mend=mend)
    stored = await asyncio.to_thread(_store, _uploads(site) / name, await request.body(), taken)
    site.journal.add(caller, "upload", {"cyclogram": stored}, "done")
    return stored


def _store(wanted: Path, content: bytes, taken: Mapping[str, Cyclogram]) -> str:
    path, number = wanted, 1
    while path.name in taken or path.is_symlink() or path.exists():
        if (
            path.name not in taken
            and path in files_in(path.parent)
            and path.read_bytes() == content
        ):
            return path.name
        number += 1
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    with new_file(path) as draft:
        draft.write_bytes(content)
    return path.name
