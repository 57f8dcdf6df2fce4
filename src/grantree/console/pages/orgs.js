// Picks an org, or creates one.

import { post } from "../api.js";
import { suggestIds } from "../parts/names.js";
import { primaryButton } from "../parts/writes.js";
import { go, href } from "../places.js";
import { formDialog } from "../ui/dialogs.js";
import { badge, cluster, h, heading, hint, time } from "../ui/dom.js";
import { checkField, textField } from "../ui/fields.js";
import { byId, pagedTable } from "../ui/tables.js";

const create = () =>
  formDialog({
    title: "New org",
    fields: [
      textField("Id", "id", { required: true, help: "Such as acme or example.com." }),
      textField("Parent org", "parentId", {
        suggest: suggestIds(null, "orgs"),
        help: "Optional. A parent can grant to this org's users.",
      }),
      checkField("Strict", "strict", { checked: true }),
      hint("A strict org refuses likely mistakes, and lets users share only what they hold."),
    ],
    verb: "Create",
    submit: ({ id, parentId, strict }) =>
      post("/orgs", { id, parentId: parentId || undefined, strict: Boolean(strict) }),
    done: "Created the org.",
    then: ({ id }) => go("resources", { org: id }),
  });

export const orgsPage = () =>
  h(
    "div",
    { class: "stack" },
    heading(
      "Orgs",
      "An org has its own users, roles and grants.",
      primaryButton("New org", create),
    ),
    pagedTable({
      from: "/orgs",
      label: "Search orgs",
      filter: byId,
      columns: {
        Org: ({ id, strict }) =>
          cluster(h("a", { href: href("resources", { org: id }) }, id), strict && badge("strict")),
        Parent: ({ parentId }) => parentId,
        Data: ({ data }) => data && h("span", { class: "clipped" }, data),
        Created: ({ createdAt }) => time(createdAt),
      },
      empty: "No orgs yet.",
    }),
  );
