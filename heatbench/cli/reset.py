"""`heatbench reset`: clears a latched trip."""

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, print_json, say, tell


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
    if as_json:
        print_json({"was_tripped": cause is not None, "cause": cause})
    else:
        say(
            "The bench was not tripped."
            if cause is None
            else f"The trip is reset. Its cause was: {cause}"
        )
