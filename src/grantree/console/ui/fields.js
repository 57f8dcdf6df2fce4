// Form controls, each with its label.

import { fill, h, newId } from "./dom.js";

const TYPING_PAUSE_MS = 150;

function afterPause(action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, TYPING_PAUSE_MS);
  };
}

export const input = (attributes) =>
  h("input", { autocomplete: "off", spellcheck: "false", ...attributes });

export const searchBox = (label, onSearch) =>
  input({ type: "search", "aria-label": label, placeholder: label, oninput: afterPause(onSearch) });

export function labelled(label, control, help, ...extras) {
  control.id = newId();
  const helpId = newId();
  if (help) control.setAttribute("aria-describedby", helpId);
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, label),
    control,
    help && h("small", { id: helpId }, help),
    extras,
  );
}

/** `suggest(text)` gives values to offer as the user types. */
export function textField(label, name, { help, suggest, ...attributes } = {}) {
  const control = input({ name, ...attributes });
  return labelled(label, control, help, suggest && suggestions(control, suggest));
}

function suggestions(control, suggest) {
  const list = h("datalist", { id: newId() });
  const update = afterPause(async () => {
    const text = control.value;
    // Suggestions are a convenience. What is wrong shows when the form is sent.
    const values = await suggest(text).catch(() => []);
    if (text === control.value)
      fill(
        list,
        values.map((value) => h("option", { value })),
      );
  });
  control.setAttribute("list", list.id);
  control.addEventListener("focus", update);
  control.addEventListener("input", update);
  return list;
}

export const select = (attributes, choices, chosen) =>
  h(
    "select",
    attributes,
    Object.entries(choices).map(([value, text]) =>
      h("option", { value, selected: value === chosen }, text),
    ),
  );

export const selectField = (label, name, choices, help, chosen) =>
  labelled(label, select({ name }, choices, chosen), help);

/** Ids between commas, which no id has. Suggestions complete the last one. */
export function listField(label, name, ids = [], suggest, help, attributes) {
  async function completing(text) {
    const [, start, last] = text.match(/^(.*,\s*)?(.*)$/);
    return (await suggest(last)).map((id) => (start ?? "") + id);
  }
  return textField(label, name, {
    value: ids.join(", "),
    placeholder: "One or more, with commas",
    help,
    suggest: suggest && completing,
    ...attributes,
  });
}

export const listOf = (text = "") => [...new Set(text.split(",").flatMap((id) => id.trim() || []))];

export const areaField = (label, name, text, help) =>
  labelled(label, h("textarea", { name, rows: 4, spellcheck: "false" }, text), help);

export const checkField = (label, name, attributes = {}) =>
  h("label", { class: "check" }, h("input", { type: "checkbox", name, ...attributes }), label);

export const fieldRow = (...fields) => h("div", { class: "fields" }, fields);

export const expiryField = () =>
  textField("Expires", "expires", {
    type: "datetime-local",
    help: "In your time zone. Empty is never.",
  });

export const expiryOf = ({ expires }) => (expires ? new Date(expires).toISOString() : undefined);

export function parseJson(label, text) {
  try {
    return text?.trim() ? JSON.parse(text, exactly) : undefined;
  } catch (error) {
    throw new Error(`${label} cannot be read as JSON: ${error.message}`);
  }
}

/** A rounded id in a constraint or a context would name something else. */
function exactly(_, value) {
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new Error("a number is too large for a browser to keep exact; use the API");
  }
  return value;
}

export const valuesOf = (form) => Object.fromEntries(new FormData(form));
