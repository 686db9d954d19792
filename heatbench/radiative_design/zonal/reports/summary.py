"""Summarises a heat balance for the terminal and for the HTML report."""

import math
from collections.abc import Mapping

from heatbench.radiative_design.zonal.solution import Balance, Estimate, Results
from heatbench.report import Summary, TextTable, format_with_error

SIGNS = "± is one standard error. Heat that is gained is positive."
GAINS = {
    "net_radiation_w": "radiation",
    "source_w": "source",
    "convection_w": "convection",
    "links_w": "links",
    "wall_w": "wall",
    "flow_w": "flow",
    "holding_w": "heating or cooling",
}
_ENERGY_TERMS = {
    "sources_w": "sources",
    "heating_w": "heating, to hold given temperatures",
    "cooling_w": "cooling, to hold given temperatures",
    "walls_w": "through walls",
    "convection_w": "convection to given temperatures",
    "flows_w": "with the flows of gas",
}
_TEMPERATURES = {
    "temperature_c": "mean, °C",
    "min_temperature_c": "coldest, °C",
    "max_temperature_c": "hottest, °C",
    "outlet_c": "coolant out, °C",
}
_GAUGES = {
    "incident_w_m2": "incident, W/m²",
    "absorbed_w_m2": "absorbed, W/m²",
    "net_radiation_w_m2": "net, W/m²",
}
_PROFILES = {
    "mean_incident_w_m2": "mean incident, W/m²",
    "mean_zone_incident_w_m2": "its zones', W/m²",
    "max_incident_w_m2": "peak, W/m²",
    "max_temperature_c": "hottest, °C",
}
_ROUNDING = 1e-9


def balance_summary(balance: Balance) -> Summary:
    """Summarises a heat balance: its convergence, temperatures, heat gains and fluxes."""
    tables = tables_of(balance)
    if balance.failure:
        first = f"The balance has not converged: {balance.failure}."
        last = "The values are those of the last iteration, and are not a result."
        return Summary(f"{first} {last}", tables=tables, has_failed=True)
    energy = {key: float(each.value) for key, each in balance.energy.items()}
    turnover = sum(energy[key] for key in _ENERGY_TERMS if energy[key] > 0)
    zones, imbalance = balance.enclosure.zone_count, abs(energy["imbalance_w"])
    headline = (
        f"{zones:,} zones are in balance. The heat input is {turnover:,.7g} W,"
        f" and the energy balance closes within {imbalance:.1g} W."
    )
    warnings, notes = [], []
    totals = {name: it.totals for name, it in (balance.surfaces | balance.gases).items()}
    errors = {name: it["temperature_c"].error for name, it in totals.items()}
    if uncertain := [name for name in errors if errors[name] > _ROUNDING]:
        worst = max(uncertain, key=errors.__getitem__)
        notes.append(
            f"After {balance.rays:,} rays, the largest standard error of a mean temperature is"
            f" {errors[worst]:.2g} K, for {worst!r}."
        )
    if balance.leak > 1e-4:
        warnings.append(
            f"Up to {100 * balance.leak:.1g} % of a surface's rays escaped through gaps,"
            " which the balance treats as closed."
        )
    if balance.thick_gases:
        warnings.append(
            f"The cells of {', '.join(map(repr, balance.thick_gases))} are optically thick, so"
            " their heat transfer is overestimated. Refine them until the result stops changing."
        )
    return Summary(headline, (), tables, warnings, notes)


def tables_of(balance: Balance) -> list[TextTable]:
    """Returns the tables of temperatures, heat gains, flows, gauges, profiles and energy."""
    parts = {name: it.totals for name, it in (balance.surfaces | balance.gases).items()}
    noise_w = _ROUNDING * max(it["emitted_w"].value for it in parts.values())
    gains = {
        name: {key: it[key] for key in GAINS if key in it and abs(it[key].value) > noise_w}
        for name, it in parts.items()
    }
    flows = {
        " → ".join(flow.through) + f" ({number})" * (len(balance.flows) > 1): result
        for number, (flow, result) in enumerate(
            zip(balance.enclosure.description.flows, balance.flows, strict=True), 1
        )
    }
    energy_terms = {
        title: {"power": balance.energy[key]}
        for key, title in _ENERGY_TERMS.items()
        if abs(balance.energy[key].value) > noise_w
    }
    profiles = {name: each.summary for name, each in balance.profiles.items()}
    tables = [
        _table("Temperatures", "part", _TEMPERATURES, parts),
        _table("Heat gained, W", "part", GAINS, gains),
        _table("Flows", "through", {"outlet_c": "outlet, °C"}, flows),
        _table("Gauges", "gauge", _GAUGES, balance.gauges),
        _table("Profiles", "profile", _PROFILES, profiles),
        _table("Energy balance", "into the enclosure", {"power": "W"}, energy_terms),
    ]
    if balance.direct_factors is not None:
        tables.append(_factor_table(list(balance.enclosure.parts), balance.direct_factors))
    return [table for table in tables if len(table.header) > 1]


def _factor_table(names: list[str], factors: Estimate) -> TextTable:
    bands = [f"band {band + 1}" for band in range(len(factors.value))]
    rows = [
        [source, target, *(_text(factors.at((band, i, j))) for band in range(len(bands)))]
        for i, source in enumerate(names)
        for j, target in enumerate(names)
        if (abs(factors.value[:, i, j]) > _ROUNDING).any()
    ]
    return TextTable("Direct factors", ["from", "to", *bands], rows)


def _table(
    title: str, first: str, columns: Mapping[str, str], rows: Mapping[str, Results]
) -> TextTable:
    """Builds a table, without the columns that no row has."""
    keys = [key for key in columns if any(key in row for row in rows.values())]
    texts = [
        [name, *(_text(row[key]) if key in row else "" for key in keys)]
        for name, row in rows.items()
    ]
    return TextTable(title, [first, *(columns[key] for key in keys)], texts)


def _text(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "undetermined"
    error = float(estimate.error)
    if abs(estimate.value) >= 1e6 and not error > _ROUNDING:
        return f"{estimate.value:.0f}"
    value = round(float(estimate.value), 9) + 0
    return format_with_error(value, error if error > _ROUNDING else 0.0)
