import { changed } from "./store.js";
import { t } from "./i18n.js";

// The fragment never reaches a server, and is wiped from the address bar and the history.
const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname);
}
if (!sessionStorage.getItem("key")) {
  sessionStorage.setItem("key", crypto.getRandomValues(new Uint32Array(4)).join("-"));
}

export const credentials = {
  key: sessionStorage.getItem("key"),
  get token() { return sessionStorage.getItem("token") ?? ""; },
  set token(token) { sessionStorage.setItem("token", token); },
  get name() { return localStorage.getItem("name") ?? ""; },
  set name(name) { localStorage.setItem("name", name); },
};

export class Refusal extends Error {
  constructor(status, { detail, code, parameters }) {
    super(detail);
    this.status = status;
    this.reason = { text: detail, code, parameters };
  }
}

export async function request(path, { query = [], ...options } = {}) {
  const headers = {
    Authorization: `Bearer ${encodeURIComponent(credentials.token)}`,
    "X-Operator": encodeURIComponent(credentials.name),
    "X-Operator-Key": credentials.key,
    ...options.headers,
  };
  const search = String(new URLSearchParams(query));
  let response;
  try {
    response = await fetch(`api/${path}${search && "?"}${search}`, { ...options, headers });
  } catch {
    throw new Refusal(0, { detail: t("the console does not answer") });
  }
  if (response.ok) return response;
  if (response.status === 401) changed({ me: null });
  const answer = await response.json().catch(() => ({ detail: response.statusText }));
  throw new Refusal(response.status, answer);
}

export const get = async (path, query) => (await request(path, { query })).json();

export async function post(path, body) {
  const content = body && { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  return (await request(path, { method: "POST", ...content })).json();
}

export const runPath = (name) => `runs/${encodeURIComponent(name)}`;

/** Runs `work`, and shows its refusal on the screen. Returns whether it succeeded. */
export async function withErrorShown(work) {
  try {
    changed({ message: null });
    await work();
    return true;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    changed({ message: error.reason });
    return false;
  }
}

export const command = (name, body) => withErrorShown(() => post(`commands/${name}`, body));
