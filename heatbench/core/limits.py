"""The largest inputs that are accepted. A test compares them with docs/reference/limits.md."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from heatbench.core.errors import InputError

MB = 10**6
GB = 10**9

_ALWAYS_FREE_BYTES = 100 * MB
_totals: ContextVar[Counter["Limit"] | None] = ContextVar("totals", default=None)


@dataclass(frozen=True)
class Limit:
    """The maximum of one count or size, with the message for an input that exceeds it."""

    maximum: int
    template: str
    """The cause of the error, with {} in place of the maximum."""
    mend: str
    in_bytes: bool = False

    # The names that version 0.1 gave to the first two fields.
    most = property(lambda self: self.maximum)
    wording = property(lambda self: self.template)

    @property
    def figure(self) -> str:
        """The maximum as text, such as 5 MB or 4,000."""
        return _size_text(self.maximum) if self.in_bytes else f"{self.maximum:,}"

    @property
    def cause(self) -> str:
        """The cause of the error, with the maximum filled in."""
        return self.template.format(self.figure)

    def check(self, count: float, place: str = "") -> None:
        """Raises `InputError` if `count` exceeds the maximum."""
        if count > self.maximum:
            raise InputError(self.cause, place, self.mend)

    def add(self, count: int, place: str = "") -> None:
        """Adds `count` to the total of the enclosing `counted_together` block, and checks that."""
        totals = _totals.get()
        if totals is not None:
            totals[self] += count
        self.check(count if totals is None else totals[self], place)


@contextmanager
def counted_together() -> Iterator[None]:
    """Applies each limit to the sum over a file and all the files that it names."""
    outer = _totals.get()
    token = _totals.set(Counter() if outer is None else outer)
    try:
        yield
    finally:
        _totals.reset(token)


@contextmanager
def counted_apart() -> Iterator[None]:
    """Keeps the counts of a trial reading out of the totals."""
    token = _totals.set(Counter(_totals.get()))
    try:
        yield
    finally:
        _totals.reset(token)


def check_memory(needed_bytes: int, place: str) -> None:
    """Raises `InputError` if less memory is free than is needed, before the system swaps."""
    if needed_bytes > _ALWAYS_FREE_BYTES and needed_bytes > (free := _free_bytes()):
        cause = (
            f"reading it takes about {_size_text(needed_bytes)} of memory,"
            f" and only {_size_text(free)} is free"
        )
        raise InputError(cause, place, f"Close other programs. {_SPLIT}")


def _free_bytes() -> int:
    import psutil

    free = psutil.virtual_memory().available
    if sys.platform == "linux":
        cap = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
        if cap != psutil.RLIM_INFINITY:
            free = min(free, cap - psutil.Process().memory_info().vms)
    return max(int(free), 0)


def _size_text(size_bytes: int) -> str:
    return f"{size_bytes / GB:.3g} GB" if size_bytes >= GB else f"{size_bytes / MB:.0f} MB"


_RIGHT_FILE = "Check that it is the right file."
_SPLIT = "Save fewer rows or columns at a time. If it is an export, give the run file itself."
_COARSER = "Export a coarser mesh."

TABLE_BYTES = Limit(50 * GB, "the table is larger than {}", _SPLIT, in_bytes=True)
TABLE_COLUMNS = Limit(16_384, "there are more than {} columns", "Put time down the rows.")
TABLE_CELLS = Limit(3_000_000_000, "its rows and columns make more than {} cells", _SPLIT)
LINE_CHARACTERS = Limit(1_000_000, "the line has more than {} characters", _RIGHT_FILE)
WORKBOOK_BYTES = Limit(
    2 * GB, "the workbook unpacks to more than {}", "Save it as CSV.", in_bytes=True
)
WORKBOOK_PACKING = Limit(
    200, "the workbook unpacks to more than {} times its size", "If it is sound, save it as CSV."
)
MATLAB_BYTES = Limit(
    4 * GB, "the MATLAB file is, or unpacks to, more than {}", _SPLIT, in_bytes=True
)
MATLAB_NESTING = Limit(20, "its structures are nested more than {} deep", "Save plain vectors.")
FOOTER_ROWS = Limit(100_000, "the last row is more than {} from the end", "Count from the start.")
SHEET_CELLS = Limit(
    50_000_000,
    "from A1 to its last row and column, the sheet has more than {} cells",
    "Look for a stray cell far from the table, or save the table as CSV.",
)

YAML_BYTES = Limit(5 * MB, "there is more than {} of YAML", _RIGHT_FILE, in_bytes=True)
YAML_NESTING = Limit(40, "it is nested more than {} deep, or holds itself", _RIGHT_FILE)
YAML_VALUES = Limit(1_000_000, "it expands to more than {} values", "Use fewer aliases or values.")
NAMED_FILES = Limit(1000, "more than {} files are named", "Join some of them.")

CHANNELS = Limit(4000, "the bench has more than {} channels", "Describe those of this test only.")
ZONES = Limit(500, "the bench has more than {} zones", "Describe those of this test only.")
SEGMENTS = Limit(
    100_000, "with its repeats the programme has more than {} segments", "Split it into runs."
)
PROGRAMME_DAYS = Limit(1000, "the programme lasts more than {} days", "Check the unit of time.")
SETPOINTS = Limit(
    10_000_000,
    "the cyclogram's rows and zones make more than {} setpoints",
    "Keep only the rows at which a slope changes.",
)
LEARNT_BYTES = Limit(200 * MB, "the feed-forward is larger than {}", _RIGHT_FILE, in_bytes=True)

LAYERS = Limit(200, "the body has more than {} layers", "Join thin layers into one.")
REACTIONS = Limit(20, "the material has more than {} reactions", "Use fewer.")
BODY_TRIANGLES = Limit(200_000, "the body has more than {} triangles", _COARSER)
SHELL_NODES = Limit(500_000, "the cells make more than {} nodes", "Use fewer.")
FITTED_REACTIONS = Limit(8, "more than {} reactions cannot be told apart", "Use fewer.")
TGA_RUNS = Limit(40, "there are more than {} TGA runs", "Leave out some repeats.")
CELLS_EACH_WAY = Limit(2000, "there are more than {} cells in one direction", "Use fewer.")
SOLVER_SIZE = Limit(
    10_000_000,
    "the cells are too many to solve: along × through² is more than {}",
    "Use fewer, above all through the thickness.",
)
PLANNED_ROWS = Limit(5_000_000, "the plan has more than {} readings", "Lengthen 'every'.")

SCENE_SURFACES = Limit(
    5000, "with their copies there are more than {} surfaces, panels and mirrors", "Use fewer."
)
SCENE_CELLS = Limit(500_000, "the scene has more than {} cells and triangles", "Use fewer.")
MESH_BYTES = Limit(250 * MB, "the mesh is larger than {}", _COARSER, in_bytes=True)
MESH_TRIANGLES = Limit(SCENE_CELLS.maximum, "there are more than {} triangles", _COARSER)
MESH_VERTICES = Limit(3 * SCENE_CELLS.maximum, "there are more than {} vertices", _COARSER)
CFD_POINTS = Limit(
    5_000_000, "the CFD tables have more than {} rows", "Export fewer points or fewer times."
)
CFD_TIMES = Limit(200, "the CFD table has more than {} times", "Export fewer times.")
FACE_CORNERS = Limit(1000, "the face has more than {} corners", "Export the mesh as triangles.")

ENCLOSURE_SURFACES = Limit(
    400,
    "with their copies there are more than {} surfaces",
    "Cut the enclosure at its planes of symmetry.",
)
ENCLOSURE_ZONES = Limit(
    2000,
    "the zones, times the root of the number of bands, are more than {}",
    "A cell with two sides counts twice. Use fewer cells, and profiles for detail.",
)
ENCLOSURE_POINTS = Limit(2000, "the gauges and profiles have more than {} points", "Use fewer.")

WALL_LAYERS = Limit(40, "the wall has more than {} layers", "Join thin layers into one.")
_SMALLER = "Export one frame, or a part of it."
THERMOGRAM_BYTES = Limit(30 * MB, "the thermogram is larger than {}", _SMALLER, in_bytes=True)
THERMOGRAM_CELLS = Limit(4_000_000, "the thermogram has more than {} cells", _SMALLER)
