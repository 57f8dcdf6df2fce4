// Buttons that write. A read-only key is shown none of them.

import { remove } from "../api.js";
import { session } from "../session.js";
import { confirmDialog } from "../ui/dialogs.js";
import { button } from "../ui/dom.js";

export const writeButton = (label, onclick, attributes) =>
  session.mayWrite && button(label, onclick, attributes);

export const primaryButton = (label, onclick) => writeButton(label, onclick, { class: "primary" });

/** For a row of a table. `what` completes the verb, for a screen reader. */
export const rowButton = (verb, what, onclick, tone = "") =>
  writeButton(verb, onclick, { class: `plain ${tone}`, "aria-label": `${verb} ${what}` });

const DONE = { Delete: "Deleted", Remove: "Removed", Revoke: "Revoked" };

/** Sends DELETE to `address` once the user confirms. `what` completes "Delete …". */
export function removeButton({ verb, what, consequence, address, then, inRow = true }) {
  const ask = () =>
    confirmDialog({
      title: `${verb} ${what}?`,
      consequence,
      verb,
      submit: () => remove(address),
      done: `${DONE[verb]} ${what}.`,
      then,
    });
  return writeButton(verb, ask, {
    class: inRow ? "plain danger" : "danger",
    "aria-label": `${verb} ${what}`,
  });
}
