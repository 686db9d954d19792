"""The one door from a name in a request to a file."""

from pathlib import Path

from fastapi import HTTPException

from heatbench.messages import message

_NEVER_IN_A_NAME = frozenset('/\\:*?"<>|')
_LONGEST_NAME_BYTES = 200


def is_plain(name: str) -> bool:
    return (
        name.isprintable()
        and 0 < len(name.encode()) <= _LONGEST_NAME_BYTES
        and not name.startswith(".")
        and _NEVER_IN_A_NAME.isdisjoint(name)
    )


def files_in(folder: Path) -> list[Path]:
    """Links are left out, since they may lead anywhere."""
    if not folder.is_dir():
        return []
    found = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(p for p in found if p.name.isprintable() and not p.is_symlink() and p.is_file())


def file_in(folder: Path, name: str) -> Path:
    """A name is only ever compared with those that the folder lists, never joined to a path."""
    for path in files_in(folder):
        if path.name == name:
            return path
    raise HTTPException(404, message("unknown_file", file=name))
