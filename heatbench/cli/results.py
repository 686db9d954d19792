"""A finished run as text, as JSON and as an exit code."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from heatbench.cli.common import Exit, print_json, say, say_table
from heatbench.messages import coded
from heatbench.runs import (
    Ending,
    Log,
    Outcome,
    Run,
    Verdict,
    ZoneResult,
    following_facts,
    judge_zones,
    outcome_text,
    programme_reached,
    ran_to_its_end,
    run_facts,
    verdict_text,
    zone_table,
)


def run_as_json(ending: Ending, zones: Mapping[str, ZoneResult]) -> dict[str, object]:
    judged = {
        name: {"followed": zone.followed, "peak_error_all_k": zone.peak_error_all_k}
        | asdict(zone)
        | {"verdict_text": verdict_text(zone, ending.outcome)}
        for name, zone in zones.items()
    }
    return ending.as_json() | {"zones": judged}


def say_run(log: Log, ending: Ending, zones: Mapping[str, ZoneResult]) -> None:
    say(log.header.title)
    facts = [("Outcome", outcome_text(ending)), *following_facts(zones), *run_facts(log)]
    was_stopped = ending.outcome in (Outcome.TRIPPED, Outcome.ABORTED, Outcome.INTERRUPTED)
    if was_stopped and not ran_to_its_end(log):
        reached = programme_reached(log)
        facts.append(("Reached", f"{reached:.10g} s of the cyclogram (`run --from` takes it up)"))
    say_table(facts[0], facts[1:])
    if zones:
        say()
        say_table(*zone_table(zones, ending.outcome))


def exit_code(ending: Ending, is_within_tolerance: bool) -> Exit:
    if ending.outcome in (Outcome.TRIPPED, Outcome.ABORTED):
        return Exit.STOPPED
    return Exit.DONE if is_within_tolerance else Exit.OUT_OF_TOLERANCE


def strict_exit_code(ending: Ending, zones: Mapping[str, ZoneResult]) -> Exit:
    """A run whose recording has no end is no pass either."""
    has_followed = all(zone.followed is not False for zone in zones.values())
    return exit_code(ending, has_followed and ending.outcome is Outcome.COMPLETED)


def present_run(
    path: Path,
    ending: Ending,
    as_json: bool,
    warnings: Sequence[str] = (),
    report: Path | None = None,
    more: Mapping[str, object] | None = None,
    strict: bool = False,
) -> Exit:
    """Prints the result of `run` or `demo`. The zones are judged from the file as it was stored."""
    with Run(path) as run:
        zones = judge_zones(run, strict)
        if as_json:
            files = {"run": str(path)} | ({"report": str(report)} if report else {})
            told = {"events": [event.as_json() for event in run.events()]}
            told |= {"warning_codes": [coded(each) for each in warnings]}
            print_json(
                run_as_json(ending, zones) | files | told | {"warnings": warnings, **(more or {})}
            )
        else:
            say_run(run, ending, zones)
            say(f"\nRun file: {path}")
            say(f"Report:   {report}" if report else f"Next:     heatbench report {path}")
    if strict:
        return strict_exit_code(ending, zones)
    return exit_code(ending, all(zone.verdict is not Verdict.OUT for zone in zones.values()))
