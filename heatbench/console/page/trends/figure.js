// Panels of lines as a Plotly figure. Plotly reads tags in text, so it is given no name or note.

import { ABNORMAL_EVENTS } from "../store.js";
import { clock, word } from "../i18n.js";

export const MARGIN = { l: 58, r: 14, t: 16, b: 22 };

const MARKED = ["trip", "abort", "alarm", "start", "hold", "resume", "manual", "holdback", "note", "end", "spike"];
const MOST_MARKS = 60;
const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400];
const DASHES = { measured: "solid", planned: "4px,3px", overlaid: "1.5px,2.5px" };
const GAP = 0.035;

const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** One closed shape for each interval without a gap. */
function bandOf({ x, y, band }) {
  const shape = { x: [], y: [] };
  for (let first = 0, past = 0; past <= y.length; past += 1) {
    if (y[past] != null) continue;
    const [times, values] = [x.slice(first, past), y.slice(first, past)];
    if (times.length > 1) {
      shape.x.push(...times, ...times.reverse(), null);
      shape.y.push(...values.map((v) => v + band), ...values.reverse().map((v) => v - band), null);
    }
    first = past + 1;
  }
  return shape;
}

function tracesOf({ lines }, yaxis) {
  const common = { type: "scatter", mode: "lines", yaxis, hoverinfo: "skip" };
  const bands = lines.filter((line) => line.band && line.style !== "overlaid").map((line) => (
    { ...common, ...bandOf(line), mode: "none", fill: "toself", fillcolor: `${line.colour}1c` }));
  const traces = lines.map(({ x, y, colour, style, name }) => {
    const line = { color: colour, width: style === "planned" ? 1 : 1.6, dash: DASHES[style] };
    return { ...common, x, y, line, meta: { name, style } };
  });
  return [...bands, ...traces];
}

/** Scales to the visible data, with a minimum span so that noise does not look like an event. */
function scaleOf({ unit, lines }, [start, end]) {
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y, band = 0 } of lines) {
    y.forEach((value, n) => {
      if (value == null || (x[n + 1] ?? x[n]) < start || (x[n - 1] ?? x[n]) > end) return;
      [low, high] = [Math.min(low, value - band), Math.max(high, value + band)];
    });
  }
  if (low > high) return {};
  if (/(Pa|bar|Torr)$/i.test(unit) && low > 0 && high > 100 * low) {
    return { type: "log", range: [Math.log10(low / 2), Math.log10(high * 2)], exponentformat: "e" };
  }
  const least = { "°C": 4, "%": 10, "kW/m²": 2 }[unit] ?? (Math.abs(high) * 1e-3 || 1);
  const room = Math.max(0.06 * (high - low), (least - (high - low)) / 2);
  return { type: "linear", range: [low - room, high + room] };
}

function ticksOf([start, end], width) {
  const least = ((end - start) * 85) / width;
  const step = TICK_STEPS_S.find((each) => each >= least) ?? 86400 * Math.ceil(least / 86400);
  const tickvals = [];
  for (let time = Math.ceil(start / step) * step; time <= end; time += step) tickvals.push(time);
  return { tickvals, ticktext: tickvals.map(clock) };
}

export function marksIn(events, [start, end]) {
  const marks = events.filter(({ kind, time }) => MARKED.includes(kind) && time >= start && time <= end);
  const rank = (event) => MARKED.indexOf(event.kind);
  return marks.sort((a, b) => rank(a) - rank(b)).slice(0, MOST_MARKS);
}

const verticalLine = (x, line) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line });

function addMarks(layout, marks, secondsPerPixel) {
  for (const { kind, time } of marks) {
    const color = ABNORMAL_EVENTS.has(kind) ? "#b3140f" : "#596067";
    layout.shapes.push(verticalLine(time, { color, width: 1, dash: "2px,3px" }));
    if (layout.annotations.every(({ x }) => Math.abs(x - time) > 62 * secondsPerPixel)) {
      const above = { yref: "paper", y: 1, yanchor: "bottom", showarrow: false, borderpad: 0 };
      layout.annotations.push({ ...above, x: time, text: word(kind), font: { color, size: 11 } });
    }
  }
}

export function figureOf(panels, range, marks, now, { width, height }) {
  const grid = { gridcolor: "#e0e3e6", zeroline: false, linecolor: "#b4b8bc", showline: true };
  const layout = {
    width, height, margin: MARGIN, showlegend: false, hovermode: false, dragmode: "zoom",
    paper_bgcolor: "#f1f2f3", plot_bgcolor: "#fafbfb",
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#1d2226" },
    xaxis: { ...grid, type: "linear", range: [...range], ...ticksOf(range, width) },
    shapes: now == null ? [] : [verticalLine(now, { color: "#1d2226", width: 1.5 })],
    annotations: [],
  };
  const weights = panels.map((_, number) => (number === 0 ? 2 : 1));
  const share = (1 - GAP * (panels.length - 1)) / weights.reduce((a, b) => a + b, 0);
  let top = 1;
  const data = panels.flatMap((panel, number) => {
    const [suffix, bottom] = [number ? number + 1 : "", Math.max(top - share * weights[number], 0)];
    layout[`yaxis${suffix}`] = {
      ...grid, ...scaleOf(panel, range), domain: [bottom, top], fixedrange: true, automargin: false,
      title: { text: asText(word(panel.unit)), font: { size: 12 } },
    };
    layout.xaxis.anchor = `y${suffix}`;
    top = bottom - GAP;
    return tracesOf(panel, `y${suffix}`);
  });
  addMarks(layout, marks, (range[1] - range[0]) / width);
  return { data, layout };
}
