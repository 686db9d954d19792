// The state of the page. Call `changed` after a change, and every view redraws from it.

export const store = {
  about: null,
  /** How the status names this browser's operator, once signed in. */
  me: null,
  /** `connecting`, `up`, `lost` or `ended`. */
  link: "connecting",
  lostSince: null,
  status: null,
  description: null,
  events: [],
  /** Undefined while the forecast is being computed. */
  check: undefined,
  /** The name of a cyclogram that is being uploaded or read. */
  wanted: null,
  replay: null,
  overlay: null,
  tab: "trends",
  message: null,
};

const views = [];
let isDue = false;

export const onChange = (view) => views.push(view);

export function changed(fields = {}) {
  Object.assign(store, fields);
  if (isDue) return;
  isDue = true;
  // A microtask, because a background tab gets no animation frames.
  queueMicrotask(() => {
    isDue = false;
    const scene = currentView();
    for (const view of views) view(scene);
  });
}

/** Returns what is shown: the replay if there is one, and otherwise the bench. */
export function currentView() {
  const { replay, status } = store;
  if (replay) {
    const events = replay.run.events.filter((event) => event.time <= replay.time);
    return {
      isReplay: true,
      description: replay.run.description,
      moment: replay.moment,
      state: replay.moment?.state,
      run: replay.run.name,
      events,
      marks: replay.run.events,
      cause: events.find((event) => ["trip", "abort", "guardian"].includes(event.kind)),
      isStale: store.link !== "up",
    };
  }
  return {
    isReplay: false,
    description: store.description,
    moment: store.description && status?.moment,
    state: status?.state,
    run: status?.run,
    events: store.events,
    marks: status?.run ? store.events : [],
    cause: status?.first_cause,
    isStale: store.link !== "up" || Boolean(status?.is_stale),
  };
}

export const hasControl = () => Boolean(store.me) && store.status?.operator?.mark === store.me.mark;

export const mayCommand = () =>
  Boolean(store.me && store.status) &&
  store.link === "up" &&
  !store.replay &&
  (hasControl() || !store.status.operator);

export const ABNORMAL_EVENTS = new Set([
  "trip", "abort", "alarm", "sensor", "refused", "guardian", "forecast",
]);
