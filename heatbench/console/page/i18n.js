// Translation and number formats. A label's key is its English text, and a message's is its code.

const [russian, templates] = await Promise.all(
  ["page/ru.json", "page/messages.json"].map(async (path) => (await fetch(path)).json()));
const FIELD = /\{(\w+)\}/g;
const PLACEHOLDER = /\{(\w+)(?::(?:\.(\d))?([^}]*))?\}/g;
const KIND_OF_STYLE = { "%": "share", flux: "heat flux" };

export let language =
  localStorage.getItem("language") ?? (navigator.language.startsWith("ru") ? "ru" : "en");

export function switchLanguage() {
  language = language === "ru" ? "en" : "ru";
  localStorage.setItem("language", language);
  translatePage();
}

const entry = (table, key) => (language === "ru" && Object.hasOwn(table, key) ? table[key] : key);

export const t = (english, values = {}) =>
  entry(russian.page, english).replace(FIELD, (_, name) => values[name]);

/** A state, a quality, a unit or a usual name. Any other stays as it is. */
export const word = (english) => entry(russian.words, english);

const significant = (value, digits) => String(Number(value.toPrecision(digits)));

/** One placeholder, as heatbench/messages/templates.py fills it in English. */
function filling(value, decimals, style, quantity) {
  if (Array.isArray(value)) return value.map((each) => filling(each, decimals, style)).join(style === ";" ? "; " : ", ");
  if (style === "in") return value ? ` в ${value}` : "";
  if (value == null) return style === "quantity" ? word("above its range") : "?";
  if (typeof value === "object") return message(value);
  if (typeof value !== "number") return style === "word" ? word(value) : String(value);
  const kind = style === "quantity" ? quantity : KIND_OF_STYLE[style];
  if (!Object.hasOwn(templates.units, kind)) return decimals ? value.toFixed(decimals) : significant(value, 6);
  if (kind === "switch state") return word(value >= 0.5 ? "on" : "off");
  const [scale, symbol] = templates.units[kind];
  return `${decimals ? (value / scale).toFixed(decimals) : significant(value / scale, 5)} ${word(symbol)}`;
}

const fill = (template, parameters) =>
  template.replace(PLACEHOLDER, (_, name, decimals, style) =>
    filling(parameters[name], decimals, style, parameters.quantity));

/** An event, an alarm or any other text with a code. One whose code is not known stays as it is. */
export function message({ text, code, parameters }) {
  if (language !== "ru" || !Object.hasOwn(templates.ru, code)) return text;
  const template = templates.ru[code];
  const used = [...template.matchAll(PLACEHOLDER)].map(([, name]) => name);
  return Object.keys(parameters)
    .filter((name) => Object.hasOwn(templates.context, name) && !used.includes(name))
    .reduce((inner, name) => fill(templates.context[name], { ...parameters, text: inner }),
      fill(template, parameters));
}

/** The API gives a list of texts, and their codes in a list beside it. */
export const withCodes = (texts, codes) => texts.map((text, index) => ({ text, ...codes[index] }));

export function translatePage() {
  document.documentElement.lang = language;
  for (const element of document.querySelectorAll("[data-t]")) {
    element.dataset.t ||= element.textContent;
    element.textContent = t(element.dataset.t);
  }
  for (const element of document.querySelectorAll("[data-t-label]")) {
    element.setAttribute("aria-label", t(element.dataset.tLabel));
    if (element.id === "note") element.placeholder = t(element.dataset.tLabel);
  }
}

export const fixed = (value, digits = 1) =>
  value == null ? "–" : value.toFixed(digits).replace(/^-(?=0\.?0*$)/, "");

/** Formats a reading. Very small values, such as a vacuum pressure, get an exponent. */
export function reading(value, unit) {
  const size = Math.abs(value);
  if (value == null || size === 0 || ["°C", "%", "kW/m²"].includes(unit)) return fixed(value, 2);
  return size < 0.01 || size >= 1e7 ? value.toExponential(2) : fixed(value, size < 1000 ? 2 : 0);
}

export function clock(seconds) {
  if (seconds == null) return "–";
  const whole = Math.floor(Math.abs(seconds) + 1e-6);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${seconds <= -1 ? "-" : ""}${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}
