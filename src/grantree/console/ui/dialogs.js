// Modal dialogs. The browser keeps the focus inside, closes on Escape, and gives the focus back.

import { button, fill, h, newId, problem } from "./dom.js";
import { valuesOf } from "./fields.js";
import { announce } from "./notices.js";

function open(title, content, attributes = {}) {
  const id = newId();
  const dialog = h(
    "dialog",
    { "aria-labelledby": id, onclose: () => dialog.remove(), ...attributes },
    h("h2", { id }, title),
    content,
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * `submit(values)` does the work. If it fails, the dialog stays, with the error and all that was
 * typed. If not, `done` is announced and `then` gets the result.
 */
export function formDialog({ title, fields, verb, submit, done, then, destructive = false }) {
  const errors = h("div");
  let isSending = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    try {
      const result = await submit(valuesOf(form));
      dialog.close();
      if (done) announce(done);
      then(result);
    } catch (error) {
      if (dialog.open) fill(errors, problem(error));
      else announce(error.message);
    } finally {
      isSending = false;
    }
  }

  const form = h(
    "form",
    { class: "stack", onsubmit },
    fields,
    errors,
    h(
      "div",
      { class: "buttons" },
      button("Cancel", () => dialog.close(), { autofocus: destructive }),
      h("button", { class: destructive ? "destructive" : "primary" }, verb),
    ),
  );
  const dialog = open(title, form, { role: destructive && "alertdialog" });
}

/** Asks before `submit`, with the focus on Cancel. */
export const confirmDialog = ({ consequence, ...rest }) =>
  formDialog({ fields: h("p", {}, consequence), destructive: true, ...rest });

/** Shows something, with further buttons beside Close. */
export function infoDialog(title, content, ...buttons) {
  const close = button("Close", () => dialog.close(), { autofocus: true });
  const dialog = open(
    title,
    h("div", { class: "stack" }, content, h("div", { class: "buttons" }, close, buttons)),
  );
  return dialog;
}

/** Resolves to the label of the button that was chosen, or to "" if the user goes back. */
export const ask = (title, paragraphs, labels, tone) =>
  new Promise((resolve) => {
    const dialog = open(
      title,
      h(
        "div",
        { class: "stack" },
        paragraphs.map((text) => h("p", {}, text)),
        h(
          "div",
          { class: "buttons" },
          button("Go back", () => dialog.close(), { autofocus: true }),
          labels.map((label) => button(label, () => dialog.close(label), { class: tone })),
        ),
      ),
      { role: "alertdialog" },
    );
    dialog.addEventListener("close", () => resolve(dialog.returnValue));
  });

/** Resolves to whether the user wants a write in spite of its warnings. */
export const goOnDespite = (warnings) =>
  ask("This may be a mistake", warnings, ["Do it anyway"], "destructive").then(Boolean);

export function secretDialog({ name, secret }) {
  const box = h("input", {
    readonly: true,
    value: secret,
    "aria-label": "Secret",
    onfocus: () => box.select(),
  });
  const dialog = open(
    `The secret of ${name}`,
    h(
      "div",
      { class: "stack" },
      h("p", {}, "Copy it now. It is stored hashed, and cannot be shown again."),
      box,
      h(
        "div",
        { class: "buttons" },
        button("Done", () => dialog.close(), { class: "primary" }),
      ),
    ),
  );
}
