"""Case-insensitive matching of the user's names to the names in a file."""

from collections import Counter
from collections.abc import Iterable


def match_names(wanted: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """Maps each wanted name to its known name, and omits those that have none.

    Letter case is ignored, unless two names on either side differ only by case.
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
    """Returns the known name that matches `wanted`, or None. See `match_names`."""
    return match_names([wanted], known).get(wanted)


def is_keyword(given: object, word: str) -> bool:
    """Returns whether a YAML value is this keyword, in any letter case."""
    return isinstance(given, str) and given.casefold() == word
