// Draws the frame, and in it the page that the URL names.

import { key, one, url } from "./api.js";
import { auditPage } from "./pages/audit.js";
import { keysPage } from "./pages/keys.js";
import { matrixPage } from "./pages/matrix.js";
import { orgsPage } from "./pages/orgs.js";
import { quotasPage } from "./pages/quotas.js";
import { resourcesPage } from "./pages/resources.js";
import { rolesPage } from "./pages/roles.js";
import { rulesPage } from "./pages/rules.js";
import { settingsPage } from "./pages/settings.js";
import { signInPage } from "./pages/sign-in.js";
import { usersPage } from "./pages/users.js";
import { whyPage } from "./pages/why.js";
import { here, href, memory } from "./places.js";
import { closeSession, openSession, session } from "./session.js";
import { badge, brand, button, h, problem } from "./ui/dom.js";
import { live, settled } from "./ui/live.js";
import { notices } from "./ui/notices.js";

const SECTIONS = new Map([
  ["resources", ["Resources", resourcesPage]],
  ["users", ["Users", usersPage]],
  ["roles", ["Roles", rolesPage]],
  ["matrix", ["Matrix", matrixPage]],
  ["why", ["Why?", whyPage]],
  ["rules", ["Rules", rulesPage]],
  ["quotas", ["Quotas", quotasPage]],
  ["keys", ["Keys", keysPage]],
  ["audit", ["Audit trail", auditPage]],
  ["settings", ["Settings", settingsPage]],
]);

const sidebar = h("header", { class: "sidebar" });
const main = h("main", { tabindex: -1 });
let knownOrg;

function navigation({ org, section }) {
  const item = ([name, [title]]) =>
    h("a", { href: href(name, { org }), "aria-current": name === section && "page" }, title);
  return [
    h(
      "a",
      { class: "org", href: href("orgs"), title: "Change org" },
      h("small", {}, "Org"),
      " ",
      h("strong", {}, org),
    ),
    h("nav", { "aria-label": "Sections" }, [...SECTIONS].map(item)),
  ];
}

function show(title, page, place) {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  document.title = `${title} · Grantree`;
  const footer = h(
    "div",
    { class: "footer" },
    session.isOpen && !session.mayWrite && badge("Read-only key", "warn"),
    h("a", { href: "/docs" }, "API reference"),
    session.isOpen && key.get() && button("Sign out", () => askForKey(), { class: "plain" }),
  );
  sidebar.replaceChildren(brand(href("orgs")), ...(place ? navigation(place) : []), footer);
  main.replaceChildren(page);
  (main.querySelector(".sign-in input") ?? main).focus();
  scrollTo(0, 0);
  const { top } = memory("scroll").get();
  if (top) settled(main).then(() => page.isConnected && scrollTo(0, top));
}

function askForKey(refusal) {
  const hadKey = key.get();
  closeSession();
  show("Sign in", signInPage(hadKey && refusal, draw));
}

async function draw() {
  try {
    if (!session.isOpen) await openSession();
  } catch (error) {
    if (error.status === 401 || error.code === "scope_too_narrow") return askForKey(error);
    return show("Unavailable", h("div", {}, problem(error), button("Try again", draw)));
  }
  const place = here();
  if (!place.org || !SECTIONS.has(place.section)) return show("Orgs", orgsPage());
  const [title, page] = SECTIONS.get(place.section);
  show(
    `${title} · ${place.org}`,
    live(async (reload) => {
      // To the API, a misspelt org is one with nothing in it.
      if (place.org !== knownOrg) await one(url`/orgs/${place.org}`, "org", place.org);
      knownOrg = place.org;
      return page(here(), reload);
    }),
    place,
  );
}

document.body.append(
  button("Skip to the page", () => main.focus(), { class: "skip" }),
  sidebar,
  main,
  notices,
);
// The browser would restore the scroll before the page has loaded its rows.
history.scrollRestoration = "manual";
addEventListener("click", () => memory("scroll").set({ top: scrollY }), { capture: true });
addEventListener("hashchange", draw);
addEventListener("keyrefused", (event) => session.isOpen && askForKey(event.detail));
draw();
