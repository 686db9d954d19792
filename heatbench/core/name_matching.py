"""Matching what the user calls a thing to what a file calls it."""

from collections import Counter
from collections.abc import Iterable


def match_names(wanted: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known name for each wanted one that has one.

    Letter case does not count, unless it tells two names apart on either side.
    """
    asked, present = dict.fromkeys(wanted), dict.fromkeys(known)
    matches = {name: name for name in asked if name in present}
    if len(matches) == len(asked):
        return matches
    by_folded = {name.casefold(): name for name in present}
    asked_alike, present_alike = (Counter(map(str.casefold, each)) for each in (asked, present))
    for name in asked:
        if asked_alike[folded := name.casefold()] == present_alike[folded] == 1:
            matches[name] = by_folded[folded]
    return matches


def match_name(wanted: str, known: Iterable[str]) -> str | None:
    return match_names([wanted], known).get(wanted)


def is_keyword(given: object, word: str) -> bool:
    """Whether a value of a YAML file is this keyword, in any letter case."""
    return isinstance(given, str) and given.casefold() == word
