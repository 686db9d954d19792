"""The output of a prediction: its summary, JSON keys, table and HTML report."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from heatbench.analysis.identification.report import tables
from heatbench.analysis.identification.results import Interface, Predicted, Prediction
from heatbench.core import Floats
from heatbench.files.tables import Column, Table
from heatbench.report import Curve, Figure, Page, Summary, TextTable, curve_figure, decimals_for
from heatbench.runs import TableLog, add_temperatures, export_log

_MOST_PLOTTED = 1500
# By key: the label, the SI unit, the unit that people read, and the factor to that unit.
_CHARRING = {
    "mass_fraction": ("Mass of the charring layers", "", "%", 100.0),
    "char_depth": ("Char depth", "m", "mm", 1e3),
    "pyrolysis_depth": ("Pyrolysis depth", "m", "mm", 1e3),
    "gas_flux": ("Peak of the gas flux", "kg/(m2 s)", "g/(m² s)", 1e3),
}


def prediction_summary(result: Prediction) -> Summary:
    """Summarises the peaks and the charring, and the difference from the log if there is one."""
    hottest = max(each.peak.values[0] for each in result.interfaces)
    duration = result.time[-1] - result.time[0]
    headline = f"The body reaches {hottest:.0f} °C in {duration:g} s."
    compared = {n: it.residual_rms for n, it in result.sensors.items() if it.measured is not None}
    if compared:
        worst = max(compared, key=lambda name: compared[name] or 0.0)
        headline += (
            f" The largest difference from the log is {compared[worst]:.3g} K RMS, at {worst}."
        )
    peaks = {name: (each, int(np.argmax(each.values))) for name, each in result.sensors.items()}
    rows = [_row(f"Peak of {n}", it, i, result.time[i], "°C") for n, (it, i) in peaks.items()]
    rows += [
        _row(f"Peak of {_place(result, each)}", each.peak, 0, each.peak_time, "°C")
        for each in result.interfaces
    ]
    if result.study.model.body.chars:
        for key, (label, _, unit, factor) in _CHARRING.items():
            each = getattr(result, key)
            index = int(np.argmax(each.values)) if key == "gas_flux" else -1
            rows.append(_row(label, each, index, result.time[index], unit, factor))
    header = ["Quantity", "Value", "95 %", "Unit", "At", "Main source", "RMS from the log"]
    shown = len(header) - (result.log is None)
    table = TextTable("", header[:shown], [row[:shown] for row in rows])
    return Summary(headline, (), [table], result.warnings, tables.closing_notes(result))


def _place(result: Prediction, interface: Interface) -> str:
    body = result.study.model.body
    name = f"the {'bond line ' * (interface in result.bond_lines)}{interface.name}"
    at = body.position_text(interface.position)
    return f"{name}, at {at}" if body.extent else name


def _row(
    label: str, each: Predicted, index: int, time: float, unit: str, factor: float = 1.0
) -> list[str]:
    value, width, rms = (
        factor * each.values[index],
        factor * each.uncertainty[index],
        each.residual_rms,
    )
    decimals = min(decimals_for(width), 3) if width else 1
    return [
        label,
        f"{value:z.{decimals}f}",
        f"± {width:.{decimals}f}" if width else "–",
        unit,
        f"{round(time, 1):g} s",
        tables.source_name(each.dominant(index)) if width else "",
        "" if rms is None else f"{factor * rms:.3g} {'K' if unit == '°C' else unit}",
    ]


def prediction_record(result: Prediction) -> dict[str, Any]:
    """Returns the prediction as plain dicts and lists, in SI units and °C, under the JSON keys."""

    def lists(field: str) -> dict[str, Any]:
        sensors = {name: getattr(each, field).tolist() for name, each in result.sensors.items()}
        charring = {key: getattr(getattr(result, key), field).tolist() for key in _CHARRING}
        return {"sensors": sensors} | charring

    def peak(each: Interface) -> dict[str, Any]:
        return {
            "name": each.name,
            "depth": float(each.depth),
            "at": np.asarray(each.position).tolist(),
            "peak_c": float(each.peak.values[0]),
            "peak_time": each.peak_time,
            "uncertainty": float(each.peak.uncertainty[0]),
        }

    record = {"time": result.time.tolist(), **lists("values"), "uncertainty": lists("uncertainty")}
    front, *bond_lines, back = map(peak, result.interfaces)
    record |= {"front": front, "bond_lines": bond_lines, "back": back}
    if result.log is not None:
        compared = ((n, it) for n, it in result.sensors.items() if it.measured is not None)
        record["rms_k"] = {name: each.residual_rms for name, each in compared}
        record |= {"rms_mass_fraction": result.mass_fraction.residual_rms, "log": result.log}
    uncertain = result.study.model.uncertain
    return record | {
        "mesh_error_k": result.mesh.error_k,
        "uncertain": {source: getattr(uncertain, source) for source in result.sources},
        "warnings": list(result.warnings),
        "notes": list(result.notes),
    }


def write_prediction_table(result: Prediction, path: Path | str, overwrite: bool = False) -> None:
    """Writes each predicted quantity and its band as .csv, .parquet, .tdms or .xlsx."""
    named = [(name, each, "degC", "K") for name, each in result.sensors.items()]
    named += [(each.name, each.temperature, "degC", "K") for each in result.interfaces]
    if result.study.model.body.chars:
        named += [(key, getattr(result, key), it[1], it[1]) for key, it in _CHARRING.items()]
    columns: dict[str, Column] = {}
    for name, each, unit, band_unit in named:
        while name in columns:  # a sensor has the name of another quantity
            name += " (model)"
        columns[name] = Column(name, each.values, unit_text=unit)
        band = f"{name} uncertainty"
        columns[band] = Column(band, each.uncertainty, unit_text=band_unit)
    table = Table(result.study.tree.name, result.time, tuple(columns.values()))
    export_log(TableLog(table), path, overwrite=overwrite)


def write_prediction_report(result: Prediction, path: Path | str, overwrite: bool = False) -> None:
    """Writes the HTML report. An existing file is replaced only with `overwrite`."""
    study, mesh = result.study, result.mesh
    page = Page(study.model.name or study.tree.name, "PREDICTION")
    page.add_summary(summary := prediction_summary(result))
    page.add_text_table(*summary.tables)
    page.add_facts([("Times", result.log or "the plan"), ("Mesh", tables.mesh_text(mesh))])
    page.add_remark("Each band holds 95 % of the outcomes that the uncertain inputs allow.")
    for heading, figure in _figures(result):
        page.add_heading(heading)
        page.add_figure(figure)
    histories = [(it, result.time, result.sensors[it.name].values) for it in result.placed_sensors]
    add_temperatures(page, study.model.body, histories, "predicted values")
    page.add_heading("Uncertain inputs")
    page.add_text_table(tables.uncertain_table(result))
    page.add_remark("Set these under 'uncertain' in the study. Inputs not listed count as exact.")
    page.add_heading("Files")
    page.add_listing(Path(study.tree.name).name, study.text)
    page.save(Path(path), overwrite)


def _figures(result: Prediction) -> Iterator[tuple[str, Figure]]:
    time = result.time
    yield "Sensors", _figure(time, result.sensors, "°C")
    interfaces = {each.name: each.temperature for each in result.interfaces}
    yield "Faces and bond lines", _figure(time, interfaces, "°C")
    if result.study.model.body.chars:
        depths = {"char": result.char_depth, "pyrolysis": result.pyrolysis_depth}
        yield "Mass of the charring layers", _figure(time, {"mass": result.mass_fraction}, "%", 100)
        yield "Depth of the fronts", _figure(time, depths, "mm", 1e3)
        yield "Gas flux", _figure(time, {"gas": result.gas_flux}, "g/(m² s)", 1e3)


def _figure(time: Floats, named: Mapping[str, Predicted], unit: str, factor: float = 1.0) -> Figure:
    even = np.linspace(0, len(time) - 1, _MOST_PLOTTED).round().astype(int)
    curves, measured = [], []
    for name, each in named.items():
        rows = np.union1d(even, [np.argmax(each.values)])
        band = factor * each.uncertainty[rows]
        curves.append(Curve(name, time[rows], factor * each.values[rows], band))
        if each.measured is not None:
            measured.append(Curve(f"{name}, measured", time[rows], factor * each.measured[rows]))
    return curve_figure(curves + measured, "Time, s", unit)
