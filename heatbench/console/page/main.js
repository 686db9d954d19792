import "./alarms.js";
import "./channels.js";
import "./header.js";
import "./map/section.js";
import "./map/shell.js";
import "./runs.js";
import "./setup.js";
import "./trends/view.js";
import "./zones.js";
import { keepConnected } from "./connection.js";
import { $ } from "./dom.js";
import { openRun } from "./player.js";
import { changed, onChange, store } from "./store.js";
import { translatePage } from "./i18n.js";

let hasOpened = false;

onChange(({ isStale }) => {
  document.body.classList.toggle("stale", isStale);
  document.body.classList.toggle("unheard", Boolean(store.lostSince) && store.link !== "ended");
  for (const button of $("tabs").children) {
    button.ariaSelected = String(button.dataset.tab === store.tab);
    $(button.dataset.tab).hidden = button.dataset.tab !== store.tab;
  }
  if (store.about && !hasOpened) {
    hasOpened = true;
    if (store.about.opens_run) openRun(store.about.opens_run, store.about.opens_at_speed);
  }
});

for (const button of $("tabs").children) {
  button.addEventListener("click", () => changed({ tab: button.dataset.tab }));
}
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
  dialog.addEventListener("keydown", ({ key }) => key === "Escape" && dialog.close());
}
translatePage();
changed();
keepConnected();
