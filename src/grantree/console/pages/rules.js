// Action sets, ACLs and resource types.

import { WILDCARD, get, post, put, url } from "../api.js";
import { actionName, principal, suggestActions, suggestIds } from "../parts/names.js";
import { ownerFields, ownerOf } from "../parts/owners.js";
import { primaryButton, removeButton, rowButton } from "../parts/writes.js";
import { formDialog, goOnDespite } from "../ui/dialogs.js";
import { badge, cluster, h, heading, hint, muted, toolbar } from "../ui/dom.js";
import { fieldRow, listField, listOf, textField } from "../ui/fields.js";
import { pagedTable } from "../ui/tables.js";
import { tabs } from "../ui/tabs.js";

const OPERATIONS = ["list", "create", "update", "delete", "tag"];
const DEFAULTS = { creator: "Its creator", org: "The org's users", orgTree: "Those and sub-orgs" };

const badges = (names = []) => cluster(names.map((name) => badge(name)));
const actions = (names = []) => badges(names.map(actionName));

export const rulesPage = ({ org }) => [
  heading("Rules", "What actions imply, what tags share, and what kinds of resource there are."),
  tabs("Rules", {
    "Action sets": editor(org, actionSets(org)),
    ACLs: editor(org, acls(org)),
    Types: editor(org, types(org)),
  }),
];

const actionSets = (org) => ({
  noun: "action set",
  collection: "actions",
  idLabel: "Name",
  idOf: ({ name }) => name,
  about: "An allow or a deny of a set also covers the actions that it implies.",
  consequence: "Grants of this action stay, and no longer cover what it implied.",
  columns: { Implies: ({ implies }) => actions(implies) },
  fields: ({ implies }) =>
    listField("Implies", "implies", implies, suggestActions(org), `${WILDCARD} is every action.`),
  body: ({ implies }) => ({ implies: listOf(implies) }),
  caution({ name, implies }, edited) {
    const lost = implies.filter((action) => !edited.implies.includes(action));
    return lost.length > 0 && `A deny of ${name} may no longer cover ${lost.join(", ")}.`;
  },
});

const acls = (org) => ({
  noun: "ACL",
  collection: "acls",
  isPosted: true,
  about: "An ACL allows its actions on each resource of its owner that has one of its tags.",
  consequence: "Its grantees lose what it allows.",
  columns: {
    Gives: (acl) => actions(acl.actions),
    To: ({ grantees }) => cluster(grantees.map((who) => principal(org, who))),
    "On tags": ({ tags }) => badges(tags),
    "Owned by": ({ owner }) => (owner ? principal(org, owner) : muted("anyone")),
  },
  fields: ({ name, owner, grantees = [], actions, tags }) => [
    textField("Name", "name", { value: name }),
    fieldRow(
      listField("Actions", "actions", actions, suggestActions(org)),
      listField("Tags", "tags", tags),
    ),
    fieldRow(
      listField(
        "Users",
        "users",
        grantees.flatMap((who) => who.userId ?? []),
        suggestIds(org, "users"),
      ),
      listField(
        "Roles",
        "roles",
        grantees.flatMap((who) => who.roleId ?? []),
        suggestIds(org, "roles"),
      ),
    ),
    ownerFields(org, owner, "With nobody, it reaches every resource that has a tag."),
  ],
  body: (values) => ({
    name: values.name,
    owner: ownerOf(values),
    actions: listOf(values.actions),
    tags: listOf(values.tags),
    grantees: [
      ...listOf(values.users).map((userId) => ({ userId })),
      ...listOf(values.roles).map((roleId) => ({ roleId })),
    ],
  }),
});

const types = (org) => ({
  noun: "type",
  collection: "resource-types",
  about: "On a resource of a type, only the type's actions can be granted.",
  consequence: "It can be deleted only if no resource has it.",
  columns: {
    Actions: (type) => actions(type.actions),
    "Shared with": ({ adminAction }) => adminAction ?? muted("only the owner shares"),
  },
  fields: ({ actions, adminAction = "admin", defaults = {}, operations = {} }) => [
    listField("Actions", "actions", actions, suggestActions(org)),
    textField("Action that lets a user share", "adminAction", {
      value: adminAction,
      help: "If empty, only the owner shares.",
    }),
    h(
      "details",
      {},
      h("summary", {}, "Defaults and operations"),
      h(
        "div",
        { class: "stack" },
        hint("The actions that are granted on each new resource, to:"),
        fieldRow(
          Object.entries(DEFAULTS).map(([name, label]) => listField(label, name, defaults[name])),
        ),
        hint("The action that an acting user needs, if it has another name:"),
        fieldRow(
          OPERATIONS.map((name) => textField(`To ${name}`, name, { value: operations[name] })),
        ),
      ),
    ),
  ],
  body: (values) => ({
    actions: listOf(values.actions),
    adminAction: values.adminAction || null,
    defaults: Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, listOf(values[name])])),
    operations: Object.fromEntries(
      OPERATIONS.filter((name) => values[name]).map((name) => [name, values[name]]),
    ),
  }),
});

/** The panel that lists, makes, edits and deletes one kind of record. */
const editor = (org, kind) => (reload) => {
  const { noun, idLabel = "Id", idOf = ({ id }) => id, consequence } = kind;
  const list = url`/orgs/${org}/${kind.collection}`;

  async function create(id, body) {
    if (kind.isPosted) return post(list, { id, ...body });
    // A PUT would replace it without a word.
    if ((await get(list + url`/${id}`)).some((each) => idOf(each) === id.normalize()))
      throw new Error(`"${id}" exists already. Edit it in the list.`);
    return put(list + url`/${id}`, body);
  }

  async function update(record, body) {
    const caution = kind.caution?.(record, body);
    if (caution && !(await goOnDespite([caution]))) throw new Error("Nothing was written.");
    return put(list + url`/${idOf(record)}`, body);
  }

  const edit = (record) =>
    formDialog({
      title: record ? `Edit ${noun} ${idOf(record)}` : `New ${noun}`,
      fields: [!record && textField(idLabel, "id", { required: true }), kind.fields(record ?? {})],
      verb: "Save",
      submit: (values) =>
        record ? update(record, kind.body(values)) : create(values.id, kind.body(values)),
      done: `Saved the ${noun}.`,
      then: reload,
    });

  function buttons(record) {
    const [what, address] = [`${noun} ${idOf(record)}`, list + url`/${idOf(record)}`];
    return cluster(
      rowButton("Edit", what, () => edit(record)),
      removeButton({ verb: "Delete", what, consequence, address, then: reload }),
    );
  }

  const title = (record) => [idOf(record), record.id && record.name && [" ", muted(record.name)]];
  return [
    toolbar(
      kind.about,
      primaryButton(`New ${noun}`, () => edit()),
    ),
    pagedTable({
      from: list,
      label: `Filter ${noun}s`,
      columns: {
        [idLabel]: (record) => title(record).filter(Boolean),
        ...kind.columns,
        "": buttons,
      },
      empty: `No ${noun}s.`,
    }),
  ];
};
