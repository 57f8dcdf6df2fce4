// Deletes, renames, suspends and moves. What takes other records along is tried first.

import { post, put, remove, request, url, withQuery } from "../api.js";
import { go } from "../places.js";
import { confirmDialog, formDialog } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { checkField, textField } from "../ui/fields.js";
import { live } from "../ui/live.js";
import { counted, differenceBox, tally } from "./changes.js";
import { writeButton } from "./writes.js";

/** `force`, since the warnings are asked about when the write is real. */
const tryOut = async (method, address, body) =>
  (await request(method, withQuery(address, { force: true }), body)).data;

async function whatGoes(org, kind, id) {
  const { difference } = await tryOut("POST", url`/orgs/${org}/batch?difference=true`, {
    remove: { [`${kind}s`]: [{ id }] },
    dryRun: true,
  });
  const changed = tally(difference.put);
  return [
    h(
      "p",
      {},
      `This deletes ${tally(difference.remove) || "nothing"}`,
      changed && `, and changes ${changed}`,
      ".",
    ),
    differenceBox(difference),
  ];
}

const deleteButton = (what, fields, submit, then) =>
  writeButton(
    "Delete",
    () =>
      formDialog({
        title: `Delete ${what}?`,
        fields: [fields(), h("p", {}, "This cannot be undone.")],
        verb: "Delete",
        destructive: true,
        submit,
        done: `Deleted ${what}.`,
        then,
      }),
    { class: "danger", "aria-label": `Delete ${what}` },
  );

export const deleteRecordButton = (org, kind, id) =>
  deleteButton(
    `${kind} ${id}`,
    () => live(() => whatGoes(org, kind, id)),
    () => remove(url`/orgs/${org}/${kind}s/${id}`),
    () => go(`${kind}s`, { org }),
  );

/** A path that is not registered can only be deleted as a subtree. */
export function deletePathButton(org, path, isRegistered, then) {
  const address = (query) => withQuery(url`/orgs/${org}/resources`, { path, ...query });
  async function subtree() {
    const { removed } = await tryOut("DELETE", address({ recursive: true, dryRun: true }));
    const what = "the resources, grants, properties and quotas at or below this path";
    return h("p", {}, `This deletes ${counted(removed, "record")}: ${what}.`);
  }
  function fields() {
    const below = checkField("Also delete everything below it", "below", {
      checked: !isRegistered,
      disabled: !isRegistered,
      onchange: () => preview.reload(),
    });
    const preview = live(() =>
      below.firstChild.checked ? subtree() : whatGoes(org, "resource", path),
    );
    return [below, preview];
  }
  const submit = ({ below }) => remove(address({ recursive: Boolean(below) || !isRegistered }));
  return deleteButton(path, fields, submit, then);
}

export const renameButton = (org, kind, id) =>
  writeButton("Rename", () =>
    formDialog({
      title: `Rename ${kind} ${id}`,
      fields: textField("New id", "id", {
        required: true,
        value: id,
        help: "Assignments, grants and ownership follow. Conditions and your tokens keep the old id.",
      }),
      verb: "Rename",
      submit: (values) => post(url`/orgs/${org}/${kind}s/${id}/rename`, values).then(() => values),
      done: "Renamed.",
      then: (values) => go(`${kind}s`, { org, id: values.id }),
    }),
  );

export function suspendButton(org, { id, active = true }, then) {
  const verb = active ? "Suspend" : "Resume";
  return writeButton(verb, () =>
    confirmDialog({
      title: `${verb} ${id}?`,
      consequence: active
        ? "They and their keys are denied everything. Their roles and grants are kept."
        : "Their roles, grants and keys count again at once.",
      verb,
      submit: () => put(url`/orgs/${org}/users/${id}`, { active: !active }),
      done: `${active ? "Suspended" : "Resumed"} ${id}.`,
      then,
    }),
  );
}

export function moveButton(org, from) {
  async function submit({ to }) {
    const { removed } = await post(url`/orgs/${org}/move`, { from, to });
    if (!removed) throw new Error(`Nothing is stored at or below ${from}.`);
    return to;
  }
  return writeButton("Move", () =>
    formDialog({
      title: `Move ${from}`,
      fields: textField("New path", "to", {
        required: true,
        value: from,
        help: "All that is at or below it follows. Grants on wider patterns stay, so who has access may change.",
      }),
      verb: "Move",
      submit,
      done: "Moved.",
      then: (id) => go("resources", { org, id }),
    }),
  );
}
