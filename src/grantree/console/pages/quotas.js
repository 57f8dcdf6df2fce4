// Quotas, with what is used of them.

import { segments, url } from "../api.js";
import { principal } from "../parts/names.js";
import { quotaDialog } from "../parts/quota-dialog.js";
import { primaryButton, removeButton, writeButton } from "../parts/writes.js";
import { cluster, code, h, heading, muted } from "../ui/dom.js";
import { pagedTable } from "../ui/tables.js";

const OWNERS_SHOWN = 8;

export const quotasPage = ({ org }, reload) => [
  heading(
    "Quotas",
    "How much each owner may use below a path.",
    primaryButton("New quota", () => quotaDialog(org, null, reload)),
  ),
  pagedTable({
    from: url`/orgs/${org}/quotas`,
    label: "Filter quotas",
    columns: {
      Below: ({ path }) => code(path),
      Limits: (quota) => [
        h("div", {}, cluster(muted("by default"), limits(quota.default))),
        byOwner(org, quota, limits),
      ],
      Used: (quota) =>
        byOwner(org, quota.used, (amounts, kind, id) =>
          usage(amounts, own(quota[kind], id) ?? quota.default),
        ),
      "": (quota) =>
        cluster(
          writeButton("Edit", () => quotaDialog(org, quota, reload), {
            class: "plain",
            "aria-label": `Edit the quota on ${quota.path}`,
          }),
          removeButton({
            verb: "Delete",
            what: `the quota on ${quota.path}`,
            consequence: "Its limits and overrides no longer hold.",
            address: url`/orgs/${org}/quotas/${segments(quota.path)}`,
            then: reload,
          }),
        ),
    },
    empty: "No quotas.",
  }),
];

// A name such as "constructor" must not find what every object inherits.
const own = (object, name) => (Object.hasOwn(object, name) ? object[name] : undefined);

const limits = (amounts) =>
  h(
    "span",
    {},
    Object.entries(amounts)
      .map(([name, most]) => `${name} ${most?.toLocaleString() ?? "unlimited"}`)
      .join(", ") || "unlimited",
  );

const usage = (amounts, allowance) =>
  Object.entries(amounts).map(([name, used]) => {
    const most = own(allowance, name) ?? null;
    if (most === null) return h("span", {}, `${name} ${used.toLocaleString()}`);
    return cluster(
      `${name} ${used.toLocaleString()} of ${most.toLocaleString()}`,
      h("meter", { value: used, max: most, "aria-label": name }),
    );
  });

function byOwner(org, { users, roles }, show) {
  const lines = (kind, member, owners) =>
    Object.entries(owners).map(([id, amounts]) =>
      h("div", {}, cluster(principal(org, { [member]: id }), show(amounts, kind, id))),
    );
  const all = [...lines("users", "userId", users), ...lines("roles", "roleId", roles)];
  const rest = all.splice(OWNERS_SHOWN);
  return [all, rest.length > 0 && h("details", {}, h("summary", {}, `${rest.length} more`), rest)];
}
