// The list of users, and one user.

import { one, url } from "../api.js";
import { grantColumns, ownGrants } from "../parts/grants.js";
import { deleteRecordButton, renameButton, suspendButton } from "../parts/life-cycle.js";
import { link, principal } from "../parts/names.js";
import { userKeys } from "../parts/policies.js";
import { propertiesPanel } from "../parts/properties.js";
import {
  assignDialog,
  assignmentColumns,
  details,
  newRecordButton,
  pairs,
} from "../parts/records.js";
import { primaryButton } from "../parts/writes.js";
import { href } from "../places.js";
import { badge, cluster, h, heading, muted, toolbar } from "../ui/dom.js";
import { byIdOrProperty, pagedTable } from "../ui/tables.js";
import { tabs } from "../ui/tabs.js";

const ROLES_SHOWN = 5;

export const usersPage = ({ org, id }, reload) => (id ? userPage(org, id, reload) : userList(org));

const userList = (org) => [
  heading("Users", null, newRecordButton(org, "user")),
  pagedTable({
    label: "Search by id or property",
    filter: byIdOrProperty,
    from: url`/orgs/${org}/users`,
    columns: {
      User: ({ id, active }) =>
        cluster(link("users", org, id), active === false && badge("suspended", "bad")),
      Roles: ({ roleIds }) =>
        cluster(
          roleIds.slice(0, ROLES_SHOWN).map((id) => badge(link("roles", org, id))),
          roleIds.length > ROLES_SHOWN && muted(`and ${roleIds.length - ROLES_SHOWN} more`),
        ),
      Properties: ({ properties }) => h("span", { class: "clipped" }, pairs(properties)),
    },
    empty: "No users yet.",
  }),
];

async function userPage(org, id, reload) {
  const address = url`/orgs/${org}/users/${id}`;
  const user = await one(address, "user", id);
  return [
    heading(
      id,
      "User",
      h("a", { class: "button", href: href("why", { org, user: id }) }, "Check access"),
      renameButton(org, "user", id),
      suspendButton(org, user, reload),
      deleteRecordButton(org, "user", id),
    ),
    user.active === false &&
      h("p", { class: "problem" }, "Suspended. Every check is denied, whatever is listed here."),
    tabs("User", {
      Permissions: () => permissions(org, address),
      Roles: (reloadPanel) => assignments(org, id, reloadPanel),
      Grants: ownGrants(org, { userId: id }),
      Keys: userKeys(org, id),
      Properties: propertiesPanel(address),
      Details: () =>
        details(address, user, reload, {
          more: [
            ["Identity provider", user.identityProvider],
            ["Id at the provider", user.identityProviderUserId],
          ],
        }),
    }),
  ];
}

const permissions = (org, address) => [
  toolbar("All that reaches this user, directly or not. Denies come first, and beat the allows."),
  pagedTable({
    label: "Filter permissions",
    from: [`${address}/effective-permissions?effect=deny`, `${address}/effective-permissions`],
    columns: { ...grantColumns(org), Through: (grant) => principal(org, grant) },
    empty: "This user has no permissions.",
  }),
];

const assignments = (org, userId, reload) => [
  toolbar(
    "Assigned directly, expired ones too.",
    primaryButton("Assign roles", () => assignDialog(org, { userId }, reload)),
  ),
  pagedTable({
    from: url`/orgs/${org}/users/${userId}/roles`,
    label: "Filter roles",
    columns: {
      Role: ({ roleId }) => link("roles", org, roleId),
      ...assignmentColumns(org, reload),
    },
    empty: "No roles.",
  }),
];
