"""The report of an identification or of a plan: one offline HTML file."""

from pathlib import Path

from heatbench.analysis.identification.report import figures, tables
from heatbench.analysis.identification.results import Findings, Identification, Plan
from heatbench.report import Page


def write_identification_report(
    result: Identification | Plan, path: Path | str, overwrite: bool = False
) -> None:
    study = result.study
    title = study.model.name or study.tree.name
    page = Page(title, "PLAN" if isinstance(result, Plan) else "IDENTIFICATION")
    page.add_summary(tables.findings_summary(result))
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
    page.add_remark("Each change is that of the geometric mean of all the unknowns' intervals.")
    page.add_text_table(*tables.worth_tables(plan))
    _add_budget(page, plan)


def _add_identification(page: Page, result: Identification) -> None:
    facts = []
    for log, mesh in zip(result.logs, result.meshes, strict=True):
        cells = f"{mesh.cells_along} × {mesh.cells_through} cells and {mesh.steps} steps"
        facts += [("Log", log), ("Mesh", f"{cells}, extrapolated; within {mesh.error_k:.2g} K")]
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


def _add_estimates(page: Page, findings: Findings) -> None:
    if not findings.estimates:
        return
    page.add_heading("Properties")
    page.add_text_table(tables.estimate_table(findings.estimates))
    page.add_remark(
        "Bands are 95 % intervals. A value is undetermined, and drawn as a cross, if its interval"
        " is over half its size. The size of k_xz is √(k_xx k_zz)."
    )
    for figure in figures.property_figures(findings):
        page.add_figure(figure)
    if findings.axes:
        principal = [each for a in findings.axes for each in (a.k_1, a.k_2, a.angle_deg)]
        page.add_text_table(tables.estimate_table(principal, "Principal axes"))
        for figure in figures.axes_figures(findings):
            page.add_figure(figure)


def _add_budget(page: Page, findings: Findings) -> None:
    fluxes = findings.fluxes if isinstance(findings, Identification) else ()
    page.add_heading("Uncertainty budget")
    page.add_figure(figures.budget_figure([*findings.estimates, *(flux.mean for flux in fluxes)]))
    page.add_text_table(tables.uncertain_table(findings))
    page.add_remark("Set these under 'uncertain' in the study. Inputs not listed count as exact.")


def _add_fit(page: Page, result: Identification) -> None:
    page.add_text_table(tables.sensor_table(result))
    page.add_remark(
        "A residual that is larger than the noise, or that persists, makes a sensor worth fewer"
        " independent readings. Double-click a name in the legend to see that sensor alone."
    )
    for run, log in enumerate(result.logs):
        if len(result.logs) > 1:
            page.add_heading(f"Run {run + 1}: {Path(log).name}")
        page.add_figure(figures.fit_figure([fit for fit in result.sensors if fit.run == run]))
    page.add_heading("Convergence")
    page.add_figure(figures.convergence_figure(result))
