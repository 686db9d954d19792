// The table of zones, and manual power.

import { command } from "./api.js";
import { $, h, rebuild, setText, whenSubmitted } from "./dom.js";
import { plotLabel } from "./trends/selection.js";
import { mayCommand, onChange, currentView, store } from "./store.js";
import { fixed, t } from "./i18n.js";

let taken = null;

/** Returns a zone's control error, in K or kW/m², and whether it is outside the band. */
export function errorOf(facts, now) {
  const [wanted, measured, band] = now.mode === "flux"
    ? [now.flux_setpoint_kw_m2, now.flux_kw_m2, facts.flux_tolerance_kw_m2]
    : [now.setpoint_c, now.temperature_c, facts.tolerance_k];
  const error = wanted == null || measured == null || now.mode === "manual" ? null : measured - wanted;
  return { error, isOut: Math.abs(error) > band };
}

function openManualDialog(facts) {
  taken = facts.name;
  setText($("manual-title"), t("Manual mode: {name}", facts));
  $("manual-power").max = facts.max_power_percent;
  const power = currentView().moment.zones[taken].power_percent;
  $("manual-power").value = Math.min(Number(fixed(power)), facts.max_power_percent);
  $("manual").show();
  $("manual-power").select();
}

function drawRow(cells, facts, now, { isReplay, state }) {
  const { error, isOut } = errorOf(facts, now);
  const isFlux = now.mode === "flux";
  setText(cells[1], isFlux ? `${fixed(now.flux_setpoint_kw_m2)} ${t("kW/m²")}` : fixed(now.setpoint_c));
  const isBad = now.temperature_c == null;
  setText(cells[2], isBad ? t("BAD") : fixed(now.temperature_c), isBad);
  setText(cells[3], `${isOut ? "! " : ""}${error >= 0.05 ? "+" : ""}${fixed(error)}`, isOut);
  setText(cells[4], fixed(now.flux_kw_m2));
  setText(cells[5], `${fixed(now.power_percent)} %`);
  const button = cells[6].firstChild;
  const left = isReplay ? null : store.status.manual_left_s[facts.name];
  const isHeating = state === "running" || state === "held";
  const isManual = now.mode === "manual" && isHeating;
  const manualLabel = typeof left === "number" ? t("MANUAL {left} s", { left: fixed(left, 0) }) : t("MANUAL");
  setText(button, isManual ? manualLabel : t("auto"));
  button.classList.toggle("caution", isManual);
  button.disabled = !(isHeating && mayCommand());
  if (button.disabled && taken === facts.name) $("manual").close();
}

onChange((scene) => {
  const { description, moment } = scene;
  const zones = description?.zones ?? [];
  $("zones").hidden = zones.length === 0;
  rebuild($("zone-rows"), [description], () =>
    zones.map((facts, number) => h("tr", { "data-zone": facts.name },
      h("td", {}, plotLabel(description, "zones", facts.name, number)),
      ...Array.from({ length: 5 }, () => h("td", { class: "number live" })),
      h("td", { class: "number" }, h("button", { onclick: () => openManualDialog(facts) })))));
  zones.forEach((facts, number) => {
    const now = moment?.zones[facts.name];
    if (now) drawRow($("zone-rows").rows[number].cells, facts, now, scene);
  });
});

whenSubmitted($("manual"), async () => {
  if (await command("manual", { zone: taken, power_percent: $("manual-power").valueAsNumber })) {
    $("manual").close();
  }
});
$("set-auto").addEventListener("click", async () => {
  if (await command("auto", { zone: taken })) $("manual").close();
});
