// A replay belongs to this browser alone: it only asks the server for the row at a time.

import { get, runPath, withErrorShown } from "./api.js";
import { $, h, rebuild, setText } from "./dom.js";
import { changed, onChange, store } from "./store.js";
import { clock, t } from "./i18n.js";

const SPEEDS = [1, 2, 5, 10, 30, 100, 1000];
const STEP_MS = 100;

/** Without a speed it opens at its end, paused. */
export const openRun = (name, speed) =>
  withErrorShown(async () => {
    const run = await get(runPath(name));
    const time = speed ? run.first_time : run.last_time;
    const replay = { run, time, moment: null, speed: speed ?? 10, isPlaying: Boolean(speed) };
    changed({ replay, tab: "trends" });
    fetchRow(replay);
  });

async function fetchRow(replay) {
  if (replay.isFetching || replay.fetchedAt === replay.time) return;
  const { time } = replay;
  replay.isFetching = true;
  try {
    replay.moment = await get(`${runPath(replay.run.name)}/moment`, { time });
    replay.fetchedAt = time;
  } catch (error) {
    replay.isPlaying = false;
    if (error.status) replay.fetchedAt = time;
    if (error.status) store.message = error.reason;
  }
  replay.isFetching = false;
  changed();
}

let steppedAt = performance.now();

setInterval(() => {
  const [{ replay }, now] = [store, performance.now()];
  if (replay?.isPlaying) {
    replay.time = Math.min(replay.time + (replay.speed * (now - steppedAt)) / 1000, replay.run.last_time);
    replay.isPlaying = replay.time < replay.run.last_time;
  }
  steppedAt = now;
  if (replay) fetchRow(replay);
}, STEP_MS);

onChange(() => {
  const { replay } = store;
  $("player").hidden = !replay;
  if (!replay) return;
  const { first_time: min, last_time: max } = replay.run;
  setText($("play"), replay.isPlaying ? t("Pause") : t("Play"));
  Object.assign($("seek"), { min, max, value: replay.time });
  setText($("position"), `${clock(replay.time)} / ${clock(max)}`);
  rebuild($("speed"), [replay], () =>
    [...new Set([...SPEEDS, replay.speed])].sort((a, b) => a - b).map((speed) =>
      h("option", { value: speed, selected: speed === replay.speed }, `×${speed}`)));
});

$("play").addEventListener("click", () => {
  const { replay } = store;
  if (replay.time >= replay.run.last_time) replay.time = replay.run.first_time;
  replay.isPlaying = !replay.isPlaying;
  changed();
});
$("seek").addEventListener("input", ({ target }) => {
  const { first_time: first, last_time: last } = store.replay.run;
  // The slider keeps fewer digits than the time has.
  store.replay.time = last - target.valueAsNumber < 1e-9 * (last - first) ? last : target.valueAsNumber;
  changed();
});
$("speed").addEventListener("change", ({ target }) => { store.replay.speed = Number(target.value); });
$("back").addEventListener("click", () => changed({ replay: null, overlay: null, tab: "trends" }));
