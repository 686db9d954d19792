"""`heatbench kinetics`: Arrhenius reactions from thermogravimetry."""

from pathlib import Path
from typing import Annotated

import typer

from heatbench.cli import options
from heatbench.cli.common import JsonFlag, OverwriteFlag, print_json, say_summary, tell, tell_notes
from heatbench.cli.options.table import TableFlags

_EACH = "Give it once, or once for each file."


def command(
    *,
    files: Annotated[list[Path], typer.Argument(metavar="TGA...", help="One table for each run.")],
    above: Annotated[
        str | None,
        typer.Option(metavar="T", help="Skip the drying below this temperature, such as 410K."),
    ] = None,
    below: Annotated[
        str | None, typer.Option(metavar="T", help="End each run where it first exceeds this.")
    ] = None,
    reactions: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of reactions. By default it is chosen."),
    ] = None,
    material: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the reactions as a material file.")
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(metavar="MATERIAL", help="Copy the other properties from this name or file."),
    ] = None,
    temperature_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The temperature of the sample.")
    ] = None,
    mass_column: Annotated[str | None, typer.Option(metavar="NAME", help="The mass.")] = None,
    heating_rate: Annotated[
        list[str] | None,
        typer.Option(metavar="RATE", help=f"For a file with no time, such as 10K/min. {_EACH}"),
    ] = None,
    initial_mass: Annotated[
        list[str] | None,
        typer.Option(metavar="MASS", help=f"For a file with only the change of mass. {_EACH}"),
    ] = None,
    out: options.Report = None,
    overwrite: OverwriteFlag = False,
    table_flags: TableFlags,
    as_json: JsonFlag = False,
) -> None:
    """Find the Arrhenius reactions of a charring material from TGA curves."""
    from heatbench.analysis import kinetics
    from heatbench.core import InputError, Kind
    from heatbench.files import check_free, fresh_name

    if base and not material:
        raise InputError("it applies only to the material file", "--base", "Give --material too.")
    report = out or fresh_name(Path(f"{files[0].stem}-kinetics.html"))
    inputs = [*files, Path(base) if base else None]
    check_free(report, overwrite, inputs)
    if material:
        check_free(material, overwrite, [*inputs, report])
    properties = kinetics.load_base(base) if base else None
    result = kinetics.fit_kinetics(
        files,
        above=None if above is None else options.quantity(above, Kind.TEMPERATURE, "--above"),
        below=None if below is None else options.quantity(below, Kind.TEMPERATURE, "--below"),
        reactions=reactions,
        heating_rates=[_heating_rate(each) for each in heating_rate or ()],
        initial_masses=[_mass(each) for each in initial_mass or ()],
        temperature_column=temperature_column,
        mass_column=mass_column,
        table_options=table_flags.options,
        progress=lambda count: tell(f"Fitting {count} reaction{'s' * (count > 1)}."),
    )
    for run in result.runs:
        tell_notes(run.curve.source, run.curve.notes)
    if material:
        kinetics.write_kinetics_material(result, material, properties, overwrite)
        if not base:
            tell(f"{material}: Add density, specific_heat and conductivity. TGA cannot give them.")
    kinetics.write_kinetics_report(result, report, overwrite)
    written = {"report": str(report)} | ({"material": str(material)} if material else {})
    if as_json:
        print_json(kinetics.kinetics_record(result) | written)
        for warning in result.warnings:
            tell(f"warning: {warning}")
    else:
        say_summary(kinetics.kinetics_summary(result), written.items())


def _heating_rate(text: str) -> float:
    from heatbench.core import InputError, Kind, split_quantity

    rate = options.quantity(text, Kind.TEMPERATURE_RATE, "--heating-rate")
    if not split_quantity(text)[1]:
        raise InputError(f"{text!r} has no unit", "--heating-rate", f"Did you mean {text}K/min?")
    return rate


def _mass(text: str) -> float:
    from heatbench.core import MASS_UNITS, InputError, parse_in_own_units, split_quantity

    try:
        if not split_quantity(text)[1]:
            raise InputError(f"{text!r} has no unit", mend=f"Did you mean {text}mg?")
        return parse_in_own_units(text, MASS_UNITS)
    except InputError as error:
        raise InputError(error.cause, "--initial-mass", error.mend) from None
