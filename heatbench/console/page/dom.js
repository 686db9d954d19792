// Text only ever enters the page as text nodes and attribute values, so it is never markup.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const h = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(element, text, isAbnormal) {
  if (element.textContent !== text) element.textContent = text;
  if (isAbnormal !== undefined) element.classList.toggle("abnormal", Boolean(isAbnormal));
}

export function setBanner(element, text) {
  element.hidden = !text;
  setText(element, text || "");
}

const builtFrom = new WeakMap();

/** Rebuilds only when `inputs` have changed, so that a button is not replaced during a click. */
export function rebuild(element, inputs, children) {
  const before = builtFrom.get(element);
  if (before?.length === inputs.length && inputs.every((input, n) => input === before[n])) return;
  builtFrom.set(element, inputs);
  element.replaceChildren(...children());
}

export function whenSubmitted(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}
