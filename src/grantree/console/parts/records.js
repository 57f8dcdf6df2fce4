// What the pages of users and of roles have alike.

import { post, put, url, withQuery } from "../api.js";
import { go } from "../places.js";
import { formDialog } from "../ui/dialogs.js";
import { badge, cluster, facts, muted, time, toolbar } from "../ui/dom.js";
import {
  areaField,
  checkField,
  expiryField,
  expiryOf,
  listField,
  listOf,
  textField,
} from "../ui/fields.js";
import { expiry, suggestIds } from "./names.js";
import { agreeToOverwrite } from "./overwrites.js";
import { primaryButton, removeButton, writeButton } from "./writes.js";

export const pairs = (object = {}) =>
  Object.keys(object).length > 0 &&
  cluster(Object.entries(object).map(([name, value]) => cluster(muted(name), String(value))));

export const newRecordButton = (org, kind) =>
  primaryButton(`New ${kind}`, () =>
    formDialog({
      title: `New ${kind}`,
      fields: textField("Id", "id", { required: true }),
      verb: "Create",
      submit: ({ id }) => post(url`/orgs/${org}/${kind}s`, { id }),
      done: `Created the ${kind}.`,
      then: ({ id }) => go(`${kind}s`, { org, id }),
    }),
  );

/** `more` are further facts. `fields()` and `read(values)` edit more than the data. */
export function details(address, record, reload, { more = [], fields, read } = {}) {
  // Only what was edited is sent, so that another admin's change to the rest stays.
  const edited = (values) =>
    Object.entries({ data: values.data, ...read?.(values) }).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(record[name] ?? null),
    );
  const edit = () =>
    formDialog({
      title: `Edit ${record.id}`,
      fields: [fields?.(), areaField("Data", "data", record.data, "Free text, for your own use.")],
      verb: "Save",
      submit: (values) => put(address, Object.fromEntries(edited(values))),
      done: "Saved.",
      then: reload,
    });
  return [
    toolbar("Data is free text, which no check reads.", writeButton("Edit details", edit)),
    facts(...more, ["Data", record.data], ["Created", time(record.createdAt)]),
  ];
}

/** One of `userId` and `roleId` is known, and the dialog asks for any number of the other. */
export function assignDialog(org, { userId, roleId }, then) {
  const [label, collection] = userId ? ["Roles", "roles"] : ["Users", "users"];
  const assignments = (values) =>
    listOf(values.ids).map((id) => ({
      userId: userId ?? id,
      roleId: roleId ?? id,
      expiresAt: expiryOf(values),
      admin: Boolean(values.admin),
    }));
  formDialog({
    title: userId ? `Assign roles to ${userId}` : `Add members to ${roleId}`,
    fields: [
      listField(label, "ids", [], suggestIds(org, collection), null, { required: true }),
      expiryField(),
      checkField("May manage the role's members", "admin"),
    ],
    verb: "Assign",
    async submit(values) {
      const records = { assignments: assignments(values) };
      const agreed = await agreeToOverwrite(org, records);
      return post(withQuery(url`/orgs/${org}/batch`, agreed), { put: records });
    },
    done: "Assigned.",
    then,
  });
}

export const assignmentColumns = (org, reload) => ({
  Since: ({ createdAt }) => time(createdAt),
  Terms: ({ admin, expiresAt }) =>
    cluster(admin && badge("manages members"), expiry(expiresAt) ?? muted("no expiry")),
  "": (assignment) => unassignButton(org, assignment, reload),
});

const unassignButton = (org, { userId, roleId }, then) =>
  removeButton({
    verb: "Remove",
    what: `${userId} from ${roleId}`,
    consequence: "The role's allows and denies stop applying to this user.",
    address: url`/orgs/${org}/users/${userId}/roles/${roleId}`,
    then,
  });
