"""The example benches that ship with the package."""

from pathlib import Path

from heatbench.core import InputError
from heatbench.files import check_free, new_file

_SCHEMAS = "schemas"


def examples_folder() -> Path:
    """Returns `bench_configs`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "bench_configs"
    return installed if installed.is_dir() else package.parent / "bench_configs"


def copy_examples(folder: Path, only: str = "") -> list[Path]:
    """Copies all examples, or `only` one, with the schemas, and returns the new paths.

    If any of the files exists already, nothing is copied.
    """
    source = examples_folder() / only
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file, not a folder", str(folder))
    originals = {folder / path.relative_to(source): path for path in _files_in(source)}
    if only:
        schemas = _files_in(examples_folder() / _SCHEMAS)
        originals |= {folder / _SCHEMAS / path.name: path for path in schemas}
    for copy in originals:
        check_free(copy)
    for copy, path in originals.items():
        content = path.read_bytes()  # not its mode: the original may be read-only
        with new_file(copy) as draft:
            draft.write_bytes(content.replace(b"$schema=../", b"$schema=") if only else content)
    return list(originals)


def _files_in(folder: Path) -> list[Path]:
    return [p for p in sorted(folder.rglob("*")) if p.is_file() and "__pycache__" not in p.parts]
