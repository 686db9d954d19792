"""`heatbench reset`: clears a latched trip."""

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, print_result, tell


def command(bench: options.BenchFile, as_json: JsonFlag = False) -> None:
    """Clear a latched trip, so that the bench can heat again. This does not start a run."""
    from heatbench.control import TripLatch
    from heatbench.files import read_bytes

    latch = TripLatch(bench)
    cause = latch.reset()
    if cause is None:
        read_bytes(bench)  # a mistyped path must give an error, and not "not tripped"
    for other in latch.neighbours():
        tell(f"Another bench file here is tripped: {other.cause}. {other.how_to_reset}")
    was_tripped = cause is not None
    done = f"The trip is reset. Its cause was: {cause}"
    record = {"was_tripped": was_tripped, "cause": cause}
    print_result(as_json, record, done if was_tripped else "The bench was not tripped.")
