// A specimen in three dimensions, with its sensors and the temperature between them.

import { BodyView } from "../body-view.js";
import { $, setText } from "../dom.js";
import { fixed, reading, t, word } from "../i18n.js";
import { changed, onChange, store } from "../store.js";
import { colourOf } from "../trends/selection.js";
import { errorOf } from "../zones.js";

const REPAINT_MS = 250;

let [view, drawn, timer] = [null, null, null];
let last = { at: 0, failed: "" };

function readingsOf(description, moment) {
  const units = new Map(description.channels.map((facts) => [facts.name, facts.unit]));
  const readings = new Map(description.map.shell.markers.map(({ channel, kind, depth_mm }) => {
    const { value, quality } = moment?.channels[channel] ?? { value: null, quality: "good" };
    const [hasFailed, unit] = [quality !== "good", units.get(channel)];
    const parts = [`${channel}: ${hasFailed ? word(quality) : `${reading(value, unit)} ${word(unit)}`}`];
    if (depth_mm) parts.push(t("{depth} mm deep", { depth: depth_mm }));
    const text = hasFailed ? word(quality) : fixed(value, kind === "gauge" ? 1 : 0);
    return [channel, { value, hasFailed, text, title: parts.join(", ") }];
  }));
  for (const zone of description.zones) {
    const own = [zone.sensor, zone.backup].map((name) => readings.get(name)).filter(Boolean);
    for (const each of own) each.title += `, ${zone.name}`;
    // The backup stands for the zone once the control sensor has failed.
    const control = own.find((each) => !each.hasFailed);
    if (!control) continue;
    control.colour = colourOf(description, "zones", zone.name);
    control.isAlarming = Boolean(moment) && errorOf(zone, moment.zones[zone.name]).isOut;
  }
  return readings;
}

function captionOf({ field_depths_mm: [shallowest, deepest] }, { count, hasGaps }) {
  const parts = [t("Colours: interpolated, not measured. Readings: {count}.", { count })];
  if (deepest) parts.push(t("Depth: {depth} mm.", { depth: shallowest === deepest ? deepest : `${shallowest}–${deepest}` }));
  if (hasGaps) parts.push(t("Hatched: no valid reading."));
  return parts.join(" ");
}

function paint(description, moment) {
  const readings = readingsOf(description, moment);
  const failed = [...readings.values()].map((each) => each.hasFailed).join();
  const wait = last.at + REPAINT_MS - performance.now();
  clearTimeout(timer);
  // A failure is shown at once. Other changes wait, so that a slow computer stays responsive.
  if (wait > 0 && failed === last.failed) {
    timer = setTimeout(() => paint(description, moment), wait + 1);
    return;
  }
  last = { at: performance.now(), failed };
  setText($("shell-caption"), captionOf(description.map.shell, view.show((channel) => readings.get(channel))));
}

/** The large view covers only the plot, so that the commands and the alarms stay in sight. */
function setLarge(isLarge) {
  if ($("shell").classList.contains("large") === isLarge) return;
  $("shell").classList.toggle("large", isLarge);
  $("enlarge").ariaPressed = String(isLarge);
  $(isLarge ? "trends" : "specimen").append($("shell"));
  $("specimen").hidden = isLarge;
}

onChange(({ description, moment }) => {
  const shell = description?.map?.shell;
  $("shell").hidden = !shell;
  $("map").toggleAttribute("hidden", Boolean(shell));
  if (!shell || store.tab !== "trends") setLarge(false);
  if (!shell) return clearTimeout(timer);
  // Each run has a new description. The view is kept, with its direction, while the body is the same.
  if (shell !== drawn && JSON.stringify(shell) !== JSON.stringify(drawn)) {
    [view, last] = [new BodyView($("shell-body"), shell), { at: 0, failed: "" }];
  }
  drawn = shell;
  paint(description, moment);
});

$("other-side").addEventListener("click", () => view.showOtherSide());
$("enlarge").addEventListener("click", () => {
  setLarge(!$("shell").classList.contains("large"));
  if ($("shell").classList.contains("large")) changed({ tab: "trends" });
});
