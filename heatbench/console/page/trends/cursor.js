// One cursor through all panels, with every line's value there.

import { $, h } from "../dom.js";
import { MARGIN } from "./figure.js";
import { valueAt } from "./lines.js";
import { swatch } from "./selection.js";
import { clock, message, fixed, reading, t, word } from "../i18n.js";

const NEAR_PIXELS = 8;

let drawn = null;
let pointer = null;

function table(panels, time) {
  const [rows, headings] = [new Map(), new Map()];
  for (const line of panels.flatMap((panel) => panel.lines)) {
    const value = valueAt(line, time);
    if (value == null) continue;
    const heading = line.band ? `${t("Setpoint")}, ${word(line.unit)}` : word(line.unit);
    const label = line.style === "overlaid" ? `${line.owner} ┄` : line.owner;
    if (!rows.has(label)) rows.set(label, { colour: line.colour, cells: new Map() });
    rows.get(label).cells.set(heading, line.role === "value" ? reading(value, line.unit) : fixed(value));
    headings.set(heading, h("th", { class: "number" }, heading));
  }
  return h("table", {},
    h("tr", {}, h("th", {}, h("strong", {}, clock(time))), ...headings.values()),
    ...[...rows].map(([label, { colour, cells }]) => h("tr", {},
      h("td", {}, swatch(colour), ` ${label}`),
      ...[...headings.keys()].map((heading) => h("td", { class: "number" }, cells.get(heading) ?? "")))));
}

function draw() {
  const frame = $("plot-frame").getBoundingClientRect();
  const [x, width] = [pointer - frame.left, frame.width - MARGIN.l - MARGIN.r];
  const share = (x - MARGIN.l) / width;
  const isOn = pointer != null && drawn?.panels.length > 0 && share >= 0 && share <= 1;
  $("cursor").hidden = $("readout").hidden = !isOn;
  if (!isOn) return;
  const [start, end] = drawn.range;
  const time = start + share * (end - start);
  const near = drawn.marks.filter((mark) => Math.abs(mark.time - time) < (NEAR_PIXELS * (end - start)) / width);
  $("cursor").style.left = `${x}px`;
  Object.assign($("readout").style, share < 0.5
    ? { left: `${x + 12}px`, right: "" }
    : { left: "", right: `${frame.width - x + 12}px` });
  $("readout").replaceChildren(
    table(drawn.panels, time), ...near.slice(0, 4).map((mark) => h("p", {}, message(mark))));
}

export function showCursorOn(panels, range, marks) {
  drawn = { panels, range, marks };
  draw();
}

function follow({ clientX }) {
  pointer = clientX;
  draw();
}

$("plot-frame").addEventListener("pointermove", follow);
$("plot-frame").addEventListener("pointerdown", follow);
// A finger leaves as soon as it is lifted, and its cursor should stay until the next touch.
$("plot-frame").addEventListener("pointerleave", (event) => event.pointerType === "mouse" && follow({}));
document.addEventListener("pointerdown", ({ target }) => $("plot-frame").contains(target) || follow({}));
