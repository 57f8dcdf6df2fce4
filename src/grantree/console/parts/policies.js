// Policy documents: a role's, and those of a user's keys.

import { get, post, put, url } from "../api.js";
import { formDialog, secretDialog } from "../ui/dialogs.js";
import { cluster, code, h, json, time, toolbar } from "../ui/dom.js";
import { areaField, expiryField, expiryOf, parseJson, textField } from "../ui/fields.js";
import { pagedTable } from "../ui/tables.js";
import { expiry } from "./names.js";
import { primaryButton, removeButton } from "./writes.js";

const policyFields = (policy) => [
  areaField(
    "Permissions",
    "permissions",
    policy && JSON.stringify(policy.permissions, null, 2),
    'JSON, such as {"api": {"edit": {}}}, where edit is an action set.',
  ),
  textField("Params", "params", {
    value: policy && JSON.stringify(policy.params),
    help: "A JSON list of the values for $1, $2 and so on.",
  }),
];

const policyOf = (values) => ({
  permissions: parseJson("Permissions", values.permissions),
  params: parseJson("Params", values.params),
});

export const rolePolicy = (org, roleId) => async (reload) => {
  const address = url`/orgs/${org}/roles/${roleId}/policy`;
  const policy = await get(address).catch((error) =>
    error.code === "policy_not_found" ? null : Promise.reject(error),
  );
  const edit = () =>
    formDialog({
      title: `The policy of ${roleId}`,
      fields: policyFields(policy),
      verb: "Save",
      submit: (values) => put(address, policyOf(values)),
      done: "Saved the policy.",
      then: reload,
    });
  const consequence = "The role's members lose what it gives.";
  return [
    toolbar(
      "A policy gives the members its actions on every path.",
      cluster(
        policy &&
          removeButton({
            verb: "Delete",
            what: `the policy of ${roleId}`,
            consequence,
            address,
            then: reload,
            inRow: false,
          }),
        primaryButton(policy ? "Edit policy" : "Add policy", edit),
      ),
    ),
    policy
      ? json({ permissions: policy.permissions, params: policy.params })
      : h("p", { class: "card empty" }, "No policy."),
  ];
};

export const userKeys = (org, userId) => (reload) => {
  const address = url`/orgs/${org}/users/${userId}/keys`;
  const create = () =>
    formDialog({
      title: `New key for ${userId}`,
      fields: [textField("Name", "name", { required: true }), policyFields(), expiryField()],
      verb: "Create",
      submit: (values) =>
        post(address, { name: values.name, ...policyOf(values), expiresAt: expiryOf(values) }),
      done: "Created the key.",
      then: (key) => reload().then(() => secretDialog(key)),
    });
  const consequence = "Every check that names it is denied from now on.";
  return [
    toolbar(
      "A check with such a key allows what both the key and this user allow.",
      primaryButton("New key", create),
    ),
    pagedTable({
      from: address,
      label: "Filter keys",
      columns: {
        Name: ({ name }) => name,
        Permissions: ({ permissions }) => code(JSON.stringify(permissions)),
        Created: ({ createdAt }) => time(createdAt),
        Expiry: ({ expiresAt }) => expiry(expiresAt),
        "": ({ id, name }) =>
          removeButton({
            verb: "Revoke",
            what: `key ${name}`,
            consequence,
            address: address + url`/${id}`,
            then: reload,
          }),
      },
      empty: "No keys.",
    }),
  ];
};
