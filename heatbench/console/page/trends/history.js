// The lines of one run. They are read decimated from its file, and live rows are appended.

import { get, runPath } from "../api.js";

const RENEW_MS = 5000;
const RETRY_MS = 1000;
const LONGEST_SILENCE_MS = 1500;
const MOST_FRESH = 1500;

export const FIELD_OF_ROLE = {
  setpoint: "setpoint_c",
  temperature: "temperature_c",
  power: "power_percent",
  flux_setpoint: "flux_setpoint_kw_m2",
  flux: "flux_kw_m2",
};

function valueIn(moment, name) {
  if (moment.isGap) return null;
  const [owner, role] = name.split(".");
  return (role ? moment.zones[owner]?.[FIELD_OF_ROLE[role]] : moment.channels[owner]?.value) ?? null;
}

export class History {
  #asked = null;
  #askedAt = -Infinity;
  #isAsking = false;
  #stored = { time: [], series: {} };
  #fresh = [];
  #receivedAt = 0;
  /** Counts the responses. */
  version = 0;

  constructor(run, onUpdate) {
    this.run = run;
    this.onUpdate = onUpdate;
  }

  /** `timeRange` holds `start` and `end`, or neither. One that `moves` is refreshed only at intervals. */
  async want(names, timeRange, { grows = false, moves = false } = {}) {
    const requestKey = JSON.stringify([names, moves || timeRange, grows]);
    const age = performance.now() - this.#askedAt;
    const isDue = this.#asked === null ? age > RETRY_MS : requestKey !== this.#asked || (grows && age > RENEW_MS);
    if (this.#isAsking || !isDue || names.length === 0) return;
    [this.#isAsking, this.#asked, this.#askedAt] = [true, requestKey, performance.now()];
    try {
      const query = [...names.map((name) => ["series", name]), ...Object.entries(timeRange)];
      this.#stored = await get(`${runPath(this.run)}/trend`, query);
      const last = this.#stored.time.at(-1) ?? -Infinity;
      this.#fresh = this.#fresh.filter((moment) => moment.time > last);
      this.version += 1;
    } catch {
      this.#asked = null;
    }
    this.#isAsking = false;
    this.onUpdate();
  }

  add(moment) {
    const [last, now] = [this.#fresh.at(-1), performance.now()];
    if (last && now - this.#receivedAt > LONGEST_SILENCE_MS) {
      this.#fresh.push({ time: last.time, isGap: true });
      this.#askedAt = -Infinity;
    }
    this.#receivedAt = now;
    if (moment.time > (last?.time ?? this.#stored.time.at(-1) ?? -Infinity)) this.#fresh.push(moment);
    if (this.#fresh.length > MOST_FRESH) this.#fresh.shift();
  }

  line(name, withFresh) {
    const { time, series } = this.#stored;
    if (!Object.hasOwn(series, name)) return { x: [], y: [] };
    const fresh = withFresh ? this.#fresh : [];
    return {
      x: [...time, ...fresh.map((moment) => moment.time)],
      y: [...series[name], ...fresh.map((moment) => valueIn(moment, name))],
    };
  }
}
