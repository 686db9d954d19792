"""Prints a replay as text or as JSON, and chooses the exit code."""

from collections.abc import Mapping
from pathlib import Path

from heatbench.cli.common import Exit, print_json, say, say_summary
from heatbench.cli.results import exit_code
from heatbench.control.replay import ChannelComparison, Replay, replay_summary
from heatbench.core import units_of
from heatbench.runs import Log, Outcome


def present_playback(log: Log, rows: int, as_json: bool) -> None:
    """Prints the result of playing back a log that has no bench."""
    if as_json:
        nothing_compared = {"max_output_difference": 0.0, "outputs_compared": 0}
        played = {"duration_s": log.extent.duration, "rows": rows}
        print_json({"outcome": Outcome.COMPLETED, **played, **nothing_compared})
    else:
        say(f"Played {rows} rows, {log.extent.duration:.10g} s. No outputs were compared:")
        say("an imported log holds no bench. Add --bench to replay it through a controller.")


def present_replay(
    log: Log,
    replay: Replay,
    twin: Mapping[str, ChannelComparison] | None,
    report: Path | None,
    as_json: bool,
) -> Exit:
    """Prints the result of a replay, and returns the exit code."""
    if as_json:
        print_json(_as_json(log, replay, twin or {}) | ({"report": str(report)} if report else {}))
    else:
        say_summary(replay_summary(log, replay, twin), [("Report", report)])
    return exit_code(replay.ending, not replay.differs)


def _as_json(log: Log, replay: Replay, twin: Mapping[str, ChannelComparison]) -> dict[str, object]:
    return replay.ending.as_json() | {
        "logged_outcome": log.ending.outcome,
        "max_output_difference": replay.max_output_difference,
        "outputs_compared": replay.outputs_compared,
        "first_difference_at_s": replay.first_difference_at_s,
        "zones": {
            name: {"peak_power": zone.peak_power, "max_output_difference": zone.max_difference}
            for name, zone in replay.zones.items()
        },
        "twin": {
            name: {
                "unit": units_of(channel.kind)[0].symbol,
                "rms_difference": channel.rms_difference,
                "peak_difference": channel.peak_difference,
            }
            for name, channel in twin.items()
        },
    }
