// A slab, a plate or a ring in section, with its zones and sensors. The hotter a zone, the darker.

import { $, rebuild, setText, svg } from "../dom.js";
import { colourOf } from "../trends/selection.js";
import { onChange } from "../store.js";
import { fixed, reading, word } from "../i18n.js";
import { errorOf } from "../zones.js";

const MOST_TAGS = 16;
const MOST_BAD_TAGS = 4;
const CROWDED_FROM = 48;

/** Each gives [x, y] for a place along the face, and a level from 0 at the face to 1 at the back. */
const VIEWS = {
  ring: {
    box: "-122 -112 244 224",
    labelLevel: 0.5,
    stripe: [0.92, 1],
    point(degrees, level) {
      const [angle, radius] = [(degrees * Math.PI) / 180, 88 - 42 * level];
      return [radius * Math.sin(angle), -radius * Math.cos(angle)];
    },
  },
  flat: {
    box: "-8 -45 260 150",
    labelLevel: 0.5,
    stripe: [-0.2, -0.12], // over the heated face, where the lamps are
    point: (share, level) => [244 * share, 76 * level],
  },
};

function outline(view, { start, end }, [top, bottom] = [0, 1]) {
  const places = Array.from({ length: 41 }, (_, step) => start + ((end - start) * step) / 40);
  const edge = (level) => places.map((place) => view.point(place, level).join(","));
  return [...edge(top), ...edge(bottom).reverse()].join(" ");
}

let patches = [];
let spots = [];

function build(description) {
  const { map } = description;
  const view = VIEWS[map.shape] ?? VIEWS.flat;
  const text = ([x, y], attributes, content = "") => svg("text", { x, y, ...attributes }, content);
  const whole = map.shape === "ring" ? 360 : 1;
  $("map").setAttribute("viewBox", view.box);
  patches = map.patches.map((patch) => {
    const [x, y] = view.point((patch.start + patch.end) / 2, view.labelLevel);
    const share = (patch.end - patch.start) / whole;
    const isWide = share > (map.shape === "ring" ? 0.11 : 0.15);
    const title = svg("title");
    return {
      name: patch.zone,
      title,
      shape: svg("polygon", { class: "patch", fill: "none", points: outline(view, patch) }, title),
      stripe: svg("polygon", { points: outline(view, patch, view.stripe), fill: colourOf(description, "zones", patch.zone) }),
      label: text([x, y - 6], { class: "tag" }, isWide ? patch.zone.slice(0, 9) : ""),
      value: text([x, isWide ? y + 6 : y], { class: "live tag", hidden: share < 0.04 }),
    };
  });
  const thermometers = map.spots.filter((spot) => !spot.is_gauge);
  const tagged = thermometers.length <= MOST_TAGS ? thermometers : [];
  const isCrowded = map.spots.length >= CROWDED_FROM;
  const [r, half] = isCrowded ? [0.9, 0.6] : [3.5, 2];
  $("map").classList.toggle("crowded", isCrowded);
  spots = map.spots.map((spot) => {
    const [x, y] = view.point(spot.at, spot.is_gauge ? 0.16 : spot.depth);
    const title = svg("title");
    const shape = spot.is_gauge
      ? svg("rect", { class: "spot", x: x - half, y: y - half, width: 2 * half, height: 2 * half }, title)
      : svg("circle", { class: "spot", cx: x, cy: y, r }, title);
    const level = spot.depth > 0.5 ? spot.depth + 0.36 : spot.depth - 0.32;
    const label = text(view.point(spot.at, level), { class: "tag" });
    return { name: spot.channel, isTagged: tagged.includes(spot), title, shape, label };
  });
  return [
    ...patches.flatMap((patch) => [patch.shape, patch.stripe]),
    ...patches.flatMap((patch) => [patch.label, patch.value]),
    ...spots.flatMap((spot) => [spot.shape, spot.label]),
  ];
}

function paint(description, moment) {
  const temperatures = Object.values(moment.zones).map((zone) => zone.temperature_c ?? 0);
  const hottest = Math.max(100, ...temperatures);
  const zones = new Map(description.zones.map((facts) => [facts.name, facts]));
  const units = new Map(description.channels.map((facts) => [facts.name, facts.unit]));
  for (const { name, shape, title, value } of patches) {
    const now = moment.zones[name];
    const isOff = errorOf(zones.get(name), now).isOut || now.temperature_c == null;
    const shade = Math.max(now.temperature_c ?? 0, 0) / hottest;
    shape.setAttribute("fill", `hsl(210 7% ${Math.round(88 - 24 * shade)}%)`);
    shape.classList.toggle("abnormal", isOff);
    setText(value, (isOff ? "!" : "") + fixed(now.temperature_c, 0), isOff);
    setText(title, `${name}: ${fixed(now.temperature_c)} °C`);
  }
  const badCount = spots.filter(({ name }) => moment.channels[name].quality !== "good").length;
  for (const { name, isTagged, shape, title, label } of spots) {
    const { value, quality } = moment.channels[name];
    const isBad = quality !== "good";
    // Raise it, so that a backup in the same place does not hide it.
    if (isBad && !shape.classList.contains("abnormal")) $("map").append(shape, label);
    shape.classList.toggle("abnormal", isBad);
    setText(label, isTagged || (isBad && badCount <= MOST_BAD_TAGS) ? name.slice(0, 8) : "");
    label.style.textDecoration = isBad ? "line-through" : "";
    label.classList.toggle("abnormal", isBad);
    setText(title, `${name}: ${isBad ? word(quality) : `${reading(value, units.get(name))} ${word(units.get(name))}`}`);
  }
}

onChange(({ description, moment }) => {
  $("middle").hidden = !description?.map;
  if (!description?.map || description.map.shell) return;
  rebuild($("map"), [description], () => build(description));
  if (moment) paint(description, moment);
});
