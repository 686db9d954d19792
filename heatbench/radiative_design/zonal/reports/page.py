"""Builds the offline HTML report of a heat balance."""

from pathlib import Path

from heatbench.radiative_design.reports import has_flat_map
from heatbench.radiative_design.zonal.reports import figures
from heatbench.radiative_design.zonal.reports.summary import SIGNS, balance_summary
from heatbench.radiative_design.zonal.solution import Balance
from heatbench.report import Page

_MAX_PLOTS = 16
"""The maximum number of plots of one kind."""


def write_report(balance: Balance, path: Path | str, overwrite: bool = False) -> None:
    """Writes the balance as one HTML file that opens offline."""
    enclosure, summary = balance.enclosure, balance_summary(balance)
    page = Page(enclosure.name, "ZONAL BALANCE")
    page.add_summary(summary)
    page.add_heading("Surface temperatures")
    page.add_remark("Drag to rotate. Click a name in the legend to show or hide that surface.")
    page.add_figure(figures.enclosure_figure(balance))
    page.add_heading("Heat gains and losses")
    page.add_figure(figures.gains_figure(balance))
    page.add_text_table(*summary.tables)
    page.add_remark(SIGNS)
    _add_plots(page, balance)
    page.add_heading("Enclosure")
    facts = [("File", str(enclosure.path)), ("Rays", f"{balance.rays:,}")]
    page.add_facts([*facts, ("Seed", str(balance.seed)), ("Iterations", str(balance.iterations))])
    page.add_listing("The enclosure file", enclosure.document.text)
    page.save(Path(path), overwrite)


def _add_plots(page: Page, balance: Balance) -> None:
    enclosure = balance.enclosure
    lines = [each for each in enclosure.description.profiles if each.grid != (1, 1)]
    for profile in lines[:_MAX_PLOTS]:
        page.add_heading(f"Profile {profile.name}")
        for figure in figures.profile_figures(balance.profiles[profile.name], profile.grid):
            page.add_figure(figure)
    gases = [it for it in enclosure.gases if len(it.zones) > 1 and it.entry.temperature is None]
    if gases:
        page.add_heading("Gas temperatures")
    for gas in gases[:_MAX_PLOTS]:
        page.add_figure(figures.gas_figure(gas, balance.gases[gas.name]))
    mapped = [it for it in enclosure.surfaces if has_flat_map(it.surface)]
    firsts = [part for part in mapped if part.name == part.entry.name][:_MAX_PLOTS]
    if firsts:
        page.add_heading("Maps")
    for part in firsts:
        page.add_figure(figures.surface_map(part, balance.surfaces[part.name]))
    if len(firsts) < len(mapped) or max(len(lines), len(gases)) > _MAX_PLOTS:
        page.add_remark(
            f"Copies are not drawn, and at most {_MAX_PLOTS} plots of each kind are."
            " The CSV and JSON results are complete."
        )
