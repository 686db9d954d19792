"""Summarises a corrected flux matrix, and writes it with a copy of the bench file."""

from pathlib import Path

import yaml

from heatbench.bench import Bench, specimen_of, write_revision
from heatbench.control.procedures.flux_measurement.correction import FluxCorrection, ZoneCorrection
from heatbench.files import Document, Keys, check_free, fresh_name, new_file
from heatbench.report import Summary, TextTable

_W_PER_KW = 1000.0
_SIMULATED = "These readings are simulated. Do not use this matrix for a real test."


def correction_summary(correction: FluxCorrection) -> Summary:
    """Returns each zone's factor, the flux at the gauges that see it, and the warnings."""
    zones = correction.zones
    done = sum(zone.factor is not None for zone in zones.values())
    factors = TextTable(
        "",
        ["Zone", "Measured / traced", "Gauges that see it", "Shape"],
        [[name, *_cells(zone)] for name, zone in zones.items()],
        [row for row, zone in enumerate(zones.values()) if zone.factor is None],
    )
    has_runs = len(correction.runs) > 1
    rows = [
        [
            name,
            it.gauge,
            *[Path(it.run).name] * has_runs,
            f"{it.traced / _W_PER_KW:.2f}",
            f"{it.measured / _W_PER_KW:.2f} ± {it.uncertainty / _W_PER_KW:.2f}",
        ]
        for name, zone in zones.items()
        for it in zone.readings
        if it.sees_zone
    ]
    header = ["Zone", "Gauge", *["Run"] * has_runs, "Traced", "Measured"]
    notes = ["Each ± is a 95 % confidence interval.", *[_SIMULATED] * correction.is_simulated]
    return Summary(
        f"Zones corrected: {done} of {len(zones)}.",
        tables=[factors, TextTable("The flux at full power, in kW/m²", header, rows)],
        warnings=correction.warnings,
        notes=notes,
        has_failed=not correction.is_complete,
    )


def _cells(zone: ZoneCorrection) -> list[str]:
    count = str(sum(reading.sees_zone for reading in zone.readings))
    if zone.factor is None:
        return ["not corrected", count, "as traced"]
    shape = "as traced"
    if zone.shape_change is not None:
        shape = f"changed by up to {100 * zone.shape_change:.1f} % of the peak"
    return [f"{zone.factor:.3f} ± {zone.uncertainty:.3f}", count, shape]


def write_flux_matrix(
    bench: Document[Bench], correction: FluxCorrection, path: Path | str, overwrite: bool = False
) -> Path:
    """Writes a copy of the bench file to `path`, and the matrix beside it. Returns the matrix file.

    The matrix always gets an unused name, since other bench files may use an older one. The copy
    has no lamp gain from learning for the corrected zones, which would count their error twice.
    """
    path = Path(path)
    check_free(path, overwrite)
    matrix = fresh_name(path.with_name(f"{path.stem}-flux-matrix.yaml"))
    changes: dict[Keys, object] = {("specimen", "flux_matrix"): matrix.name}
    if gains := specimen_of(bench.model).calibration.gains:
        kept = {zone: gain for zone, gain in gains.items() if correction.zones[zone].factor is None}
        changes["specimen", "calibration", "gains"] = kept
    with new_file(matrix, overwrite=False) as draft:
        draft.write_text(_matrix_text(correction), encoding="utf-8")
    try:
        write_revision(bench, changes, path, overwrite)
    except BaseException:
        matrix.unlink()
        raise
    return matrix


def _matrix_text(correction: FluxCorrection) -> str:
    runs = ", ".join(Path(run).name for run in correction.runs)
    lines = [f"The incident flux in W/m² of each zone alone at full power, corrected from {runs}."]
    lines += [_SIMULATED] * correction.is_simulated
    lines += [f"{name}: {_cells(zone)[0]}" for name, zone in correction.zones.items()]
    comments = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in lines)
    content = {
        "at": [at if isinstance(at, str | float | int) else list(at) for at in correction.at],
        "zones": {zone: [round(it, 1) for it in row] for zone, row in correction.flux.items()},
    }
    return comments + yaml.safe_dump(
        content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
