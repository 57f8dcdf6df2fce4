// The audit trail, newest first.

import { WILDCARD, url, withQuery } from "../api.js";
import { changeList, linesOf } from "../parts/changes.js";
import { suggestIds } from "../parts/names.js";
import { here, note } from "../places.js";
import { h, heading, hint, json, muted, time } from "../ui/dom.js";
import { fieldRow, textField, valuesOf } from "../ui/fields.js";
import { live } from "../ui/live.js";
import { pagedTable } from "../ui/tables.js";

const LINES_SHOWN = 4;

export function auditPage({ org, user, role, path, since, until }) {
  const trail = live(() => changes(here()));

  function onsubmit(event) {
    event.preventDefault();
    note(valuesOf(event.target), { asStep: true });
    trail.reload();
  }

  return [
    heading("Audit trail", "Every change to this org, newest first."),
    h(
      "form",
      { class: "card question filters", onsubmit },
      fieldRow(
        textField("User", "user", { value: user, suggest: suggestIds(org, "users") }),
        textField("Role", "role", { value: role, suggest: suggestIds(org, "roles") }),
        textField("Path", "path", { value: path, placeholder: `/docs/${WILDCARD}` }),
        textField("First day", "since", { type: "date", value: since }),
        textField("Last day", "until", { type: "date", value: until }),
        h("button", {}, "Filter"),
      ),
    ),
    trail,
  ];
}

/** In the browser's time zone. */
function startOf(day, daysLater = 0) {
  const start = new Date(`${day}T00:00`);
  start.setDate(start.getDate() + daysLater);
  return start.toISOString();
}

const changes = ({ org, user, role, path, since, until }) =>
  pagedTable({
    from: withQuery(url`/orgs/${org}/changes?order=desc`, {
      userId: user,
      roleId: role,
      resourceId: path,
      since: since && startOf(since),
      until: until && startOf(until, 1),
    }),
    columns: {
      When: (change) => [time(change.time), hint(`Revision ${change.revision}`)],
      By: ({ key, actingUser, actingOrg }) => [
        key ?? muted("no key"),
        actingUser && [muted(" acting as "), actingUser],
        actingOrg && actingOrg !== org ? muted(" of ", actingOrg) : null,
      ],
      Change: summary,
    },
    empty: user || role || path || since || until ? "No change matches." : "No changes are kept.",
  });

function summary(change) {
  const keys = (verb, ids = []) => ids.map((id) => ({ verb, text: `key ${id}` }));
  const lines = [
    ...(change.orgRemoved ? [{ verb: "removed", text: "the org" }] : []),
    ...linesOf(change),
    ...keys("removed", change.keysRemoved),
    ...keys("set", change.keysCreated),
  ];
  const counts = Object.entries(change.counts)
    .filter(([, count]) => count)
    .map(([verb, count]) => `${count.toLocaleString()} ${verb}`);
  const inFull = h("details", {}, h("summary", {}, `In full (${counts.join(", ") || "no rows"})`));
  inFull.addEventListener("toggle", () => inFull.append(json(change)), { once: true });
  const tooLarge = change.parts
    ? "A batch too large to show here; the feed has all of it."
    : "Only its counts are kept.";
  return [changeList(lines, LINES_SHOWN), change.reload && hint(tooLarge), inFull];
}
