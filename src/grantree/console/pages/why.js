// Asks one check, and draws the way from the user through their roles to each grant.

import { post, url } from "../api.js";
import { grantTerms, revokeButton } from "../parts/grants.js";
import { actionName, link, pathLink, suggestActions, suggestIds } from "../parts/names.js";
import { here, note } from "../places.js";
import { cluster, code, h, heading } from "../ui/dom.js";
import { areaField, fieldRow, parseJson, textField, valuesOf } from "../ui/fields.js";
import { live } from "../ui/live.js";

const REASONS = {
  allow_grant: "A grant allows it, and none denies it.",
  deny_grant: "A deny applies, and it beats every allow.",
  no_grant: "No grant allows it.",
  inactive_user: "The user is suspended.",
  unknown_user: "There is no such user here.",
};
const MISSES = {
  expired: "The grant has expired.",
  assignment_expired: "The assignment of the role has expired.",
  condition_false: "The condition is false.",
  condition_error: "The condition cannot be evaluated.",
  constraint: "The context does not meet the policy's constraint.",
  persona: "It does not count under this persona.",
  resource_type: "The action has no effect on this type of resource.",
};

export function whyPage({ org, user, action, path, userOrg, persona }) {
  // A context can hold anything, so it is kept out of the URL and the browser's history.
  let context = "";
  const answer = live((reload) => explanation({ ...here(), context }, reload));
  answer.setAttribute("aria-live", "polite");

  function onsubmit(event) {
    event.preventDefault();
    const { context: typed, ...question } = valuesOf(event.target);
    context = typed;
    note(question, { asStep: true });
    answer.reload();
  }

  return [
    heading("Why?", "Ask a check, and see what decides it."),
    h(
      "form",
      { class: "card stack question", onsubmit },
      fieldRow(
        textField("User", "user", {
          required: true,
          value: user,
          suggest: suggestIds(org, "users"),
        }),
        textField("Action", "action", {
          required: true,
          value: action,
          suggest: suggestActions(org),
        }),
        textField("Resource", "path", {
          required: true,
          value: path,
          suggest: suggestIds(org, "resources"),
        }),
        h("button", { class: "primary" }, "Check"),
      ),
      h(
        "details",
        { open: Boolean(userOrg || persona) },
        h("summary", {}, "Tenant, persona and context"),
        fieldRow(
          textField("Home org", "userOrg", {
            value: userOrg,
            help: "For a user of an org below this one.",
          }),
          textField("Persona", "persona", { value: persona, help: "self, or role:ID." }),
          areaField("Context", "context", "", "A JSON object, for conditions."),
        ),
      ),
    ),
    answer,
  ];
}

async function explanation(question, reload) {
  const { org, user, action, path, userOrg, persona, context } = question;
  if (!user || !action || !path) return null;
  const check = {
    userId: user,
    action,
    resourceId: path,
    userOrgId: userOrg,
    persona,
    context: parseJson("Context", context),
  };
  const { results } = await post(url`/orgs/${org}/check?explain=true`, { checks: [check] });
  const [{ allowed, reason, grants = [], nearMisses = [] }] = results;
  const chains = (title, found) =>
    found.length > 0 &&
    h(
      "section",
      { class: "stack" },
      h("h2", {}, title),
      found.map((grant) => chain(question, grant, reload)),
    );
  return [
    h(
      "div",
      { class: `verdict ${allowed ? "good" : "bad"}` },
      h("strong", {}, allowed ? "Allowed" : "Denied"),
      h(
        "p",
        {},
        h("b", {}, user),
        allowed ? " may " : " may not ",
        h("b", {}, action),
        " ",
        code(path),
        ". ",
        REASONS[reason] ?? reason,
      ),
    ),
    chains(allowed ? "Allowed by" : "Denied by", grants),
    chains("Near misses", nearMisses),
  ];
}

function tenantStep({ subTenants, tenantUserId, tenantRoleId }) {
  if (tenantUserId) return "As this one user of tenant";
  if (tenantRoleId) return "As that role of tenant";
  return subTenants ? "In or below tenant" : "In tenant";
}

function chain({ org, user, userOrg }, grant, reload) {
  const step = (kind, content, tone = "") =>
    h(
      "li",
      {},
      h("div", { class: `step ${tone}` }, h("small", {}, kind), " ", h("span", {}, content)),
    );
  const isDeny = grant.effect === "deny";
  const roles = grant.via?.length ? grant.via : [grant.tenantRoleId ?? []].flat();
  const tone = grant.missed ? "warn" : isDeny ? "bad" : "good";
  const remarks = [MISSES[grant.missed] ?? grant.missed, grant.error].filter(Boolean).join(" ");
  return h(
    "div",
    { class: "card finding" },
    h(
      "ol",
      { class: `chain ${grant.missed ? "missed" : ""}` },
      step("User", userOrg && userOrg !== org ? `${user} of ${userOrg}` : link("users", org, user)),
      roles.map((role, number) =>
        step(number ? "Includes role" : "Has role", link("roles", grant.tenantId ?? org, role)),
      ),
      grant.tenantId && step(tenantStep(grant), grant.tenantId),
      step(
        isDeny ? "Deny" : "Allow",
        [h("b", {}, actionName(grant.action)), " on ", pathLink(org, grant.resourceId)],
        tone,
      ),
    ),
    !grant.source && revokeButton(org, grant, reload),
    cluster(remarks ? h("b", {}, remarks) : null, grantTerms(grant)),
  );
}
