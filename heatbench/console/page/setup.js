// Before the start: the cyclogram, the twin's forecast, and the permissives.

import { command, get, request, withErrorShown } from "./api.js";
import { $, h, rebuild, setBanner, whenSubmitted } from "./dom.js";
import { changed, mayCommand, onChange, store } from "./store.js";
import { clock, fixed, language, message, t, word, withCodes } from "./i18n.js";

let names = [];
let checked = null;
/** The cyclogram that could not be read. The table options apply to it. */
let failed = null;

async function fetchForecast(description) {
  checked = description.subject;
  changed({ check: undefined });
  try {
    names = await get("cyclograms");
    const check = await get("check");
    if (checked === description.subject) changed({ check: check && { ...check, subject: checked } });
  } catch (error) {
    if (checked === description.subject) changed({ check: { failure: error.reason ?? { text: error.message } } });
  }
}

function checkLines({ cyclogram, notes }, check) {
  if (store.wanted) return [h("p", {}, t("Reading {name}…", { name: store.wanted }))];
  if (!cyclogram) return [];
  const remarks = notes.map((note) => h("p", { class: "faint" }, note));
  if (check === undefined) return [h("p", {}, t("Simulating the cyclogram on the twin…")), ...remarks];
  if (check === null) return [h("p", {}, t("The bench has no twin, so the cyclogram cannot be simulated.")), ...remarks];
  if (check.failure) return [h("p", { class: "abnormal" }, message(check.failure)), ...remarks];
  const figures = t("{duration}, up to {load} kW and {power} %, {energy} kWh; hottest point {hottest} °C", {
    duration: clock(check.duration_s),
    load: fixed(check.peak_load_kw),
    power: fixed(check.peak_power_percent, 0),
    energy: fixed(check.energy_kwh, 2),
    hottest: fixed(check.hottest_c, 0),
  });
  const verdict = check.warnings.length
    ? h("p", { class: "abnormal" }, t("On the twin, the bench CANNOT follow the cyclogram:"))
    : h("p", {}, `✓ ${t("On the twin, the bench follows the cyclogram.")}`);
  const warnings = withCodes(check.warnings, check.warning_codes)
    .map((each) => h("p", { class: "caution" }, message(each)));
  const caveats = withCodes(check.caveats, check.caveat_codes)
    .map((each) => h("p", { class: "faint" }, message(each)));
  return [verdict, ...warnings, h("p", {}, figures), ...caveats, ...remarks];
}

function drawChooser(description) {
  const shown = store.wanted ?? description.cyclogram;
  $("chooser").hidden = !store.about?.can_choose_cyclogram;
  setBanner($("only-cyclogram"), $("chooser").hidden && description.cyclogram);
  rebuild($("cyclogram"), [names, shown, language], () => [
    h("option", { value: "", hidden: true }, t("Choose…")),
    ...names.map((name) => h("option", { value: name, selected: name === shown }, name)),
  ]);
  for (const id of ["cyclogram", "upload", "reading"]) {
    $(id).disabled = !mayCommand() || store.status.state !== "idle" || Boolean(store.wanted);
  }
  $("reading").disabled ||= !(shown || failed);
}

function drawReadiness(permissives, obstacles) {
  rebuild($("obstacles"), [language, ...obstacles.map(({ text }) => text)], () =>
    obstacles.map((each) => (each.code === "no_cyclogram"
      ? h("li", { class: "faint" }, message(each))
      : h("li", { class: "abnormal" }, `✗ ${message(each)}`))));
  const met = permissives.filter((each) => each.is_met).map((each) => each.name);
  rebuild($("permissives"), [language, ...met], () => met.map((name) => h("li", {}, `✓ ${word(name)}`)));
}

onChange(({ isReplay, description, moment, state }) => {
  const isBefore = !isReplay && description && ["idle", "preparing", "armed"].includes(state);
  $("setup").hidden = !isBefore || store.tab !== "trends";
  if (!isBefore) return;
  if (description.subject !== checked && state !== "preparing") fetchForecast(description);
  drawChooser(description);
  rebuild($("check"), [description, store.check, store.wanted, language], () => checkLines(description, store.check));
  drawReadiness(moment?.permissives ?? [], withCodes(store.status.obstacles, store.status.obstacle_codes));
});

/** After a failed load, the list returns to the cyclogram that Arm would use. */
async function load(cyclogram, reading = {}) {
  changed({ wanted: cyclogram });
  failed = (await command("load", { cyclogram, ...reading })) ? null : cyclogram;
  changed({ wanted: null });
}

$("cyclogram").addEventListener("change", ({ target }) => load(target.value));
$("upload").addEventListener("click", () => $("file").click());
$("file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  changed({ wanted: file.name });
  withErrorShown(async () => {
    const response = await request("cyclograms", { method: "POST", query: { name: file.name }, body: file });
    const name = await response.json();
    names = await get("cyclograms");
    await load(name);
  }).finally(() => {
    target.value = "";
    changed({ wanted: null });
  });
});
$("reading").addEventListener("click", () => $("how").show());
whenSubmitted($("how"), () => {
  const { columns, ...rest } = Object.fromEntries(new FormData($("how").firstElementChild));
  const given = Object.fromEntries(Object.entries(rest).filter(([, value]) => value));
  $("how").close();
  load(failed ?? store.description.cyclogram, {
    ...given,
    columns: columns.split("\n").map((line) => line.trim()).filter(Boolean),
  });
});
