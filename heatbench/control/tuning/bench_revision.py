"""Writes tuned gains or a calibration into a copy of a bench file, and keeps its comments."""

from pathlib import Path

from heatbench.bench import Bench, write_revision
from heatbench.control.tuning.calibration import TwinFit
from heatbench.control.tuning.from_twin import BenchTuning
from heatbench.control.tuning.pid_design import LoopGains
from heatbench.files import Document


def write_gains(
    bench: Document[Bench], tuning: BenchTuning, path: Path | str, overwrite: bool = False
) -> Bench:
    """Writes a copy of the bench file with these gains, and returns the new bench."""
    return write_revision(bench, gain_changes(bench.model, tuning), Path(path), overwrite)


def gain_changes(bench: Bench, tuning: BenchTuning) -> dict[tuple[str | int, ...], object]:
    """Returns these gains as the bench file states them, under their keys."""
    zones, designs = bench.zones, tuning.designs
    changes: dict[tuple[str | int, ...], object] = {}
    for number, name in enumerate(zones):
        changes["zones", name, "gains"] = gains_with_units(tuning.overall.gains[number])
        schedule = [
            {"at": f"{at:g} degC"} | gains_with_units(it.gains[number])
            for at, it in designs.items()
        ]
        if len(schedule) > 1 or any(each.gain_schedule for each in zones.values()):
            changes["zones", name, "gain_schedule"] = schedule if len(schedule) > 1 else []
        if name in tuning.flux:
            changes["zones", name, "flux_gains"] = gains_with_units(tuning.flux[name], is_flux=True)
    return changes


def write_calibration(
    bench: Document[Bench], fit: TwinFit, path: Path | str, overwrite: bool = False
) -> Bench:
    """Writes a copy of the bench file with the twin's calibration, and returns the new bench."""
    gains = {zone: round(gain, 3) for zone, gain in fit.calibration.gains.items()}
    losses = {key: round(getattr(fit.calibration, key), 3) for key in fit.losses}
    calibration = {"gains": gains, **losses}
    return write_revision(bench, {("specimen", "calibration"): calibration}, Path(path), overwrite)


def gains_with_units(gains: LoopGains, is_flux: bool = False) -> dict[str, object]:
    """Returns the gains as a bench file states them. Default values are left out."""
    kp = f"{1e5 * gains.kp:.3g} %/(kW/m2)" if is_flux else f"{100 * gains.kp:.3g} %/K"
    written: dict[str, object] = {"kp": kp, "ti": f"{gains.ti:g} s", "td": f"{gains.td:g} s"}
    if gains.derivative_filter != LoopGains.derivative_filter:
        written["derivative_filter"] = gains.derivative_filter
    return written | ({"low_power": f"{100 * gains.low_power:.3g} %"} if gains.low_power else {})
