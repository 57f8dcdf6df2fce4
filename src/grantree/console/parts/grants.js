// Shows, makes and revokes grants.

import { WILDCARD, get, post, segments, url, withQuery } from "../api.js";
import { ask, formDialog } from "../ui/dialogs.js";
import { badge, cluster, code, h, hint, muted, phrase, toolbar } from "../ui/dom.js";
import { expiryField, expiryOf, fieldRow, selectField, textField } from "../ui/fields.js";
import { pagedTable } from "../ui/tables.js";
import {
  actionName,
  expiry,
  pathLink,
  principal,
  suggestActions,
  suggestIds,
  whom,
} from "./names.js";
import { agreeToOverwrite } from "./overwrites.js";
import { primaryButton, removeButton } from "./writes.js";

const SOURCES = { owner: "as owner", acl: "by ACL", policy: "by policy" };

function grantsUrl(org, { userId, roleId, tenantId }) {
  if (tenantId) return url`/orgs/${org}/permissions`;
  return userId
    ? url`/orgs/${org}/users/${userId}/permissions`
    : url`/orgs/${org}/roles/${roleId}/permissions`;
}

export const grantTerms = ({ source, aclId, expiresAt, condition, constraints, ...grant }) => [
  source && badge([SOURCES[source], aclId && ` ${aclId}`]),
  expiry(expiresAt),
  condition && muted("if ", code(condition)),
  constraints && muted("if ", code(JSON.stringify(constraints))),
  grant.grantedBy &&
    muted("shared by ", grant.grantedBy, grant.grantedByOrgId && ` of ${grant.grantedByOrgId}`),
];

export const grantColumns = (org) => ({
  Action: ({ effect, action }) =>
    phrase(
      effect === "deny" ? badge("deny", "bad") : badge("allow", "good"),
      h("span", {}, actionName(action)),
    ),
  On: (grant) => cluster(pathLink(org, grant.resourceId), grantTerms(grant)),
});

export function revokeButton(org, grant, then) {
  const { action, resourceId, effect, tenantId, subTenants, tenantUserId, tenantRoleId } = grant;
  const isDeny = effect === "deny";
  const address = grantsUrl(org, grant) + url`/${action}`;
  const query = { path: resourceId, effect, tenantId, subTenants, tenantUserId, tenantRoleId };
  return removeButton({
    verb: "Revoke",
    what: `${isDeny ? "the deny of " : ""}${actionName(action)} on ${resourceId} from ${whom(grant)}`,
    consequence: isDeny
      ? "What this deny blocks may become allowed."
      : "It ends at once, for everyone who has it and on every path that it matches. Other grants still count.",
    address: withQuery(address, query),
    then,
  });
}

export const grantsTable = (org, from, reload, empty) =>
  pagedTable({
    from,
    label: "Filter grants",
    columns: {
      To: (grant) => principal(org, grant),
      ...grantColumns(org),
      "": (grant) => revokeButton(org, grant, reload),
    },
    empty,
  });

export const actionFields = (org, { action, effect } = {}) =>
  fieldRow(
    textField("Action", "action", {
      required: true,
      value: action,
      suggest: suggestActions(org),
      help: `${WILDCARD} is every action.`,
    }),
    selectField(
      "Effect",
      "effect",
      { allow: "Allow", deny: "Deny" },
      "A deny beats every allow.",
      effect,
    ),
  );

export const termsFields = () =>
  h(
    "details",
    {},
    h("summary", {}, "Expiry and condition"),
    h(
      "div",
      { class: "stack" },
      expiryField(),
      textField("Condition", "condition", { help: "In CEL, such as context.amount < 100." }),
      hint("If the grant exists already, these replace its expiry and condition."),
    ),
  );

const [REGISTER, SUBTREE] = ["Register it", "Grant on all below"];

/** An exact path takes a grant only if it is registered. */
async function askIfUnregistered(org, path) {
  const parts = segments(path);
  if (parts.includes(WILDCARD)) return null;
  if ((await get(withQuery(url`/orgs/${org}/resources`, { path }))).length) return null;
  const choice = await ask(
    `${path} is not registered`,
    ["Register it to grant on this path alone, or grant on it and on everything below it."],
    parts.length ? [SUBTREE, REGISTER] : [SUBTREE],
  );
  if (!choice) throw new Error("Nothing was written.");
  return choice;
}

export const subtreeOf = (path) => `/${[...segments(path), WILDCARD].join("/")}`;

/** `values` are those of `actionFields` and `termsFields`. */
export async function sendGrant(org, who, path, values) {
  const choice = await askIfUnregistered(org, path);
  const grant = {
    ...who,
    action: values.action,
    resourceId: choice === SUBTREE ? subtreeOf(path) : path,
    effect: values.effect,
    expiresAt: expiryOf(values),
    condition: values.condition || undefined,
  };
  const put = { permissions: [grant] };
  if (choice === REGISTER)
    return post(url`/orgs/${org}/batch`, { put: { resources: [{ id: path }], ...put } });
  return post(withQuery(grantsUrl(org, who), await agreeToOverwrite(org, put)), grant);
}

/** With no `who`, it asks for a role. `given` fills in the path, action and effect. */
export const grantDialog = (org, who, given, then) =>
  formDialog({
    title: `Grant to ${who ? whom(who) : "a role"}`,
    fields: [
      !who && textField("Role", "roleId", { required: true, suggest: suggestIds(org, "roles") }),
      textField("Path or pattern", "path", {
        required: true,
        value: given.path,
        help: `/docs/${WILDCARD} is /docs and all below it.`,
      }),
      actionFields(org, given),
      termsFields(),
    ],
    verb: "Grant",
    submit: (values) => sendGrant(org, who ?? { roleId: values.roleId }, values.path, values),
    done: "Granted.",
    then,
  });

/** The panel of a user's or a role's own grants. */
export const ownGrants = (org, who) => (reload) => [
  toolbar(
    "Granted directly, expired ones too.",
    primaryButton("Add grant", () => grantDialog(org, who, {}, reload)),
  ),
  pagedTable({
    from: grantsUrl(org, who),
    label: "Filter by path or action",
    filter: (contains) => ({ contains }),
    columns: { ...grantColumns(org), "": (grant) => revokeButton(org, grant, reload) },
    empty: "No direct grants.",
  }),
];
