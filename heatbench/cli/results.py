"""Prints a finished run as text or as JSON, and chooses the exit code."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from heatbench.cli.common import Exit, code_suffix, print_json, say_summary
from heatbench.messages import coded
from heatbench.report import Summary
from heatbench.runs import (
    Ending,
    Log,
    Outcome,
    Run,
    Verdict,
    ZoneResult,
    judge_zones,
    outcome_text,
    programme_reached,
    ran_to_its_end,
    run_summary,
    verdict_text,
)


def run_as_json(ending: Ending, zones: Mapping[str, ZoneResult]) -> dict[str, object]:
    """Returns the JSON keys of a run's ending and of its zones."""
    judged = {
        name: {"followed": zone.followed, "peak_error_all_k": zone.peak_error_all_k}
        | asdict(zone)
        | {"verdict_text": verdict_text(zone, ending.outcome)}
        for name, zone in zones.items()
    }
    return ending.as_json() | {"zones": judged}


def terminal_summary(log: Log, ending: Ending, zones: Mapping[str, ZoneResult]) -> Summary:
    """Returns the run's summary under its title, with the place where a stopped run can resume."""
    summary = run_summary(log, ending, zones)
    facts = [("Outcome", outcome_text(ending) + code_suffix(ending.cause)), *summary.facts]
    was_stopped = ending.outcome in (Outcome.TRIPPED, Outcome.ABORTED, Outcome.INTERRUPTED)
    if was_stopped and not ran_to_its_end(log):
        reached = programme_reached(log)
        facts.append(("Reached", f"{reached:.10g} s of the cyclogram (resume with `run --from`)"))
    return summary._replace(headline=log.header.title, facts=facts)


def exit_code(ending: Ending, is_within_tolerance: bool) -> Exit:
    """Returns the exit code of a run. A trip or an abort outranks a missed tolerance."""
    if ending.outcome in (Outcome.TRIPPED, Outcome.ABORTED):
        return Exit.STOPPED
    return Exit.DONE if is_within_tolerance else Exit.OUT_OF_TOLERANCE


def strict_exit_code(ending: Ending, zones: Mapping[str, ZoneResult]) -> Exit:
    """Returns the exit code for --strict: the run must be complete, and every zone must follow."""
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
            events = {"events": [event.as_json() for event in run.events()]}
            events |= {"warning_codes": [coded(each) for each in warnings]}
            print_json(
                run_as_json(ending, zones) | files | events | {"warnings": warnings, **(more or {})}
            )
        else:
            last = ("Report", report) if report else ("Next", f"heatbench report {path}")
            say_summary(terminal_summary(run, ending, zones), [("Run file", path), last])
    if strict:
        return strict_exit_code(ending, zones)
    return exit_code(ending, all(zone.verdict is not Verdict.OUT for zone in zones.values()))
