// The audit trail, newest first.

import { url } from "../api.js";
import { whom } from "../parts/names.js";
import { badge, cluster, code, h, heading, hint, json, muted, time } from "../ui/dom.js";
import { pagedTable } from "../ui/tables.js";

const LINES_SHOWN = 4;

const named = (kind) => (record) => `${kind} ${record.name || record.id || record.path}`;

// A line for a record in each section of the org document.
const WORDING = {
  permissions: (grant) =>
    `${grant.effect ?? "allow"} ${grant.action} on ${grant.resourceId} for ${whom(grant)}`,
  assignments: ({ userId, roleId }) => `user ${userId} in role ${roleId}`,
  inclusions: ({ roleId, includedBy }) => `role ${includedBy} includes ${roleId}`,
  policies: ({ roleId }) => `policy of role ${roleId}`,
  properties: (property) =>
    `property ${property.name} of ${property.userId ?? property.roleId ?? property.resourceId ?? "the org"}`,
  org: () => "the org",
  users: named("user"),
  roles: named("role"),
  resources: named("resource"),
  resourceTypes: named("type"),
  actions: named("action set"),
  acls: named("ACL"),
  quotas: named("quota on"),
  userKeys: named("user key"),
};

export const auditPage = ({ org }) => [
  heading("Audit trail", "Every change to this org, newest first."),
  pagedTable({
    from: url`/orgs/${org}/changes?order=desc`,
    columns: {
      Revision: ({ revision }) => String(revision),
      When: (change) => time(change.time),
      By: ({ key, actingUser, actingOrg }) => [
        key ?? muted("no key"),
        actingUser && [muted(" acting as "), actingUser],
        actingOrg && actingOrg !== org ? muted(" of ", actingOrg) : null,
      ],
      Change: summary,
    },
    empty: "No changes are kept.",
  }),
];

const linesOf = (document = {}) =>
  Object.entries(WORDING).flatMap(([section, word]) => [document[section] ?? []].flat().map(word));

function summary(change) {
  const keys = (ids = []) => ids.map((id) => `key ${id}`);
  const removed = [
    ...(change.orgRemoved ? ["the org"] : []),
    ...linesOf(change.remove),
    ...keys(change.keysRemoved),
  ];
  const written = [...linesOf(change.put), ...keys(change.keysCreated)];
  const lines = [
    ...removed.map((text) => ["removed", "bad", text]),
    ...written.map((text) => ["set", "good", text]),
  ];
  const counts = Object.entries(change.counts)
    .filter(([, count]) => count)
    .map(([verb, count]) => `${count.toLocaleString()} ${verb}`);
  const inFull = h("details", {}, h("summary", {}, `In full (${counts.join(", ") || "no rows"})`));
  inFull.addEventListener("toggle", () => inFull.append(json(change)), { once: true });
  return [
    lines
      .slice(0, LINES_SHOWN)
      .map(([verb, tone, text]) => h("div", {}, cluster(badge(verb, tone), code(text)))),
    lines.length > LINES_SHOWN && hint(`and ${(lines.length - LINES_SHOWN).toLocaleString()} more`),
    change.reload && hint(change.parts ? "A batch too large to show here; the feed has all of it." : "Only its counts are kept."),
    inFull,
  ];
}
