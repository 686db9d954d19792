"""`demo --full`: designs, runs and analyses a test, and links the reports from one page."""

from pathlib import Path

import numpy as np

from heatbench import analysis
from heatbench import radiative_design as design
from heatbench.analysis.identification.report import headline
from heatbench.bench import Bench, copy_examples, load_bench, specimen_of
from heatbench.cli.common import Exit, say, say_table, tell
from heatbench.cli.design.shared import sampling
from heatbench.cli.identify.request import showing_iterations
from heatbench.cli.live import run_in_view
from heatbench.cli.results import present_run
from heatbench.control import Execution, Simulation, load_cyclogram
from heatbench.files import fresh_name
from heatbench.files.tables import read_table
from heatbench.radiative_design.reports import summaries
from heatbench.report import Page
from heatbench.runs import Outcome, Run, judge_zones, outcome_text, write_report, zone_table
from heatbench.thermal import values_at


def run_full_chain(out: Path, simulation: Simulation, as_json: bool) -> Exit:
    """Runs the four steps on a copy of the reference bench. Each reads the files of the last."""
    folder = fresh_name(out / "docking_ring")
    copy_examples(folder, "docking_ring")
    page = Page("From the flight load to the conductivity", "SIMULATION")
    index = fresh_name(out / "index.html")

    def add_step(title: str, report: Path, *sentences: str) -> None:
        page.add_heading(title)
        for sentence in sentences:
            page.add_remark(sentence)
        page.add_link("Open the report", report.relative_to(out))

    tell("1 of 4: sizing the lamps")
    scene = design.load_scene(folder / "scene_optimized.yaml")
    with sampling(simulation.seed, None) as rays:
        sizing = design.size(scene, sampling=rays)
    design.write_report(sizing, folder / "size.html")
    add_step("1. The lamps", folder / "size.html", *summaries.sizing_summary(sizing).sentences)

    tell("2 of 4: deriving the cyclogram")
    with sampling(simulation.seed, None) as rays:
        derived = design.cyclogram(scene, read_table(folder / "two_dips_load.csv"), sampling=rays)
    derived.write_table(folder / "cyclogram.csv")
    derived.write_matrix(folder / "flux_matrix.yaml", overwrite=True)
    design.write_report(derived, folder / "cyclogram.html")
    add_step(
        "2. The cyclogram",
        folder / "cyclogram.html",
        *summaries.cyclogram_summary(derived).sentences,
    )

    tell("3 of 4: running it, with each zone following its incident flux")
    bench, path = load_bench(folder / "bench.yaml"), folder / "two_dips.run"
    fluxes = [f"{zone}={zone}.flux" for zone in bench.model.zones]
    cyclogram = load_cyclogram(folder / "cyclogram.csv", bench.model, fluxes)
    ending = run_in_view(Execution(bench, cyclogram, path, simulation))
    with Run(path) as run:
        write_report(run, folder / "run.html")
        add_step("3. The run", folder / "run.html", f"The run is {outcome_text(ending)}.")
        page.add_table(*zone_table(judge_zones(run), ending.outcome))
    if ending.outcome is not Outcome.COMPLETED:
        page.save(index)
        return present_run(path, ending, as_json, report=index)

    tell("4 of 4: identifying the frame's conductivity")
    with showing_iterations() as progress:
        found = analysis.identify(folder / "study.yaml", logs=[path], progress=progress)
    analysis.write_identification_report(found, folder / "conductivity.html")
    add_step("4. The conductivity", folder / "conductivity.html", headline(found))
    comparison = _comparison_with_twin(found, bench.model)
    page.add_table(*comparison)
    page.save(index)

    summary = analysis.summarise(found)
    more = {key: summary[key] for key in ("conductivity", "uncertainty", "residual_rms_k")}
    if not as_json:
        say_table(*comparison)
        say()
    code = present_run(path, ending, as_json, report=index, more=more)
    is_good = sizing.is_reached and not derived.misses and not found.failure
    return code if is_good else Exit.OUT_OF_TOLERANCE


def _comparison_with_twin(
    found: analysis.Identification, bench: Bench
) -> tuple[list[str], list[list[str]]]:
    estimate = found.estimates[0]
    true = values_at(specimen_of(bench).body.layers[0].tensor[1], estimate.knots)
    rows = [
        [f"{knot:g} °C", f"{value:.2f} ± {half_width:.2f} W/mK", f"{truth:.2f} W/mK"]
        for knot, value, half_width, truth in np.column_stack(
            [estimate.knots, estimate.values, estimate.uncertainty, true]
        )
    ]
    return ["Temperature", "Identified conductivity (95 %)", "True value in the twin"], rows
