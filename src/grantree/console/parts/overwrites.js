// A write that would change a record that exists, where the user may have meant to add one.

import { request, url, withQuery } from "../api.js";
import { ask } from "../ui/dialogs.js";
import { linesOf } from "./changes.js";

/** Tries `put` as a batch. Gives the query for the real write, once the user has agreed to it. */
export async function agreeToOverwrite(org, put) {
  const address = withQuery(url`/orgs/${org}/batch`, { difference: true, force: true });
  const { data, warnings } = await request("POST", address, { put, dryRun: true });
  const changes = linesOf(data.difference)
    .filter(({ verb, terms }) => verb === "changed" && terms.length)
    .map(({ text, terms }) => `${text}: ${terms.join(", ")}`);
  if (!changes.length) return {};
  const question = [...changes, ...warnings];
  if (!(await ask("This changes what exists", question, ["Change it"], "destructive")))
    throw new Error("Nothing was written.");
  return { force: warnings.length > 0 };
}
