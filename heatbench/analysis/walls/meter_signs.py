"""Which way each flux meter counts. Inside the methods, heat that flows outwards is positive."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from heatbench.core import InputError

Meters: TypeAlias = Literal["same", "opposed"]
"""Whether both count in one direction, or each counts what enters (or leaves) its own face."""
Signs: TypeAlias = tuple[int, int]

_DECISIVE = 25.0
"""A lead in −2 log likelihood: five standard deviations."""
_PAIRS: dict[Meters, tuple[Signs, Signs]] = {
    "same": ((1, 1), (-1, -1)),
    "opposed": ((1, -1), (-1, 1)),
}


class Directions(NamedTuple):
    signs: Signs
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def turning(name: str) -> str:
    return f"{name} counts heat that flows inwards, so its sign is turned."


def settle_directions(
    names: Sequence[str],
    means: Sequence[float],
    badness: Callable[[Signs], float],
    stated: Meters | None,
    place: str,
    may_guess: bool = False,
) -> Directions:
    """`badness` is −2 log likelihood of the log, if the readings are multiplied by those signs.

    With `may_guess`, meters that the log leaves in doubt are taken as they are, with a warning.
    """
    best = {
        kind: min((badness(signs), signs) for signs in pairs)
        for kind, pairs in _PAIRS.items()
        if stated in (None, kind)
    }
    opposite = means[0] * means[1] < 0
    said = (
        f"the means of the flux meters have opposite signs ({names[0]} {means[0]:+.4g} W/m²,"
        f" {names[1]} {means[1]:+.4g} W/m²)"
    )
    lead = 0.0 if stated else best["same"][0] - best["opposed"][0]
    if opposite and not stated and abs(lead) < _DECISIVE:
        doubt = InputError(
            f"{said}, and the log does not show whether one is reversed or heat is being stored",
            place,
            "Give --meters same if both count in one direction, or --meters opposed if each"
            " counts the heat that enters its face. A longer log settles it too.",
        )
        if not may_guess:
            raise doubt
        warning = f"T{doubt.cause[1:]}. They are taken to count in one direction. {doubt.mend}"
        return Directions(best["same"][1], (), (warning,))
    kind = stated or ("opposed" if lead > _DECISIVE else "same")
    signs = best[kind][1]
    turned = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
    notes = list(map(turning, turned))
    sentence = said[0].upper() + said[1:]
    if kind == "opposed" and not stated:
        seen = sentence if opposite else "The flux meters count with opposite signs"
        warning = (
            f"{seen}. The log fits only if {turned[0]} is reversed, so its sign is turned. Check"
            " how it is mounted, and confirm with --meters opposed."
        )
        return Directions(signs, (), (warning,))
    if opposite and kind == "same":
        notes.append(f"{sentence}: the wall is still storing or giving up heat through both faces.")
    return Directions(signs, tuple(notes))
