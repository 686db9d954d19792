"""The report of an identification or a plan, as one offline HTML file."""

from pathlib import Path

from heatbench.analysis.identification.report import figures, tables
from heatbench.analysis.identification.results import Identification, Plan, StudyResult
from heatbench.report import Page
from heatbench.runs import add_temperatures


def write_identification_report(
    result: Identification | Plan, path: Path | str, overwrite: bool = False
) -> None:
    """Writes the HTML report. An existing file is replaced only with `overwrite`."""
    study = result.study
    title = study.model.name or study.tree.name
    page = Page(title, "PLAN" if isinstance(result, Plan) else "IDENTIFICATION")
    page.add_summary(tables.study_summary(result))
    if isinstance(result, Plan):
        _add_plan(page, result)
    else:
        _add_identification(page, result)
    page.add_heading("Files")
    page.add_listing(Path(study.tree.name).name, study.text)
    page.save(Path(path), overwrite)


def _add_plan(page: Page, plan: Plan) -> None:
    _add_estimates(page, plan)
    page.add_heading("Sensors")
    page.add_remark("Each change refers to the geometric mean of all confidence intervals.")
    page.add_text_table(*tables.sensor_effect_tables(plan))
    _add_budget(page, plan)


def _add_identification(page: Page, result: Identification) -> None:
    facts = []
    for log, mesh in zip(result.logs, result.meshes, strict=True):
        facts += [("Log", log), ("Mesh", tables.mesh_text(mesh))]
    page.add_facts(facts)
    _add_estimates(page, result)
    if result.fluxes:
        page.add_text_table(tables.flux_table(result))
        for figure in figures.flux_figures(result):
            page.add_figure(figure)
    if not result.failure:
        _add_budget(page, result)
    if result.adjustments:
        page.add_heading("Adjusted inputs")
        rows = [
            [each.name, f"{each.error:+.2g} {each.unit}", f"{each.deviations:+z.1f}"]
            for each in sorted(result.adjustments, key=lambda each: -abs(each.deviations))
        ]
        page.add_table(["Input", "Adjusted by", "In standard deviations"], rows)
    _add_fit(page, result)


def _add_estimates(page: Page, result: StudyResult) -> None:
    if not result.estimates:
        return
    page.add_heading("Properties")
    page.add_text_table(tables.estimate_table(result.estimates))
    page.add_remark(
        "Bands are 95 % confidence intervals. A cross marks an undetermined value, whose"
        " half-width is more than half of the value (for k_ij, half of √(k_ii k_jj))."
    )
    for figure in figures.property_figures(result):
        page.add_figure(figure)
    if result.axes:
        principal = [each for a in result.axes for each in (*a.conductivities, *a.angles)]
        page.add_text_table(
            tables.estimate_table(principal, "Principal axes"), *tables.direction_tables(result)
        )
        for figure in figures.axes_figures(result):
            page.add_figure(figure)


def _add_budget(page: Page, result: StudyResult) -> None:
    fluxes = result.fluxes if isinstance(result, Identification) else ()
    page.add_heading("Uncertainty budget")
    page.add_figure(figures.budget_figure([*result.estimates, *(flux.mean for flux in fluxes)]))
    page.add_text_table(tables.uncertain_table(result))
    page.add_remark("Set these under 'uncertain' in the study. Inputs not listed count as exact.")


def _add_fit(page: Page, result: Identification) -> None:
    page.add_text_table(tables.sensor_table(result))
    page.add_remark(
        "Residuals that are autocorrelated, or larger than the noise, reduce the number of"
        " effective readings. Double-click a name in the legend to see that sensor alone."
    )
    for run, log in enumerate(result.logs):
        if len(result.logs) > 1:
            page.add_heading(f"Run {run + 1}: {Path(log).name}")
        sensors = [fit for fit in result.sensors if fit.run == run]
        page.add_figure(figures.fit_figure(sensors, [f for f in result.masses if f.run == run]))
        histories = [(fit.placed, fit.time, fit.measured) for fit in sensors]
        add_temperatures(page, result.study.model.body, histories)
    page.add_heading("Convergence")
    page.add_figure(figures.convergence_figure(result))
