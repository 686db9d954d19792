// The status bar, the banners, and the buttons that command the run.

import { command, credentials } from "./api.js";
import { $, h, rebuild, setBanner, setText, whenSubmitted } from "./dom.js";
import { askToSignIn } from "./sign-in.js";
import { changed, hasControl, mayCommand, onChange, store } from "./store.js";
import { clock, language, message, switchLanguage, t, word, withCodes } from "./i18n.js";

const UNFINISHED = ["preparing", "armed", "running", "held"];
const OVER = ["completed", "tripped", "aborted", "interrupted"];
const SHOWN_ELSEWHERE = ["trip_not_reset", "not_standing_by"];

const badgeOf = (source) => (source === "hardware" ? t("LIVE") : t("SIMULATION"));

function drawStatus({ isReplay, description, moment, state, run }) {
  const { status } = store;
  const speed = status && status.speed !== 1 ? ` ×${status.speed ?? "∞"}` : "";
  const isOfRuns = isReplay || store.about?.has_bench === false;
  $("badge").dataset.source = isOfRuns ? "replay" : (status?.source ?? "");
  setText($("badge"), isOfRuns ? t("REPLAY") : status ? badgeOf(status.source) + speed : "…");
  setText($("title"), description?.title ?? "");
  setText($("subtitle"), run ?? description?.cyclogram ?? "");
  const held = !isReplay && status?.hold_left_s != null ? ` (${clock(status.hold_left_s)})` : "";
  setText($("state"), state ? word(state).toUpperCase() + held : "–", state === "tripped");
  const left = description?.plan && !OVER.includes(state) ? moment?.time_left_s : null;
  const isOpenEnded = left != null && description.plan.is_open_ended;
  setText($("left"), (isOpenEnded ? "≥ " : "") + clock(left == null ? null : Math.ceil(left)));
  const contactor = moment?.contactor_is_closed ? t("CLOSED") : t("open");
  setText($("contactor"), moment && description.zones.length ? contactor : "–");
  $("broker").hidden = status?.broker_is_connected == null;
  const isUp = status?.broker_is_connected;
  setText($("broker-state"), isUp ? t("connected") : t("NO LINK"), !isUp);
  const needsAttention = status?.alarms.some((alarm) => !alarm.is_acknowledged) || store.link === "lost";
  const title = [needsAttention && "⚠", status && word(status.state), description?.title, "heatbench"];
  document.title = title.filter(Boolean).join(" · ");
}

function linkWarning() {
  const { link, status, lostSince } = store;
  const time = lostSince?.toLocaleTimeString("en-GB");
  if (link === "ended") return t("The console ended at {time}. These are its last values.", { time });
  if (link === "lost") {
    return t("NO CONNECTION since {time}. The values are stale. A run continues without this page. Reconnecting…", { time });
  }
  // Only a console that stays up between runs still sends readings after a run.
  const isResting = OVER.includes(status?.state) && !store.about?.can_choose_cyclogram;
  const isSilent = status?.is_stale && status.moment && status.state !== "preparing" && !isResting;
  return isSilent && t("NO READINGS from the controller. The values are stale.");
}

function causeText(event) {
  const values = { time: clock(event.time), cause: message(event) };
  return event.kind === "abort" ? t("ABORTED at {time}: {cause}", values) : t("TRIP at {time}: {cause}", values);
}

/** The panel of permissives is hidden while the last run is shown, so a banner lists these. */
function armingObstacles() {
  const { about, replay, status } = store;
  if (replay || !about?.can_choose_cyclogram || !OVER.includes(status?.state)) return [];
  const lasting = withCodes(status.obstacles, status.obstacle_codes)
    .filter(({ code }) => !SHOWN_ELSEWHERE.includes(code));
  return lasting.length ? [t("cannot arm: {obstacles}", { obstacles: lasting.map(message).join("; ") })] : [];
}

function drawBanners({ isReplay, cause }) {
  const { status } = store;
  setBanner($("lost"), linkWarning());
  setBanner($("cause"), cause && causeText(cause));
  $("cause").classList.toggle("aborted", cause?.kind === "abort");
  const warnings = status ? withCodes(status.warnings, status.warning_codes).map(message) : [];
  setBanner($("warnings"), [...warnings, ...armingObstacles()].join(". "));
  $("message").hidden = !store.message;
  $("message").classList.toggle("plain", Boolean(store.message?.isPlain));
  setText($("message-text"), store.message ? message(store.message) : "");
  $("meanwhile").hidden = !(isReplay && status);
  if (isReplay && status) {
    const waiting = status.alarms.filter((alarm) => !alarm.is_acknowledged).length;
    const parts = [
      t("The bench ({badge}) is {state}", { badge: badgeOf(status.source), state: word(status.state) }),
      status.first_cause && causeText(status.first_cause),
      waiting && t("Alarms to acknowledge: {count}", { count: waiting }),
    ];
    setText($("meanwhile-text"), parts.filter(Boolean).join(". "));
    $("meanwhile").classList.toggle("abnormal", waiting > 0 || status.needs_reset);
  }
}

function drawOperator() {
  const { status, me } = store;
  const name = status?.operator?.name;
  setText($("operator"), hasControl() ? t("{name} (you)", { name }) : (name ?? t("nobody")));
  setText($("control"), !me ? t("Sign in") : hasControl() ? t("Release control") : t("Take control"));
  setText($("language"), language === "ru" ? "EN" : "RU");
  for (const id of ["who", "control", "abort"]) $(id).hidden = store.about?.has_bench === false;
}

function drawCommands({ isReplay, description, moment }) {
  const { status } = store;
  const state = status?.state;
  const isClear = status?.obstacles.length === 0;
  const isBetweenRuns = store.about?.can_choose_cyclogram && OVER.includes(state);
  // Arm is enabled only if the controller has the cyclogram that is shown.
  const isShown = !store.wanted && description?.subject === status?.subject;
  const offered = {
    arm: isClear && isShown && ((state === "idle" && store.check !== undefined) || isBetweenRuns),
    start: isClear && state === "armed",
    hold: state === "running",
    resume: state === "held",
    reset: status?.needs_reset || isBetweenRuns,
  };
  for (const [name, is] of Object.entries(offered)) $(name).disabled = !(is && mayCommand());
  // Abort stays enabled when the connection is lost, since the request may still arrive.
  const mayHeat = UNFINISHED.includes(state) || (state === "idle" && status.is_recording);
  $("abort").disabled = !mayHeat && store.link !== "lost";
  $("commands").hidden = isReplay || !status;
  const names = description?.auxiliaries ?? [];
  rebuild($("auxiliaries"), [description], () =>
    names.map((auxiliary) => h("button", {
      "data-auxiliary": auxiliary,
      onclick: ({ target }) => command("switch", { auxiliary, on: target.ariaPressed !== "true" }),
    })));
  names.forEach((name, number) => {
    const [button, isOn] = [$("auxiliaries").children[number], moment?.auxiliaries[name]];
    button.ariaPressed = String(Boolean(isOn));
    button.disabled = !mayCommand();
    setText(button, `${word(name)}: ${word(isOn ? "on" : "off")}`);
  });
}

onChange((scene) => {
  drawStatus(scene);
  drawBanners(scene);
  drawOperator();
  drawCommands(scene);
});

for (const name of ["arm", "start", "hold", "resume", "reset"]) {
  $(name).addEventListener("click", () => command(name));
}
$("abort").addEventListener("click", async () => {
  if (!credentials.token || !((await command("abort")) || store.me)) askToSignIn();
});
$("control").addEventListener("click", () => {
  const holder = store.status?.operator;
  if (!store.me) askToSignIn();
  else if (hasControl()) command("release-control");
  else if (!holder) command("take-control");
  else {
    setText($("take-over-text"), t("{name} has control. Do you want to take over?", holder));
    $("take-over").show();
  }
});
whenSubmitted($("take-over"), () => {
  $("take-over").close();
  command("take-control", { force: true });
});
$("language").addEventListener("click", () => {
  switchLanguage();
  changed();
});
$("dismiss").addEventListener("click", () => changed({ message: null }));
