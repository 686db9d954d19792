// Alarms to acknowledge, the events, and notes.

import { command } from "./api.js";
import { $, h, rebuild, whenSubmitted } from "./dom.js";
import { ABNORMAL_EVENTS, mayCommand, onChange, store } from "./store.js";
import { clock, language, message, t } from "./i18n.js";

const MOST_EVENTS = 500;

function alarmRow(alarm) {
  const { name, is_active: isActive, is_acknowledged: isAcknowledged } = alarm;
  // An alarm from a finished run is no longer monitored, but its cause may still be present.
  const hasCleared = store.events.some(({ kind, owner }) => kind === "cleared" && owner === name);
  const kind = alarm.is_trip ? t("TRIP") : isActive ? t("ALARM") : hasCleared ? t("CLEARED") : t("EARLIER");
  const button = h("button", { disabled: !mayCommand(), onclick: () => command("ack", { alarm: name }) },
    t("Acknowledge"));
  return h("li", { class: isAcknowledged ? "" : "caution" },
    isAcknowledged ? "" : button, h("strong", {}, `${kind}${isAcknowledged ? " ✓" : ""} `), message(alarm));
}

function eventRow(event) {
  const isAbnormal = ABNORMAL_EVENTS.has(event.kind);
  const sign = isAbnormal ? "! " : event.kind === "note" ? "✎ " : "";
  return h("li", { class: isAbnormal ? "abnormal" : "" },
    h("time", {}, `${clock(event.time)} `), h("span", {}, sign + message(event)));
}

onChange(({ isReplay, events, run }) => {
  const alarms = isReplay ? [] : [...(store.status?.alarms ?? [])].reverse();
  const waiting = alarms.filter((alarm) => !alarm.is_acknowledged);
  const past = isReplay ? events.filter(({ kind }) => kind === "alarm" || kind === "trip") : [];
  rebuild($("alarm-rows"), [JSON.stringify(alarms), past.length, run, mayCommand(), language], () => {
    const rows = [
      ...[...waiting, ...alarms.filter((alarm) => alarm.is_acknowledged)].map(alarmRow),
      ...past.slice(-MOST_EVENTS).reverse().map(eventRow),
    ];
    return rows.length ? rows : [h("li", { class: "faint" }, t("none"))];
  });
  $("ack-all").hidden = waiting.length < 2;
  $("ack-all").disabled = !mayCommand();
  rebuild($("event-rows"), [events.length, events.at(-1), language], () =>
    (events.length
      ? events.slice(-MOST_EVENTS).reverse().map(eventRow)
      : [h("li", { class: "faint" }, t("No events yet."))]));
  $("note-form").hidden = isReplay || !store.status;
  $("add-note").disabled = !mayCommand();
});

$("ack-all").addEventListener("click", () => command("ack"));
whenSubmitted($("note-form"), async () => {
  const text = $("note").value.trim();
  if (text && (await command("note", { text }))) $("note").value = "";
});
