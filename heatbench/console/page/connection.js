// The live feed. A timeout counts as a lost link, since a pulled cable closes no socket.

import { credentials, get } from "./api.js";
import { askToSignIn, signInAgain } from "./sign-in.js";
import { changed, store } from "./store.js";

const SILENCE_MS = 1200;
const GIVE_UP_MS = 4000;
const RETRY_MS = 500;
const LAG_S = 1.5;
const [ENDED, NO_TOKEN] = [1001, 4401];

let socket = null;
let receivedAt = performance.now();
let triedAt = -Infinity;
let described = null;
let refusedToken = null;

export function keepConnected() {
  setInterval(watch, 100);
  watch();
}

function watch() {
  const now = performance.now();
  if (now - receivedAt > (store.link === "connecting" ? GIVE_UP_MS : SILENCE_MS)) lose("lost");
  if (socket && now - Math.max(receivedAt, triedAt) > GIVE_UP_MS) drop();
  if (!socket && now - triedAt > RETRY_MS && credentials.token !== refusedToken) connect();
}

function lose(how) {
  if (store.link !== how && store.link !== "ended") {
    changed({ link: how, lostSince: store.lostSince ?? new Date() });
  }
}

function drop() {
  socket.onmessage = socket.onclose = null;
  socket.close();
  socket = null;
}

function connect() {
  triedAt = performance.now();
  const url = new URL(`api/live?key=${credentials.key}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const { token } = credentials;
  let leastDelay = Infinity;
  let isFirst = true;
  socket = new WebSocket(url);
  socket.onopen = ({ target }) => target.send(JSON.stringify({ token }));
  socket.onclose = ({ code }) => {
    socket = null;
    if (code === NO_TOKEN) {
      refusedToken = token;
      askToSignIn();
    }
    if (store.link !== "connecting") lose(code === ENDED ? "ended" : "lost");
  };
  socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    if (frame.status) {
      // A slow network delivers stale readings without a gap. The two clocks need not agree.
      const delay = performance.now() / 1000 - frame.status.sent_at;
      leastDelay = Math.min(leastDelay, delay);
      if (delay - leastDelay > LAG_S) return drop();
    }
    receivedAt = performance.now();
    if (isFirst) onConnected(Boolean(frame.status));
    isFirst = false;
    take(frame);
  };
}

/** Another console may have been started at this address since the last connection. */
async function onConnected(hasBench) {
  signInAgain(hasBench && !store.about);
  try {
    changed({ about: await get("about") });
  } catch {
    if (socket) drop();
  }
}

function take({ status, events_from: from, events }) {
  const up = { link: "up", lostSince: null };
  if (!status) return changed({ ...up, status: null });
  if (status.subject !== described) describe(status.subject);
  const hasNewEvents = events.length > 0 || from !== store.events.length;
  changed({ ...up, status, events: hasNewEvents ? [...store.events.slice(0, from), ...events] : store.events });
}

async function describe(subject) {
  described = subject;
  try {
    const description = await get("description");
    if (described === subject) changed({ description: { ...description, subject } });
  } catch {
    described = null;
  }
}
