"""The number formats that all summaries share."""

import math

from heatbench.core import Floats


def decimals_for(uncertainty: float, digits: int = 2) -> int:
    """Returns the decimal places that show `digits` significant digits of a positive number."""
    return max(digits - 1 - math.floor(math.log10(uncertainty)), 0)


def format_with_error(value: float, error: float) -> str:
    """Formats `value ± error` to two digits of the error. A negligible error is left out."""
    if error <= 1e-9 * abs(value) or not value:
        return f"{value:.6g}"
    places = decimals_for(error)
    return f"{value:.{places}f} ± {error:.{places}f}"


def format_interval(value: float, half_width: float, unit: str) -> str:
    """Formats `value ± half_width` to three digits, or to more if the half-width needs them."""
    if not math.isfinite(value):
        return "undetermined"
    if not math.isfinite(half_width):
        return f"{value:.3g} {unit} (undetermined)"
    places = decimals_for(min(abs(value) / 100, max(half_width, abs(value) * 1e-5)), digits=1)
    return f"{value:.{places}f} ± {half_width:.{places}f} {unit}"


def format_column(values: Floats, spec: str) -> list[str]:
    """Formats each value by the format `spec`. A value that is not finite gives an empty cell."""
    return [format(value, spec) if math.isfinite(value) else "" for value in values.tolist()]


def format_duration(seconds: float) -> str:
    """Formats a duration in s, min or h, whichever suits its size."""
    if not math.isfinite(seconds):
        return "undetermined"
    unit, size = ("s", 1) if seconds < 180 else ("min", 60) if seconds < 10800 else ("h", 3600)
    value = seconds / size
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
