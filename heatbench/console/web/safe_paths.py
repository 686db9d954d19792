"""Finds the file for a name in a request, without any risk of path traversal."""

from pathlib import Path

from fastapi import HTTPException

from heatbench.messages import message

_NEVER_IN_A_NAME = frozenset('/\\:*?"<>|')
_LONGEST_NAME_BYTES = 200


def is_plain_name(name: str) -> bool:
    """Returns whether a name is a safe file name, with no folder."""
    return (
        name.isprintable()
        and 0 < len(name.encode()) <= _LONGEST_NAME_BYTES
        and not name.startswith(".")
        and _NEVER_IN_A_NAME.isdisjoint(name)
    )


def files_in(folder: Path) -> list[Path]:
    """Lists the visible files. Symbolic links are left out, since they may point anywhere."""
    if not folder.is_dir():
        return []
    found = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(p for p in found if p.name.isprintable() and not p.is_symlink() and p.is_file())


def file_in(folder: Path, name: str) -> Path:
    """Returns the file with that name.

    The name is compared with a listing, never joined to a path.
    """
    for path in files_in(folder):
        if path.name == name:
            return path
    raise HTTPException(404, message("unknown_file", file=name))
