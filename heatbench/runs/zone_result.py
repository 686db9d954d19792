"""The result of a zone after a run: its errors, whether it followed, and its verdict."""

from dataclasses import dataclass
from enum import StrEnum

from heatbench.runs.model import Outcome

MEAN_WINDOW_S = 1.0
W_PER_KW = 1e3

_LARGE_UNJUDGED_SHARE = 1 / 3


class Verdict(StrEnum):
    """Whether a zone stayed within its tolerance band."""

    WITHIN = "within tolerance"
    OUT = "out of tolerance"
    NOT_JUDGED = "not judged"
    """The zone followed only power, or only steps of flux that are too short."""


@dataclass(frozen=True)
class ZoneResult:
    """The tracking result of one zone.

    An error is None if the zone never followed that quantity.
    """

    verdict: Verdict
    tolerance_k: float
    peak_error_k: float | None
    peak_error_at_s: float | None
    rms_error_k: float | None
    saturated_s: float
    """Time spent too hot at zero power, which the errors leave out."""
    saturated_excess_k: float
    """The largest excess temperature in that time."""
    flux_tolerance_w_m2: float
    peak_flux_error_w_m2: float | None
    rms_flux_error_w_m2: float | None
    peak_temperature_c: float | None
    peak_power_percent: float | None
    flux_saturated_s: float = 0.0
    """Time spent with too much flux at zero power, which the errors leave out."""
    flux_saturated_excess_w_m2: float = 0.0
    flux_unjudged_s: float = 0.0
    """Time in which the flux was settling after a jump, or its gauge was bad."""
    flux_unjudged_share: float = 0.0
    """That time as a fraction of the time with a flux setpoint."""
    followed: bool | None = None
    """The programme ran to its end, and the zone was measured and in its band all the time.

    Only being above the setpoint in free cooling is allowed. None if it followed only power.
    """
    peak_error_all_k: float | None = None
    """The peak over all the time with a setpoint, including zero power and free cooling."""
    rms_error_all_k: float | None = None
    peak_flux_error_all_w_m2: float | None = None
    """The same for flux, including the settling time after a step."""
    rms_flux_error_all_w_m2: float | None = None
    deviation_k: float | None = None
    """The largest error that counts for `followed`, with its sign."""
    deviation_at_s: float | None = None
    flux_deviation_w_m2: float | None = None
    flux_deviation_at_s: float | None = None
    unmeasured_s: float = 0.0
    """The longest time with a setpoint and no valid reading."""
    free_cooling_s: float = 0.0
    """Time with a setpoint in the intervals that the cyclogram marks as free cooling."""
    free_cooling_excess_k: float = 0.0
    free_cooling_excess_w_m2: float = 0.0

    @property
    def left_its_band(self) -> bool:
        """Whether the temperature deviation exceeded its tolerance."""
        return abs(self.deviation_k or 0.0) > self.tolerance_k

    @property
    def left_its_flux_band(self) -> bool:
        """Whether the flux deviation exceeded its tolerance."""
        return abs(self.flux_deviation_w_m2 or 0.0) > self.flux_tolerance_w_m2

    @property
    def has_a_gap(self) -> bool:
        """Whether the reading was missing for longer than the averaging window of 1 s."""
        return self.unmeasured_s > MEAN_WINDOW_S

    @property
    def strict_verdict(self) -> Verdict:
        """The verdict by the rules of `followed`, for the time that the run lasted."""
        if self.left_its_band or self.left_its_flux_band or self.has_a_gap:
            return Verdict.OUT
        is_judged = self.deviation_k is not None or self.flux_deviation_w_m2 is not None
        return Verdict.WITHIN if is_judged else Verdict.NOT_JUDGED

    @property
    def is_too_hot(self) -> bool:
        """Whether the zone was above its temperature band at zero power."""
        return self.saturated_excess_k > self.tolerance_k

    @property
    def has_too_much_flux(self) -> bool:
        """Whether the zone was above its flux band at zero power."""
        return self.flux_saturated_excess_w_m2 > self.flux_tolerance_w_m2

    @property
    def has_much_unjudged(self) -> bool:
        """Whether more than a third of the time with a flux setpoint was not judged."""
        return self.flux_unjudged_share > _LARGE_UNJUDGED_SHARE

    @property
    def has_followed_flux(self) -> bool:
        """Whether the zone had a flux setpoint at any time."""
        left_out_s = self.flux_saturated_s + self.flux_unjudged_s
        return self.peak_flux_error_w_m2 is not None or left_out_s > 0


def verdict_text(result: ZoneResult, outcome: Outcome) -> str:
    """Returns the verdict as text, with every exclusion that qualifies it."""
    text = str(result.verdict)
    if result.verdict is Verdict.WITHIN and outcome is not Outcome.COMPLETED:
        text += " until the run stopped"
    if result.is_too_hot:
        text += f"; up to {result.saturated_excess_k:.1f} K too hot at zero power"
    if result.has_too_much_flux:
        excess_kw_m2 = result.flux_saturated_excess_w_m2 / W_PER_KW
        text += f"; up to {excess_kw_m2:.1f} kW/m² too much flux at zero power"
    if result.has_much_unjudged:
        text += f"; flux not judged for {result.flux_unjudged_s:.0f} s"
        text += f" ({100 * result.flux_unjudged_share:.0f} %)"
    return text
