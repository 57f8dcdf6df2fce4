// The list of roles, and one role.

import { one, post, url } from "../api.js";
import { ownGrants } from "../parts/grants.js";
import { deleteRecordButton, renameButton } from "../parts/life-cycle.js";
import { link, suggestIds } from "../parts/names.js";
import { rolePolicy } from "../parts/policies.js";
import { propertiesPanel } from "../parts/properties.js";
import { assignDialog, assignmentColumns, details, newRecordButton } from "../parts/records.js";
import { primaryButton, removeButton } from "../parts/writes.js";
import { href } from "../places.js";
import { formDialog } from "../ui/dialogs.js";
import { h, heading, time, toolbar } from "../ui/dom.js";
import { textField } from "../ui/fields.js";
import { byId, byIdOrProperty, pagedTable } from "../ui/tables.js";
import { tabs } from "../ui/tabs.js";

export const rolesPage = ({ org, id }, reload) => (id ? rolePage(org, id, reload) : roleList(org));

const roleList = (org) => [
  heading("Roles", null, newRecordButton(org, "role")),
  pagedTable({
    label: "Search roles",
    filter: byIdOrProperty,
    from: url`/orgs/${org}/roles`,
    columns: {
      Role: ({ id }) => link("roles", org, id),
      Data: ({ data }) => data && h("span", { class: "clipped" }, data),
      Created: ({ createdAt }) => time(createdAt),
    },
    empty: "No roles yet.",
  }),
];

async function rolePage(org, id, reload) {
  const address = url`/orgs/${org}/roles/${id}`;
  const role = await one(address, "role", id);
  return [
    heading(
      id,
      "Role",
      h("a", { class: "button", href: href("matrix", { org, roles: id }) }, "Show in matrix"),
      renameButton(org, "role", id),
      deleteRecordButton(org, "role", id),
    ),
    tabs("Role", {
      Grants: ownGrants(org, { roleId: id }),
      Members: (reloadPanel) => members(org, id, reloadPanel),
      Includes: (reloadPanel) => inclusions(org, id, reloadPanel),
      Policy: rolePolicy(org, id),
      Properties: propertiesPanel(address),
      Details: () => details(address, role, reload),
    }),
  ];
}

const members = (org, roleId, reload) => [
  toolbar(
    "Assigned directly, expired ones too.",
    primaryButton("Add members", () => assignDialog(org, { roleId }, reload)),
  ),
  pagedTable({
    label: "Search members",
    filter: byId,
    from: url`/orgs/${org}/roles/${roleId}/assignments`,
    columns: {
      User: ({ userId }) => link("users", org, userId),
      ...assignmentColumns(org, reload),
    },
    empty: "No members.",
  }),
];

function inclusions(org, roleId, reload) {
  const address = url`/orgs/${org}/roles/${roleId}/roles`;
  const include = () =>
    formDialog({
      title: `Include a role in ${roleId}`,
      fields: textField("Role", "roleId", { required: true, suggest: suggestIds(org, "roles") }),
      verb: "Include",
      submit: (values) => post(address, values),
      done: "Included.",
      then: reload,
    });
  const consequence = "Its allows and denies stop reaching this role's members.";
  return [
    toolbar(
      "The members also get all that these roles have.",
      primaryButton("Include role", include),
    ),
    pagedTable({
      from: address,
      label: "Filter roles",
      filter: byId,
      columns: {
        Role: ({ id }) => link("roles", org, id),
        "": ({ id }) =>
          removeButton({
            verb: "Remove",
            what: `${id} from ${roleId}`,
            consequence,
            address: address + url`/${id}`,
            then: reload,
          }),
      },
      empty: "It includes no other role.",
    }),
  ];
}
