// Keeps the plot up to date, at a rate that does not delay the numeric displays.

import { showCursorOn } from "./cursor.js";
import { $, h, rebuild, setText } from "../dom.js";
import { figureOf, marksIn } from "./figure.js";
import { History } from "./history.js";
import { inPanels, linesAhead, seriesOf } from "./lines.js";
import { choices, colourOf, plotted, swatch } from "./selection.js";
import { changed, onChange, store } from "../store.js";
import { language } from "../i18n.js";

const REDRAW_MS = 500;
const MOST_DRAWING_SHARE = 0.12;
const PAST_SHARE = 0.75;
const BEFORE_THE_END = ["idle", "preparing", "armed", "running", "held"];

let history = null;
let overlaid = null;
let zoom = null;
let drawnFrom = [];
let drawnNow = null;
let dueAt = 0;
let isDragging = false;
let isListening = false;

const startOf = (events) => events.find((event) => event.kind === "start")?.time;

function historyOf(run, kept) {
  if (!run) return null;
  return kept?.run === run ? kept : new History(run, changed);
}

/** Returns the time range to show, or null for the whole run. */
function timeRangeOf(now) {
  const length = Number($("window").value);
  if (zoom || !length || now == null) return zoom;
  const start = Math.max(now - PAST_SHARE * length, store.replay?.run.first_time ?? 0);
  return [start, start + length];
}

function ask({ description, marks, isReplay }, timeRange) {
  const moves = timeRange && !zoom && $("window").value;
  const grows = !isReplay && store.status.is_recording;
  // A moving range is requested with a margin ahead, since it is refreshed only at intervals.
  const speed = (isReplay ? store.replay.speed : store.status.speed) ?? 1;
  const shifted = (by) => {
    if (!timeRange) return {};
    const [start, end] = timeRange.map((time) => time - by);
    return { start, end: end + (moves ? 6 * speed : 0) };
  };
  const names = (series) => series.map((each) => each.name);
  const step = moves && isReplay ? `${moves} ${Math.floor(timeRange[0] / (6 * speed))}` : moves;
  history?.want(names(seriesOf(description)), shifted(0), { grows, moves: step });
  if (!overlaid) return;
  const { events, first_time: first, description: other } = store.overlay;
  overlaid.shift = (startOf(marks) ?? store.replay?.run.first_time ?? 0) - (startOf(events) ?? first);
  overlaid.series = seriesOf(description, other).filter((each) => !each.band);
  overlaid.want(names(overlaid.series), zoom ? shifted(overlaid.shift) : {});
}

function linesOf({ description, moment, state, isReplay }, now) {
  const series = seriesOf(description);
  const isLive = !isReplay && store.status.is_recording;
  const lines = history ? series.map((each) => (
    { ...each, ...history.line(each.name, isLive && !zoom), style: each.band ? "planned" : "measured" })) : [];
  if (!isReplay && description.plan && BEFORE_THE_END.includes(state)) {
    const hasStarted = state === "running" || state === "held";
    const hasForecast = store.check?.subject === description.subject && !description.plan.is_open_ended;
    const forecast = hasForecast ? store.check?.power : null;
    lines.push(...linesAhead(series, description.plan, forecast, hasStarted ? moment.programme_place : 0, now ?? 0));
  }
  for (const each of overlaid?.series ?? []) {
    const { x, y } = overlaid.line(each.name);
    lines.push({ ...each, x: x.map((time) => time + overlaid.shift), y, style: "overlaid" });
  }
  return lines;
}

function wholeOf(panels) {
  const lines = panels.flatMap((panel) => panel.lines);
  const start = Math.min(...lines.map(({ x }) => x[0]));
  const end = Math.max(start + 10, ...lines.map(({ x }) => x.at(-1)));
  return [start, end + 0.01 * (end - start)];
}

function draw(scene, now, timeRange, size) {
  const panels = inPanels(linesOf(scene, now));
  $("no-plot").hidden = panels.length > 0 || Boolean(scene.run || scene.description.plan);
  $("plot").hidden = panels.length === 0;
  const range = panels.length ? (timeRange ?? wholeOf(panels)) : [0, 1];
  const marks = marksIn(scene.marks, range);
  showCursorOn(panels, range, marks);
  if (panels.length === 0) return;
  const { data, layout } = figureOf(panels, range, marks, now, size);
  Plotly.react($("plot"), data, layout, { displayModeBar: false, doubleClick: false, showTips: false });
  if (isListening) return;
  isListening = true;
  $("plot").on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change && "xaxis.range[1]" in change) {
      setZoom([change["xaxis.range[0]"], change["xaxis.range[1]"]]);
    }
  });
  $("plot").on("plotly_doubleclick", () => setZoom(null));
}

function setZoom(range) {
  zoom = range;
  $("window").value = range ? "zoom" : "all";
  changed();
}

onChange((scene) => {
  const { description, moment, run, isReplay } = scene;
  if (zoom && run !== history?.run && history) setZoom(null);
  history = historyOf(run, history);
  overlaid = historyOf(store.overlay?.name, overlaid);
  $("overlay-key").hidden = !overlaid;
  setText($("overlay-name"), store.overlay?.name ?? "");
  if (!description || !(isReplay || store.status)) return;
  rebuild($("channel-key"), [description, choices], () => plotted(description, "channels").map(({ name }) =>
    h("span", {}, swatch(colourOf(description, "channels", name)), ` ${name}`)));
  const isLive = !isReplay && store.status.is_recording && moment;
  if (isLive && !scene.isStale) history.add(moment);
  if (store.tab !== "trends") return;
  const now = isReplay ? store.replay.time : isLive ? moment.time : null;
  const timeRange = timeRangeOf(now);
  ask(scene, timeRange);
  if (!window.Plotly || isDragging) return;
  const size = { width: $("plot-frame").clientWidth, height: $("plot-frame").clientHeight };
  const inputs = [
    description, scene.state, run, history?.version, overlaid, overlaid?.version, store.check, choices,
    language, zoom, $("window").value, size.width, size.height, scene.marks.length,
  ];
  const isOther = inputs.some((input, n) => input !== drawnFrom[n]);
  if (!isOther && (now === drawnNow || performance.now() < dueAt)) return;
  [drawnFrom, drawnNow] = [inputs, now];
  const began = performance.now();
  draw(scene, now, timeRange, size);
  dueAt = began + Math.max(REDRAW_MS, (performance.now() - began) / MOST_DRAWING_SHARE);
});

$("window").addEventListener("change", () => {
  zoom = null;
  changed();
});
$("drop-overlay").addEventListener("click", () => changed({ overlay: null }));
$("plotly").addEventListener("load", () => changed());
new ResizeObserver(() => requestAnimationFrame(() => changed())).observe($("plot-frame"));
// A redraw would cancel the zoom box while it is dragged.
$("plot").addEventListener("pointerdown", () => { isDragging = true; });
for (const kind of ["pointerup", "pointercancel"]) {
  window.addEventListener(kind, () => setTimeout(() => { isDragging = false; }));
}
