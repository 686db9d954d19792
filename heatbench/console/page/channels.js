// Every channel, with its quality.

import { $, h, rebuild, setText } from "./dom.js";
import { plotLabel } from "./trends/selection.js";
import { onChange, store } from "./store.js";
import { language, message, reading, t, word } from "./i18n.js";

function row(description, facts, number) {
  return h("tr", { "data-channel": facts.name },
    h("td", {}, plotLabel(description, "channels", facts.name, number)),
    h("td", { class: "number live" }),
    h("td", { class: "unit" }, facts.is_switch ? "" : word(facts.unit)),
    h("td", { class: "live" }),
    h("td", { class: "number live faint" }),
    h("td", { class: "number faint" }, facts.limit == null ? "" : String(facts.limit)),
    h("td", { class: "faint" }, word(message({ text: facts.sensor, ...facts.sensor_code }))));
}

function drawRow(cells, facts, { value, quality, signal }) {
  const isBad = quality !== "good";
  const isOver = facts.limit != null && value > facts.limit;
  const shown = facts.is_switch && !isBad ? word(value > 0.5 ? "on" : "off") : reading(value, facts.unit);
  setText(cells[1], (isOver ? "! " : "") + shown, isOver);
  setText(cells[3], isBad ? `✗ ${word(quality)}` : word(quality), isBad);
  const hasSignal = signal != null && !facts.is_switch;
  setText(cells[4], hasSignal ? `${signal.toFixed(3)} ${word(facts.signal_unit)}` : "");
}

onChange(({ description, moment }) => {
  const channels = description?.channels ?? [];
  const bad = Object.values(moment?.channels ?? {}).filter(({ quality }) => quality !== "good").length;
  const tab = document.querySelector('[data-tab="channels"]');
  setText(tab, bad ? t("Channels: {count} bad", { count: bad }) : t("Channels"));
  tab.classList.toggle("caution", bad > 0);
  if (store.tab !== "channels") return;
  rebuild($("channel-rows"), [description, language], () =>
    channels.map((facts, number) => row(description, facts, number)));
  channels.forEach((facts, number) => {
    const now = moment?.channels[facts.name];
    if (now) drawRow($("channel-rows").rows[number].cells, facts, now);
  });
});
