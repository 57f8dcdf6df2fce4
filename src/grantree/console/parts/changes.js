// Words for the records of an org document, as a difference or the audit trail has them.

import { badge, h, hint, muted, time } from "../ui/dom.js";
import { whom } from "./names.js";

const named = (kind) => (record) => `${kind} ${record.name || record.id || record.path}`;
const holder = ({ userId, roleId, resourceId }) =>
  resourceId ?? (userId || roleId ? whom({ userId, roleId }) : "the org");

// For each section: its noun, the fields that identify a record, and a line for one.
const SECTIONS = {
  org: ["org", [], () => "the org"],
  users: ["user", ["id"], named("user")],
  roles: ["role", ["id"], named("role")],
  resources: ["resource", ["id"], named("resource")],
  permissions: [
    "grant",
    "userId roleId tenantId subTenants tenantUserId tenantRoleId action resourceId effect".split(
      " ",
    ),
    (grant) =>
      `${grant.effect ?? "allow"} ${grant.action} on ${grant.resourceId} for ${whom(grant)}`,
  ],
  assignments: ["assignment", ["userId", "roleId"], (a) => `user ${a.userId} in role ${a.roleId}`],
  inclusions: [
    "role inclusion",
    ["roleId", "includedBy"],
    ({ roleId, includedBy }) => `role ${includedBy} includes ${roleId}`,
  ],
  policies: ["policy", ["roleId"], ({ roleId }) => `policy of role ${roleId}`],
  properties: [
    "property",
    ["name", "userId", "roleId", "resourceId"],
    (property) => `property ${property.name} of ${holder(property)}`,
  ],
  resourceTypes: ["type", ["id"], named("type")],
  actions: ["action set", ["name"], named("action set")],
  acls: ["ACL", ["id"], named("ACL")],
  quotas: ["quota", ["path"], named("quota on")],
  userKeys: ["user key", ["id"], named("user key")],
};

// What an absent field means, where that is not "none".
const DEFAULTS = { active: true, admin: false, hidden: false, strict: false };

const recordsIn = (document, section) => [document?.[section] ?? []].flat();
const isBlank = (value) => ["{}", "[]", '""', "false", undefined].includes(JSON.stringify(value));

const inWords = (field) => field.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function valueOf(record, field) {
  const value = record[field] ?? DEFAULTS[field];
  if (value === undefined) return "none";
  return field === "expiresAt" ? time(value).textContent : JSON.stringify(value);
}

/** The other fields of a record; with `old`, those that changed. Hidden values stay hidden. */
function terms(record, old, identity) {
  const fields = Object.keys({ ...old, ...record }).filter(
    (field) => field !== "createdAt" && field !== "id" && !identity.includes(field),
  );
  const isSecret = (field) => field === "value" && (record.hidden || old?.hidden);
  if (!old)
    return fields
      .filter((field) => !isSecret(field) && (!isBlank(record[field]) || field === "active"))
      .map((field) => `${inWords(field)}: ${valueOf(record, field)}`);
  return fields
    .filter((field) => valueOf(record, field) !== valueOf(old, field))
    .map((field) =>
      isSecret(field)
        ? "its hidden value"
        : `${inWords(field)}: ${valueOf(old, field)} → ${valueOf(record, field)}`,
    );
}

/** Each is `{verb, text, terms}`. What is removed comes first, and denies before allows. */
export function linesOf({ remove, put, previous }) {
  const side = (document, verb) =>
    Object.entries(SECTIONS).flatMap(([section, [, identity, word]]) => {
      const keyOf = (record) => JSON.stringify(identity.map((field) => record[field]));
      const before = new Map(recordsIn(previous, section).map((old) => [keyOf(old), old]));
      return recordsIn(document, section)
        .sort((a, b) => (b.effect === "deny") - (a.effect === "deny"))
        .map((record) => {
          const old = before.get(keyOf(record));
          return {
            verb: old ? "changed" : verb,
            text: word(record),
            terms: terms(record, old, identity),
          };
        });
    });
  return [...side(remove, "removed"), ...side(put, "set")];
}

const TONES = { removed: "bad", changed: "warn", set: "good" };

export const changeList = (lines, most) => [
  h(
    "ul",
    { class: "changes" },
    lines
      .slice(0, most)
      .map(({ verb, text, terms = [] }) =>
        h(
          "li",
          {},
          badge(verb, TONES[verb]),
          h("span", {}, text, terms.length > 0 && [" ", muted(terms.join(", "))]),
        ),
      ),
  ),
  lines.length > most && hint(`and ${(lines.length - most).toLocaleString()} more`),
];

export const counted = (count, noun) =>
  `${count.toLocaleString()} ${count === 1 ? noun : `${noun.replace(/([ct])y$/, "$1ie")}s`}`;

/** Such as "1 role, 733 grants". */
export const tally = (document) =>
  Object.entries(SECTIONS)
    .map(([section, [noun]]) => [recordsIn(document, section).length, noun])
    .filter(([count]) => count)
    .map(([count, noun]) => counted(count, noun))
    .join(", ");

const DIFFERENCE_SHOWN = 200;

/** A dry run's records, in a box that scrolls. */
export const differenceBox = (difference) =>
  h(
    "div",
    { class: "difference", tabindex: 0, role: "group", "aria-label": "What changes" },
    changeList(linesOf(difference), DIFFERENCE_SHOWN),
  );
