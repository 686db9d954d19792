// Which zones and channels are in the trends, and in which colour.

import { h } from "../dom.js";
import { changed } from "../store.js";

// Neither red nor amber, which are reserved for abnormal states.
const COLOURS = ["#1f4e79", "#3f8f86", "#7a5c9e", "#6b7a2f", "#4f94cd", "#33383d", "#8c7358", "#a66d9b"];
const PLOTTED_BY_DEFAULT = 8;
const MOST = 24;

const chosen = new Map();
export let choices = 0;

const listOf = (description, kind) => description[kind].map((each) => each.name);

function isPlotted(description, kind, name, number) {
  const isUsual = number < PLOTTED_BY_DEFAULT && (kind === "zones" || description.zones.length === 0);
  return chosen.get(`${kind} ${name}`) ?? isUsual;
}

export const plotted = (description, kind) =>
  description[kind].filter(({ name }, n) => isPlotted(description, kind, name, n)).slice(0, MOST);

export function colourOf(description, kind, name) {
  const before = kind === "zones" ? 0 : description.zones.length;
  return COLOURS[(before + listOf(description, kind).indexOf(name)) % COLOURS.length];
}

export const swatch = (colour) => h("span", { class: "swatch", style: `background: ${colour}` });

/** The name, with a box that puts it in the trends. */
export function plotLabel(description, kind, name, number) {
  const box = h("input", {
    type: "checkbox",
    checked: isPlotted(description, kind, name, number),
    onchange: () => {
      chosen.set(`${kind} ${name}`, box.checked);
      choices += 1;
      changed();
    },
  });
  return h("label", {}, box, swatch(colourOf(description, kind, name)), name);
}
