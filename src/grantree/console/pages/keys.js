// Keys to the service's own API.

import { post, url } from "../api.js";
import { expiry } from "../parts/names.js";
import { primaryButton, removeButton } from "../parts/writes.js";
import { session } from "../session.js";
import { formDialog, secretDialog } from "../ui/dialogs.js";
import { badge, code, h, heading, muted, time } from "../ui/dom.js";
import { expiryField, expiryOf, fieldRow, selectField, textField } from "../ui/fields.js";
import { pagedTable } from "../ui/tables.js";

const SCOPES = {
  check: "check: checks and lookups",
  read: "read: also reads records",
  admin: "admin: also writes",
};

export function keysPage({ org }, reload) {
  const create = () =>
    formDialog({
      title: "New key",
      fields: [
        textField("Name", "name", { required: true, help: "The audit trail shows it." }),
        fieldRow(
          selectField("Scope", "scope", SCOPES),
          selectField("Reach", "reach", { org: `Only ${org}`, all: "Every org" }),
        ),
        expiryField(),
      ],
      verb: "Create",
      submit: (values) =>
        post("/keys", {
          name: values.name,
          scope: values.scope,
          orgId: values.reach === "org" ? org : null,
          expiresAt: expiryOf(values),
        }),
      done: "Created the key.",
      then: (key) => reload().then(() => secretDialog(key)),
    });
  const consequence = "Whatever uses it is refused from now on. This cannot be undone.";
  const keys = () =>
    pagedTable({
      from: "/keys",
      label: "Filter keys",
      columns: {
        Name: ({ name }) => name,
        Id: ({ id }) => code(id),
        Scope: ({ scope }) => badge(scope, scope === "admin" ? "warn" : ""),
        Reach: ({ orgId }) => orgId ?? muted("every org"),
        Created: ({ createdAt }) => time(createdAt),
        Expiry: ({ expiresAt }) => expiry(expiresAt) ?? muted("never"),
        "": ({ id, name }) =>
          removeButton({
            verb: "Revoke",
            what: `key ${name}`,
            consequence,
            address: url`/keys/${id}`,
            then: reload,
          }),
      },
      empty: "No keys yet.",
    });
  return [
    heading(
      "Keys",
      "Keys to this service's API, of all the orgs that you can see. A user's keys are on their page.",
      primaryButton("New key", create),
    ),
    session.mayWrite
      ? keys()
      : h("p", { class: "card empty" }, "It takes a key of scope admin to see keys."),
  ];
}
