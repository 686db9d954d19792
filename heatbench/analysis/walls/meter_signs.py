"""Finds the sign convention of each heat flux meter. In the methods, outward flow is positive."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, TypeAlias

from heatbench.core import InputError, option

Meters: TypeAlias = Literal["same", "opposed"]
"""Whether both count in one direction, or each counts what enters (or leaves) its own face."""
Signs: TypeAlias = tuple[int, int]

_SIGNIFICANT_DEVIANCE = 25.0
"""A difference in −2 log likelihood that corresponds to five standard deviations."""
_PAIRS: dict[Meters, tuple[Signs, Signs]] = {
    "same": ((1, 1), (-1, -1)),
    "opposed": ((1, -1), (-1, 1)),
}


class MeterSigns(NamedTuple):
    """The factors, +1 or −1, that make the inner and the outer reading positive outwards."""

    signs: Signs
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def inversion_note(name: str) -> str:
    """Returns the note that the sign of this meter is inverted."""
    return f"{name} counts inward heat flow as positive, so its sign is inverted."


def find_meter_signs(
    names: Sequence[str],
    means: Sequence[float],
    deviance: Callable[[Signs], float],
    stated: Meters | None,
    place: str,
    may_assume: bool = False,
) -> MeterSigns:
    """Chooses the most likely signs of two meters, whose mean readings in W/m² are `means`.

    `deviance` gives −2 log likelihood for a pair of signs. If the log cannot decide, InputError is
    raised. With `may_assume`, both meters are then taken to count in one direction, with a warning.
    """
    best = {
        kind: min((deviance(signs), signs) for signs in pairs)
        for kind, pairs in _PAIRS.items()
        if stated in (None, kind)
    }
    opposite = means[0] * means[1] < 0
    finding = (
        f"the means of the flux meters have opposite signs ({names[0]} {means[0]:+.4g} W/m²,"
        f" {names[1]} {means[1]:+.4g} W/m²)"
    )
    advantage = 0.0 if stated else best["same"][0] - best["opposed"][0]
    if opposite and not stated and abs(advantage) < _SIGNIFICANT_DEVIANCE:
        error = InputError(
            f"{finding}, and the log does not show whether one is reversed or heat is being stored",
            place,
            f"Give {option('meters', 'same')} if both count in one direction, or"
            f" {option('meters', 'opposed')} if each counts the heat that enters its face. A"
            " longer log also helps.",
        )
        if not may_assume:
            raise error
        warning = f"T{error.cause[1:]}. They are taken to count in one direction. {error.mend}"
        return MeterSigns(best["same"][1], (), (warning,))
    kind = stated or ("opposed" if advantage > _SIGNIFICANT_DEVIANCE else "same")
    signs = best[kind][1]
    inverted = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
    notes = list(map(inversion_note, inverted))
    sentence = finding[0].upper() + finding[1:]
    if kind == "opposed" and not stated:
        seen = sentence if opposite else "The flux meters count with opposite signs"
        warning = (
            f"{seen}. The log fits only if {inverted[0]} is reversed, so its sign is inverted."
            f" Check how it is mounted, and confirm with {option('meters', 'opposed')}."
        )
        return MeterSigns(signs, (), (warning,))
    if opposite and kind == "same":
        notes.append(f"{sentence}: the wall still stores or releases heat through both faces.")
    return MeterSigns(signs, tuple(notes))
