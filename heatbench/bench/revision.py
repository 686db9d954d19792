"""Writes a changed copy of a bench file, with its comments kept."""

from collections.abc import Mapping
from pathlib import Path

from heatbench.bench.description import Bench, load_bench
from heatbench.core import InputError
from heatbench.files import Document, Keys, edit_yaml, new_file

_MOVE_BACK = "It names other files, so write it into the folder of the old one."


def write_revision(
    bench: Document[Bench],
    changes: Mapping[Keys, object],
    path: Path,
    overwrite: bool = False,
) -> Bench:
    """Writes the bench with `changes` to a new file, if it is valid, and returns it."""
    original = Path(bench.tree.name)
    if path.exists() and original.exists() and path.samefile(original):
        raise InputError("this is the bench file itself", str(path), "Choose another name.")
    with new_file(path, overwrite) as draft:
        draft.write_text(edit_yaml(bench.text, bench.tree.name, changes), "utf-8", newline="")
        try:
            return load_bench(draft).model
        except InputError as error:
            cause = str(error).replace(str(draft), path.name)
            has_moved = not (original.parent.exists() and original.parent.samefile(path.parent))
            mend = _MOVE_BACK if has_moved and not _loads_as(draft, bench.text) else ""
            raise InputError(
                f"the revised bench would not load: {cause}", str(path), mend
            ) from None


def _loads_as(draft: Path, text: str) -> bool:
    draft.write_text(text, encoding="utf-8")
    try:
        load_bench(draft)
    except InputError:
        return False
    return True
