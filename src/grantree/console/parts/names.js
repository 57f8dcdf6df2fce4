// Links to records, and suggestions of their ids.

import { WILDCARD, get, segments, url, withQuery } from "../api.js";
import { href } from "../places.js";
import { badge, cluster, code, h, muted, phrase, time } from "../ui/dom.js";

const SUGGESTED = 12;
const ROLES_SAMPLED = 4;

export const link = (section, org, id) => h("a", { href: href(section, { org, id }) }, id);

export const pathLink = (org, path) =>
  segments(path).includes(WILDCARD)
    ? code(path)
    : h("a", { href: href("resources", { org, id: path }) }, code(path));

/** Whom a grant is for, or who an owner is. */
export function principal(org, who) {
  const { userId, roleId, tenantId, subTenants, tenantUserId, tenantRoleId } = who;
  if (userId) return phrase(muted("user"), link("users", org, userId));
  if (roleId) return phrase(muted("role"), link("roles", org, roleId));
  if (tenantUserId || tenantRoleId)
    return cluster(
      principal(tenantId, { userId: tenantUserId, roleId: tenantRoleId }),
      phrase(muted("of tenant"), h("span", {}, tenantId)),
    );
  return phrase(muted("tenant"), h("span", {}, tenantId), subTenants && muted("and below"));
}

/** As `principal`, in plain text. */
export function whom({ userId, roleId, tenantId, subTenants, tenantUserId, tenantRoleId }) {
  if (userId || roleId) return userId ? `user ${userId}` : `role ${roleId}`;
  if (tenantUserId || tenantRoleId)
    return `${whom({ userId: tenantUserId, roleId: tenantRoleId })} of tenant ${tenantId}`;
  return `tenant ${tenantId}${subTenants ? " and below" : ""}`;
}

export const actionName = (action) => (action === WILDCARD ? "every action" : action);

export function expiry(stamp) {
  if (!stamp) return null;
  return new Date(stamp) <= new Date()
    ? badge(["expired ", time(stamp)], "warn")
    : muted("until ", time(stamp));
}

export function suggestIds(org, collection) {
  const address = collection === "orgs" ? "/orgs" : url`/orgs/${org}/${collection}`;
  return async (search) =>
    (await get(withQuery(address, { search, limit: SUGGESTED }))).map(({ id }) => id);
}

/** No route lists all actions, so these are from action sets, types, and a few roles' grants. */
export function suggestActions(org) {
  const some = (path, limit = 100) => get(withQuery(url`/orgs/${org}/${path}`, { limit }));
  async function find() {
    const [sets, types, roles] = await Promise.all([
      some("actions"),
      some("resource-types"),
      some("roles", ROLES_SAMPLED),
    ]);
    const grants = await Promise.all(roles.map(({ id }) => some(["roles", id, "permissions"])));
    const all = [
      ...sets.flatMap(({ name, implies }) => [name, ...implies]),
      ...types.flatMap(({ actions }) => actions),
      ...grants.flat().map(({ action }) => action),
    ];
    return [...new Set(all)].filter((name) => name !== WILDCARD).sort();
  }
  let names;
  return () => (names ??= find());
}
