// The org's own record, and its import and export.

import { one, put, url } from "../api.js";
import { propertiesPanel } from "../parts/properties.js";
import { details } from "../parts/records.js";
import { exportButton, importButton } from "../parts/transfer.js";
import { writeButton } from "../parts/writes.js";
import { confirmDialog } from "../ui/dialogs.js";
import { cluster, heading } from "../ui/dom.js";
import { tabs } from "../ui/tabs.js";

export async function settingsPage({ org }, reload) {
  const address = url`/orgs/${org}`;
  const record = await one(address, "org", org);
  const verb = record.strict ? "Turn off" : "Turn on";
  const toggle = () =>
    confirmDialog({
      title: `${verb} strict mode?`,
      consequence: record.strict
        ? "Likely mistakes will be written, and acting users can give more than they hold."
        : "Programs will be refused writes that have a warning, and acting users give only what they hold.",
      verb,
      submit: () => put(address, { strict: !record.strict }),
      done: "Saved.",
      then: reload,
    });
  const strict = cluster(
    record.strict ? "On" : "Off",
    writeButton(verb, toggle, { class: "plain" }),
  );
  return [
    heading(
      "Settings",
      "An export is a JSON file of the whole org, hidden properties included.",
      exportButton(org),
      importButton(org, reload),
    ),
    tabs("Org", {
      Details: () =>
        details(address, record, reload, {
          more: [
            ["Parent", record.parentId],
            ["Strict mode", strict],
          ],
        }),
      Properties: propertiesPanel(address),
    }),
  ];
}
