// Roles side by side, against the paths and actions that they name.

import { WILDCARD, get, segments, url, withQuery } from "../api.js";
import { grantColumns, grantDialog, revokeButton } from "../parts/grants.js";
import { actionName, link, pathLink, principal, suggestIds } from "../parts/names.js";
import { primaryButton, writeButton } from "../parts/writes.js";
import { here, note } from "../places.js";
import { infoDialog } from "../ui/dialogs.js";
import { badge, button, cluster, h, heading, hint } from "../ui/dom.js";
import { fieldRow, listField, listOf, textField, valuesOf } from "../ui/fields.js";
import { live } from "../ui/live.js";
import { pagedTable } from "../ui/tables.js";

const ROLES_AT_FIRST = 8;

const LOOKS = {
  allow: ["Allow", "good", "The role's members may do all of this."],
  limited: [
    "Partly",
    "warn",
    "Only some actions are allowed, or a condition, a deny or a type limits them.",
  ],
  deny: ["Deny", "bad", "It is denied to the role's members, whatever else they hold."],
  none: ["–", "", "Nothing is allowed on all of these paths. Narrower grants have their own rows."],
};
const SOME_DENY = [
  "Part denied",
  "bad",
  "Nothing is allowed on all of these paths, and a deny touches some of this.",
];

export function matrixPage({ org, roles, path }) {
  const grid = live((reload) => matrix(here(), reload));

  function onsubmit(event) {
    event.preventDefault();
    note(valuesOf(event.target), { asStep: true });
    grid.reload();
  }

  return [
    heading(
      "Matrix",
      "What each role gives its members. Choose a cell to see why, or to change it.",
      primaryButton("Add grant", () => grantDialog(org, null, {}, grid.reload)),
    ),
    h(
      "form",
      { class: "card question", onsubmit },
      fieldRow(
        listField("Roles", "roles", listOf(roles), suggestIds(org, "roles")),
        textField("Within path", "path", { value: path, placeholder: "/" }),
        h("button", {}, "Compare"),
      ),
    ),
    grid,
  ];
}

async function matrix({ org, roles, path = "" }, reload) {
  const asked = listOf(roles);
  const known = await get(
    withQuery(url`/orgs/${org}/roles/${asked.join() || WILDCARD}`, {
      limit: asked.length || ROLES_AT_FIRST + 1,
    }),
  );
  const ids = known.slice(0, asked.length || ROLES_AT_FIRST).map(({ id }) => id);
  const missing = asked.find((id) => !ids.includes(id.normalize()));
  if (missing) throw new Error(`There is no role "${missing}".`);
  if (!ids.length) return h("p", { class: "card empty" }, "No roles yet.");
  const parts = segments(path);
  const within = parts.at(-1) === WILDCARD ? parts : [...parts, WILDCARD];
  const row = (line) =>
    h(
      "tr",
      { tabindex: -1 },
      h(
        "th",
        { scope: "row" },
        cluster(pathLink(org, line.resourceId), badge(actionName(line.action))),
      ),
      ids.map((id) => {
        const cell = line.cells.find(({ roleId }) => roleId === id);
        return h("td", {}, cell && cellButton(org, line, cell, reload));
      }),
    );
  return [
    known.length > ids.length &&
      hint(`These are the first ${ids.length} roles. Name up to 20 above.`),
    h(
      "div",
      { class: "matrix" },
      pagedTable({
        from: url`/orgs/${org}/roles/${ids.join()}/matrix/${within}`,
        draw: { titles: ["Path and action", ...ids.map((id) => link("roles", org, id))], row },
        filter: () => ({}),
        empty: "These roles have no grants here.",
      }),
    ),
    hint(
      "A dashed cell is inherited: from an included role, a wider pattern, an action set, ownership, an ACL or a policy. ",
      "A member's other roles can add or deny more.",
    ),
  ];
}

function cellButton(org, { resourceId, action }, { roleId, access, grants }, reload) {
  const [word, tone, meaning] = access === "none" && grants.length ? SOME_DENY : LOOKS[access];
  const hasOwn = (effect) =>
    grants.some(
      (grant) =>
        !grant.source &&
        grant.roleId === roleId &&
        grant.resourceId === resourceId &&
        grant.action === action &&
        (grant.effect ?? "allow") === effect,
    );
  const isInherited = access !== "none" && !hasOwn(access === "deny" ? "deny" : "allow");
  const title = `${roleId}: ${actionName(action)} on ${resourceId}`;

  function open() {
    const then = () => {
      dialog.close();
      reload();
    };
    const { Action, On } = grantColumns(org);
    const reason = (grant) =>
      h(
        "li",
        { class: "toolbar" },
        cluster(Action(grant), "on", On(grant), "for", principal(org, grant)),
        !grant.source && revokeButton(org, grant, then),
      );
    const add = (label, effect) =>
      !hasOwn(effect) &&
      writeButton(label, () => {
        dialog.close();
        grantDialog(org, { roleId }, { path: resourceId, action, effect }, reload);
      });
    const dialog = infoDialog(
      title,
      [h("p", {}, meaning), grants.length > 0 && h("ul", { class: "changes" }, grants.map(reason))],
      add("Add deny", "deny"),
      add("Add allow", "allow"),
    );
  }

  return button(word, open, {
    class: `cell ${tone} ${isInherited ? "inherited" : ""}`,
    "aria-label": `${grants.length ? word : "Nothing"}${isInherited ? ", inherited," : ""} for ${title}`,
  });
}
