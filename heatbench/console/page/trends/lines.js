// The data of the trends: lines, grouped into one panel for each unit.

import { colourOf, plotted } from "./selection.js";

const UNIT_OF_ROLE = { setpoint: "°C", temperature: "°C", power: "%", flux_setpoint: "kW/m²", flux: "kW/m²" };
const ZONE_UNITS = ["°C", "%", "kW/m²"];

/** Returns the selected series of a description that `other` also has. */
export function seriesOf(description, other = description) {
  const has = (kind, name) => other[kind].find((each) => each.name === name);
  const zones = plotted(description, "zones").flatMap((zone) => {
    const there = has("zones", zone.name);
    const roles = Object.keys(UNIT_OF_ROLE).filter((role) => there && (there.flux_gauge || !role.startsWith("flux")));
    const bands = { setpoint: zone.tolerance_k, flux_setpoint: zone.flux_tolerance_kw_m2 };
    return roles.map((role) => ({
      name: `${zone.name}.${role}`,
      owner: zone.name,
      role,
      unit: UNIT_OF_ROLE[role],
      band: bands[role],
      colour: colourOf(description, "zones", zone.name),
    }));
  });
  const channels = plotted(description, "channels")
    .filter(({ name, unit }) => has("channels", name)?.unit === unit)
    .map(({ name, unit }) => ({ name, owner: name, role: "value", unit, colour: colourOf(description, "channels", name) }));
  return [...zones, ...channels];
}

/** The first index whose value is above `wanted`. */
export function after(sorted, wanted) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] > wanted) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function valueAt({ x, y }, time) {
  const next = after(x, time);
  if (next === 0 || y[next - 1] == null) return null;
  if (next === x.length || y[next] == null) return time === x[next - 1] ? y[next - 1] : null;
  return y[next - 1] + ((y[next] - y[next - 1]) * (time - x[next - 1])) / (x[next] - x[next - 1]);
}

/** The rest of a planned line, as if the programme went on from `reached` at the time `now`. */
function ahead(planned, name, reached, now) {
  if (!Object.hasOwn(planned.series, name)) return null;
  const whole = { x: planned.time, y: planned.series[name] };
  const next = after(whole.x, reached);
  return {
    x: [now, ...whole.x.slice(next).map((time) => time - reached + now)],
    y: [valueAt(whole, reached), ...whole.y.slice(next)],
  };
}

export function linesAhead(series, plan, forecast, place, now) {
  const reached = place > 0 ? (valueAt({ x: plan.place, y: plan.time }, place) ?? Infinity) : 0;
  return series.flatMap((each) => {
    const line = ahead(plan, each.name, reached, now) ?? (forecast && ahead(forecast, each.name, reached, now));
    return line ? [{ ...each, ...line, style: "planned" }] : [];
  });
}

export function inPanels(lines) {
  const drawn = lines.filter(({ y }) => y.some((value) => value != null));
  const units = new Set([...ZONE_UNITS, ...drawn.map((line) => line.unit)]);
  return [...units]
    .map((unit) => ({ unit, lines: drawn.filter((line) => line.unit === unit) }))
    .filter((panel) => panel.lines.length > 0);
}
