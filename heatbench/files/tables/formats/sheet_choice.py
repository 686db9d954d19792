"""Selects a sheet of a workbook or a group of a TDMS file."""

from collections.abc import Sequence

from heatbench.core import InputError, option, suggest


def find_sheet(wanted: str, names: Sequence[str], noun: str, source: str) -> str:
    """Returns the sheet with this name, or else with this number counted from 1."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_folded = {name.strip().casefold(): name for name in names}
    if wanted in names:
        return wanted
    found = by_folded.get(wanted.strip().casefold(), by_number.get(wanted))
    if found is None:
        raise InputError(f"there is no {noun} {wanted!r}", source, suggest(wanted, names))
    return found


def only_sheet(candidates: Sequence[str], noun: str, source: str) -> str:
    """Returns the only candidate. If there are several or none, it raises `InputError`."""
    if not candidates:
        raise InputError(f"no {noun} holds a table of data", source)
    if len(candidates) > 1:
        cause = f"several {noun}s hold data: {', '.join(map(repr, candidates))}"
        raise InputError(cause, source, f"Choose one with {option('sheet')}.")
    return candidates[0]
