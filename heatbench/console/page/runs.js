// The list of past runs.

import { get, request, runPath, withErrorShown } from "./api.js";
import { $, h, rebuild } from "./dom.js";
import { openRun } from "./player.js";
import { changed, onChange, store } from "./store.js";
import { clock, language, message, t, word } from "./i18n.js";

const EXPORTS = ["csv", "xlsx", "parquet", "tdms"];
const KEPT_FOR_MS = 60_000;

let runs = null;
let listedFor = null;

function download(name, kind) {
  return withErrorShown(async () => {
    changed({ message: { text: t("Preparing the file…"), isPlain: true } });
    const content = await (await request(`${runPath(name)}/download/${kind}`)).blob();
    const href = URL.createObjectURL(content);
    const stem = name.replace(/\.[^.]*$/, "");
    h("a", { href, download: `${stem}.${kind === "report" ? "html" : kind}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_FOR_MS);
    changed({ message: null });
  });
}

const overlay = (name) =>
  withErrorShown(async () => changed({ overlay: await get(runPath(name)), tab: "trends" }));

function row(run) {
  const isGoing = run.name === store.status?.run && store.status.is_recording;
  const isAbnormal = !isGoing && !["completed", "imported"].includes(run.outcome);
  const facts = [run.title, run.started.slice(0, 16).replace("T", " "), word(run.source)];
  const files = h("select", {
    "aria-label": t("Download"),
    onchange: () => {
      download(run.name, files.value);
      files.value = "";
    },
  },
  h("option", { value: "", hidden: true }, t("Download")),
  h("option", { value: "report" }, t("Report")),
  ...EXPORTS.map((kind) => h("option", { value: kind }, kind.toUpperCase())));
  return h("tr", { "data-run": run.name },
    h("td", {}, h("strong", {}, run.name), h("p", { class: "faint" }, facts.filter(Boolean).join(" · "))),
    h("td", {},
      h("span", { class: isAbnormal ? "abnormal" : "" }, isGoing ? t("being recorded") : word(run.outcome)),
      h("p", { class: "faint" }, message({ text: run.cause ?? "", code: run.cause_code, parameters: run.cause_parameters }))),
    h("td", { class: "number" }, clock(run.last_time - run.first_time)),
    h("td", {}, h("div", { class: "row" },
      h("button", { onclick: () => openRun(run.name) }, t("Open")),
      h("button", { onclick: () => overlay(run.name) }, t("Overlay")),
      files)));
}

async function list() {
  runs = await get("runs").catch(() => runs);
  changed();
}

onChange(() => {
  const listKey = store.tab === "runs" && `${store.link} ${store.status?.state} ${store.status?.is_recording}`;
  if (listKey && listKey !== listedFor) list();
  listedFor = listKey;
  $("no-runs").hidden = runs?.length !== 0;
  rebuild($("run-rows"), [runs, language], () => (runs ?? []).map(row));
});
