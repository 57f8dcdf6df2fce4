// The tree of resources, beside the one that is chosen.

import { WILDCARD, get, one, post, segments, url, withQuery } from "../api.js";
import { grantsTable } from "../parts/grants.js";
import { deletePathButton, moveButton } from "../parts/life-cycle.js";
import { link, principal, suggestIds } from "../parts/names.js";
import { ownerFields, ownerOf } from "../parts/owners.js";
import { propertiesPanel } from "../parts/properties.js";
import { details, pairs } from "../parts/records.js";
import { shareDialog } from "../parts/share.js";
import { resourceTree } from "../parts/tree.js";
import { primaryButton, writeButton } from "../parts/writes.js";
import { here, href, memory, note } from "../places.js";
import { formDialog } from "../ui/dialogs.js";
import { badge, button, cluster, h, heading, muted, toolbar } from "../ui/dom.js";
import { fieldRow, listField, listOf, searchBox, textField } from "../ui/fields.js";
import { live } from "../ui/live.js";
import { byIdOrProperty, pagedTable } from "../ui/tables.js";
import { tabs } from "../ui/tabs.js";

export async function resourcesPage({ org }, reload) {
  await one(url`/orgs/${org}`, "org", org);
  const chosen = live(() => resourcePane(org, here().id, reload));
  const kept = memory("resources", { text: "" });
  const box = searchBox("Search, or type a path", () => {
    kept.set({ text: box.value });
    browser.reload();
  });
  box.value = kept.get().text;
  box.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && box.value.trim()) choose(box.value.trim());
  });
  const browser = live(() =>
    box.value.trim()
      ? matches(org, box.value.trim(), choose)
      : resourceTree(org, here().id, choose),
  );

  function choose(id) {
    note({ id }, { asStep: true });
    chosen.reload();
  }

  const register = () =>
    formDialog({
      title: "New resource",
      fields: textField("Path", "id", { required: true, value: here().id }),
      verb: "Create",
      submit: (values) => post(url`/orgs/${org}/resources`, values),
      done: "Created the resource.",
      then: ({ id }) => {
        note({ id }, { asStep: true });
        reload();
      },
    });

  return h(
    "div",
    { class: "split" },
    h(
      "section",
      { class: "card stack browser", "aria-label": "Browse" },
      box,
      writeButton("New resource", register),
      browser,
    ),
    chosen,
  );
}

const matches = (org, search, choose) => [
  search.startsWith("/") &&
    button(`Who has access to ${search}?`, () => choose(search), { class: "plain match" }),
  pagedTable({
    from: withQuery(url`/orgs/${org}/resources`, byIdOrProperty(search)),
    columns: { Path: ({ id }) => button(id, () => choose(id), { class: "plain match" }) },
    empty: `No registered path has "${search}".`,
  }),
];

function welcome(org) {
  const to = (section, text) => h("a", { href: href(section, { org }) }, text);
  return [
    heading("Resources"),
    h(
      "div",
      { class: "card empty stack" },
      h("p", {}, "Choose or type a path to see who has access, and to share it."),
      h(
        "p",
        {},
        "In a new org, ",
        to("roles", "create a role"),
        " with some grants and ",
        to("users", "give it to a user"),
        ", or ",
        to("settings", "import a file"),
        ".",
      ),
    ),
  ];
}

async function resourcePane(org, id, reload) {
  if (!id) return welcome(org);
  const parts = segments(id);
  if (parts.includes(WILDCARD)) throw new Error(`${id} is a pattern. Choose a single path.`);
  const path = `/${parts.join("/")}`;
  const address = url`/orgs/${org}/resources/${parts}`;
  const [resource] = parts.length ? await get(address) : [];
  const owner = resource?.owner && principal(org, resource.owner);
  return [
    heading(
      path,
      resource
        ? owner && ["Owned by ", owner]
        : "Not registered. Grants on patterns still reach it.",
      parts.length > 0 && [
        moveButton(org, path),
        deletePathButton(org, path, Boolean(resource), reload),
      ],
      primaryButton("Share", () => shareDialog(org, path, Boolean(resource), reload)),
    ),
    tabs("Resource", {
      "Who has access": () => grantees(org, path),
      Grants: (reloadPanel) => grants(org, path, reloadPanel),
      ...(resource && {
        Properties: propertiesPanel(address),
        Details: () => resourceDetails(org, address, resource, reload),
      }),
    }),
  ];
}

const resourceDetails = (org, address, { tags = [], ...resource }, reload) =>
  details(address, { tags, ...resource }, reload, {
    more: [
      ["Owner", resource.owner ? principal(org, resource.owner) : muted("nobody")],
      ["Type", resource.type ?? muted("none")],
      ["Tags", tags.length ? cluster(tags.map((tag) => badge(tag))) : muted("none")],
      ["Usage", pairs(resource.usage)],
    ],
    fields: () => [
      ownerFields(org, resource.owner, "An owner may do every action on it."),
      fieldRow(
        listField("Tags", "tags", tags, null, "ACLs share it by these."),
        textField("Type", "type", {
          value: resource.type,
          suggest: () => suggestIds(org, "resource-types")(""),
        }),
      ),
    ],
    read: (values) => ({
      owner: ownerOf(values),
      tags: listOf(values.tags),
      type: values.type || null,
    }),
  });

function grantees(org, path) {
  const why = ({ userId, orgId }, action) =>
    href("why", { org, user: userId, userOrg: orgId !== org && orgId, action, path });
  const actionLink = (grantee, action) =>
    badge(h("a", { href: why(grantee, action), title: "Why?" }, action), "good");
  return [
    toolbar("Everyone whom a check without context allows now. Choose an action to see why."),
    pagedTable({
      from: withQuery(url`/orgs/${org}/grantees/${WILDCARD}`, { path }),
      label: "Filter by user or action",
      columns: {
        User: ({ userId, orgId }) =>
          orgId === org ? link("users", org, userId) : [userId, muted(" of ", orgId)],
        May: (grantee) =>
          cluster(
            grantee.actions.length
              ? grantee.actions.map((action) => actionLink(grantee, action))
              : h("a", { href: why(grantee) }, "actions that the org has not named"),
          ),
      },
      empty: "Nobody has access.",
    }),
  ];
}

function grants(org, path, reload) {
  const holders = [["users", WILDCARD], ["roles", WILDCARD], []];
  return [
    toolbar("On this path, or a pattern that matches it. Owners and ACLs are not listed."),
    grantsTable(
      org,
      holders.map((holder) =>
        withQuery(url`/orgs/${[org, ...holder]}/permissions/${WILDCARD}`, { path }),
      ),
      reload,
      "No grant reaches this path.",
    ),
  ];
}
