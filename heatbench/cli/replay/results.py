"""A replay as text, as JSON and as an exit code."""

from collections.abc import Mapping
from pathlib import Path

from heatbench.cli.common import Exit, print_json, say, say_table
from heatbench.cli.results import exit_code
from heatbench.control.replay import ChannelComparison, Replay, power_table, twin_table
from heatbench.core import units_of
from heatbench.runs import Log, Outcome, outcome_text


def present_playback(log: Log, rows: int, as_json: bool) -> None:
    if as_json:
        nothing_compared = {"max_output_difference": 0.0, "outputs_compared": 0}
        played = {"duration_s": log.extent.duration, "rows": rows}
        print_json({"outcome": Outcome.COMPLETED, **played, **nothing_compared})
    else:
        say(f"Played {rows} rows, {log.extent.duration:.10g} s. No outputs were compared:")
        say("an imported log holds no bench. With --bench it goes through that bench's controller.")


def present_replay(
    log: Log,
    replay: Replay,
    twin: Mapping[str, ChannelComparison] | None,
    report: Path | None,
    as_json: bool,
) -> Exit:
    differs = replay.differs
    if as_json:
        print_json(_as_json(log, replay, twin or {}) | ({"report": str(report)} if report else {}))
        return exit_code(replay.ending, not differs)
    say_table(["As logged", outcome_text(log.ending)], [["Replayed", outcome_text(replay.ending)]])
    if differs:
        say(f"\nThe outputs differ from the log, first at {replay.first_difference_at_s:g} s.")
        say(f"It was written by {log.header.software}.")
    elif replay.must_be_identical:
        same = "equal up to rounding" if replay.max_output_difference else "bit-identical"
        say(f"\nAll {replay.outputs_compared} outputs are {same}.")
    if differs or not replay.must_be_identical:
        say()
        say_table(*power_table(replay))
    if twin is not None:
        say()
        say_table(*twin_table(twin))
    if report:
        say(f"\nReport: {report}")
    return exit_code(replay.ending, not differs)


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
